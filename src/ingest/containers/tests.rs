//! Whole inputs through their containers and the reader.

use proptest::prelude::*;

use crate::ingest::{Context, Sink, Source, read_events};
use crate::model::{Event, Locale, Rejection, Zone};

#[derive(Debug, Default)]
struct Read {
    /// Each record's line, start, caller and duration.
    calls: Vec<String>,
    rejected: Vec<Rejection>,
    notes: Vec<String>,
    error: Option<String>,
}

impl Sink<Event> for Read {
    fn row(&mut self, line: u64, event: Event) -> anyhow::Result<()> {
        let record = match event {
            Event::Record(record) => record,
            Event::Leg(leg) => leg.record,
            _ => return Ok(()),
        };
        let caller = record.caller.map(|caller| caller.to_string()).unwrap_or_default();
        self.calls.push(format!("{line} {} {caller} {}", record.start.0 - TEN, record.duration.unwrap_or(0)));
        Ok(())
    }

    fn reject(&mut self, rejection: Rejection) -> anyhow::Result<()> {
        self.rejected.push(rejection);
        Ok(())
    }

    fn note(&mut self, note: String) -> anyhow::Result<()> {
        self.notes.push(note);
        Ok(())
    }
}

/// This is 2026-01-05 10:00:00 in Guayaquil. A call's start is shown as the seconds after it.
const TEN: i64 = 1_767_625_200;

fn read(input: impl Into<Vec<u8>>) -> Read {
    let zone: Zone = "America/Guayaquil".parse().unwrap();
    let context = Context::new(Locale { country: "EC".parse().ok(), zone });
    let mut read = Read::default();
    let result = read_events(Source::whole("input", input.into()), &context, &mut read);
    read.error = result.err().map(|error| format!("{error:#}"));
    read
}

impl Read {
    #[track_caller]
    fn gives(self, calls: &[&str], rejected_lines: &[u64]) -> Self {
        assert_eq!(self.calls, calls, "{self:#?}");
        let mut lines: Vec<_> = self.rejected.iter().map(|row| row.line).collect();
        lines.sort_unstable();
        assert_eq!(lines, rejected_lines, "{self:#?}");
        assert_eq!(self.error, None);
        self
    }

    #[track_caller]
    fn notes(self, text: &str) -> Self {
        assert!(self.notes.iter().any(|note| note.contains(text)), "{self:#?}");
        self
    }
}

const MYSQLDUMP: &str = r#"-- MySQL dump 10.13
/*!40103 SET TIME_ZONE='+00:00' */;
CREATE TABLE `admins` (`name` text, `password` text);
INSERT INTO `admins` VALUES ('root','hunter2'),('cut');
CREATE TABLE `calls` (
  `start` datetime NOT NULL DEFAULT '0000-00-00 00:00:00',
  `remark` varchar(80) COMMENT 'it''s free; (text)',
  `caller` varchar(80),
  `duration` decimal(10,2),
  PRIMARY KEY (`start`,`caller`),
  KEY `by_caller` (`caller`)
) ENGINE=InnoDB;
INSERT INTO `calls` VALUES ('2026-01-05 10:00:00','O\'Hara, \"J\" (x);\\','301',5),('2026-01-05 10:00:01',NULL,'302',NULL);
INSERT INTO `calls` VALUES
('2026-01-05 10:00:02','two
lines',_binary '303',7.00),
('never','','304',8);
DELIMITER ;;
CREATE PROCEDURE fill() BEGIN
INSERT INTO `calls` VALUES (NOW(),'','999',1);
END ;;
DELIMITER ;
"#;

#[test]
fn a_mysql_dump_gives_its_calls_and_names_its_other_tables() {
    let read = read(MYSQLDUMP).gives(&["13 0 301 5", "13 1 302 0", "15 2 303 7"], &[17]);
    assert_eq!(read.rejected[0].header, "start,remark,caller,duration");
    read.notes("no records were found in table admins");
}

#[test]
fn a_mysql_timestamp_is_in_the_zone_of_the_dump() {
    let dump = MYSQLDUMP.replace("datetime", "timestamp").replace(" 10:00:", " 15:00:");
    read(dump.clone()).gives(&["13 0 301 5", "13 1 302 0", "15 2 303 7"], &[17]);
    assert_eq!(read(dump.replace("+00:00", "SYSTEM")).calls[0], "13 18000 301 5");
}

const PG_DUMP: &str = "--\n-- PostgreSQL database dump\n--\n\\restrict abc\n\
    CREATE FUNCTION f() RETURNS void AS $_$\nINSERT INTO calls VALUES ('it''s');\n$_$;\n\
    CREATE TABLE public.calls (key text, \"start\" timestamp with time zone, caller text, duration integer);\n\
    COPY public.calls (key, \"start\", caller, duration) FROM stdin;\n\
    a\\tb\t2026-01-05 15:00:00+00\t301\t5\n\\N\t2026-01-05 10:00:01-05\t302\t\\N\n\\.\n\
    INSERT INTO public.calls VALUES ('C:\\', '2026-01-05 10:00:02'::timestamp(0), E'303', 7) ON CONFLICT (key) DO NOTHING;\n";

#[test]
fn postgresql_copies_and_inserts() {
    read(PG_DUMP).gives(&["10 0 301 5", "11 1 302 0", "13 2 303 7"], &[]);
}

#[test]
fn a_dump_that_breaks_off_says_so() {
    read(&PG_DUMP[..PG_DUMP.find("\\.").unwrap()]).gives(&["10 0 301 5", "11 1 302 0"], &[11]);
    read(&MYSQLDUMP[..MYSQLDUMP.find("302").unwrap()]).gives(&["13 0 301 5"], &[13]);
    read(&MYSQLDUMP[..MYSQLDUMP.find("('never").unwrap()]).gives(&["13 0 301 5", "13 1 302 0", "15 2 303 7"], &[16]);
}

#[test]
fn a_stray_quote_in_sql_costs_one_line() {
    let insert = "INSERT INTO cdr (start, caller) VALUES\n";
    let dump = format!("{insert}({TEN},'O'Hara'),\n({TEN},'302'),\n({TEN},'303);\n{insert}({TEN},'304');\n");
    read(dump).gives(&["3 0 302 0", "6 0 304 0"], &[2, 4]);
}

#[test]
fn rows_with_no_column_names_are_read_as_a_log() {
    let values = r#""Eva","301","302","default","2026-01-05 10:00:00","2026-01-05 10:00:01","2026-01-05 10:00:06","6","5","NORMAL_CLEARING","u1","","" "#;
    read(format!("INSERT INTO cdr VALUES ({values});\n")).gives(&["1 0 301 5"], &[]);
}

#[test]
fn a_dump_with_no_known_table_explains_the_likeliest() {
    let error = read("INSERT INTO users (a) VALUES (1);\nINSERT INTO cdr (t0, x) VALUES (1, 2);\n").error.unwrap();
    assert!(
        error.contains("table users, table cdr") && error.contains("\"t0,x\"") && error.contains("--map"),
        "{error}"
    );
}

#[test]
fn a_table_with_a_time_and_one_party_holds_calls_only_if_it_is_named_so() {
    let insert = |table| format!("INSERT INTO {table} (date, source) VALUES ({TEN}, '301');\n");
    read(insert("logins") + &insert("calls")).gives(&["2 0 301 0"], &[]).notes("table logins is not read");
}

#[test]
fn one_line_may_hold_more_than_a_line_s_limit() {
    let rows = 30_000;
    let remark = "é,'' \\\\ ".repeat(8);
    let tuples = format!("({TEN},'301','{remark}'),").repeat(rows);
    let objects = format!(r#"{{"start":{TEN},"caller":"301","remark":"{remark}"}},"#).repeat(rows);
    let inputs = [
        format!("INSERT INTO cdr (start,caller,remark) VALUES {}", tuples.trim_end_matches(',')),
        format!("[{}]", objects.trim_end_matches(',')),
        format!(r#"{{"data":{{"calls":[{}]}},"next":null}}"#, objects.trim_end_matches(',')),
    ];
    for input in inputs {
        read(input + "\n").gives(&vec!["1 0 301 0"; rows], &[]);
    }
}

#[test]
fn an_overlong_row_is_rejected_alone() {
    let long = "x".repeat(3 << 20);
    read(format!("INSERT INTO cdr (start,caller) VALUES ({TEN},'{long}'),({TEN},'301');")).gives(&["1 0 301 0"], &[1]);
    read(format!(r#"[{{"start":"{long}"}},{{"start":{TEN},"caller":"301"}}]"#)).gives(&["1 0 301 0"], &[1]);
}

const MYSQL_SCREEN: &str = "\
mysql> select id, start, caller, duration
    -> from calls;
+---------------------+----------+--------+----------+
| start               | remark   | caller | duration |
+---------------------+----------+--------+----------+
| 2026-01-05 10:00:00 | \"Eva\", x | 301    |        5 |
| 2026-01-05 10:00:01 | é|30|t   | 302    |     NULL |
| 2026-01-05 10:00:02 |          | 30
+---------------------+----------+--------+----------+
9 rows in set (0.01 sec)

mysql> select count(*) from calls;
+----------+
| count(*) |
+----------+
|        9 |
+----------+
1 row in set (0.00 sec)
Bye
";

#[test]
fn a_mysql_session_gives_the_rows_of_its_boxes() {
    read(MYSQL_SCREEN).gives(&["6 0 301 5", "7 1 302 0"], &[8]).notes("says 9 rows").notes("the result at line 14");
}

#[test]
fn psql_is_read_aligned_unaligned_and_expanded() {
    let aligned = "   start    | caller | duration\n------------+--------+----------\n 1767625200 | 301    |        5\n \
                   1767625201 | 302    |\n(2 filas)\n\nTime: 0.4 ms\n";
    read(aligned).gives(&["3 0 301 5", "4 1 302 0"], &[]);
    read(aligned.replace('|', "│").replace('-', "─").replace('+', "┼")).gives(&["3 0 301 5", "4 1 302 0"], &[]);
    read(aligned.replace(' ', "\u{a0}")).gives(&["3 0 301 5", "4 1 302 0"], &[]);
    read("start|caller\n1767625200|301\n(1 row)\n").gives(&["2 0 301 0"], &[]);

    let expanded = "-[ RECORD 1 ]------\nstart  | 1767625200\ncaller | 301\n-[ RECORD 2 ]------\nstart  | 1767625201\n";
    read(expanded).gives(&["1 0 301 0"], &[4]);
}

#[test]
fn mysql_is_read_vertical() {
    let row =
        |number| format!("****** {number}. row ******\n start: 2026-01-05 10:00:00\nremark:\ncaller: 30{number}\n");
    read(row(1) + &row(2) + "2 rows in set (0.00 sec)\n").gives(&["1 0 301 0", "5 0 302 0"], &[]);
}

#[test]
fn what_only_begins_like_a_container_is_read_as_it_is() {
    for title in ["Calls | January", "+-------+", "Select calls", "Use phones;", "-- MySQL report"] {
        read(format!("{title}\nstart;caller;\n{TEN};301;\n")).gives(&["3 0 301 0"], &[]);
    }
    read(format!("start | caller\n{TEN} | 301\n{TEN} | 302\n")).gives(&["2 0 301 0", "3 0 302 0"], &[]);
    assert!(read("+----+\nwhen,who\n1,2\n").error.is_some());
}

const PAGE: &str = r#"{
  "links": [{"rel": "next"}],
  "result": {
    "calls": [
      {"caller": "300"},
      {"start": 1767625200,
       "from": {"name": "Eva ]}", "extensionNumber": "301"}, "duration": 5},
      {"start": 1767625201, "caller": "30
      {"id": 9, "attributes": {"start": 1767625202, "caller": "303"}}
    ]
  }
}
"#;

#[test]
fn a_page_gives_its_rows_under_their_own_line_numbers() {
    let whole = PAGE.replace("\"30\n", "\"302\"},\n");
    read(whole.clone()).gives(&["6 0 301 5", "8 1 302 0", "9 2 303 0"], &[5]).notes("the list \"links\"");
    read(whole.replace('\n', "")).gives(&["1 0 301 5", "1 1 302 0", "1 2 303 0"], &[1]);
    read(PAGE).gives(&["6 0 301 5", "9 2 303 0"], &[1, 5, 8]);
}

#[test]
fn pages_may_follow_each_other_be_empty_or_be_cut() {
    let call = format!(r#"{{"start":{TEN},"caller":"301"}}"#);
    let pages =
        format!("{{\"calls\":[\n{call},\n{call}\n]}}\n{{\"calls\":[]}}\n{{\"lines\":[{{\"calls\":[{call}]}}]}}\n");
    read(pages).gives(&["2 0 301 0", "3 0 301 0", "6 0 301 0"], &[]);
    read(format!("{{\"calls\":[{call}")).gives(&["1 0 301 0"], &[1]);
    read("{\"calls\":[\n{\"t0\":1},\n{\"t0\":2}]}").gives(&[], &[2, 3]);
}

#[test]
fn a_record_with_a_list_of_its_own_is_no_page() {
    let record = format!(r#"{{"legs":[{{"start":{TEN},"caller":"302"}}],"start":{TEN},"caller":"301"}}"#);
    read(record).gives(&["1 0 301 0"], &[]);
}

#[test]
fn phpmyadmin_s_json_is_read() {
    let export = format!(
        "[\n{{\"type\":\"header\",\"version\":\"5.2\"}},\n{{\"type\":\"database\",\"name\":\"pbx\"}},\n\
         {{\"type\":\"table\",\"name\":\"cdr\",\"data\":\n[\n{{\"start\":{TEN},\"caller\":\"301\"}}\n]\n}}\n]\n"
    );
    read(export).gives(&["6 0 301 0"], &[]);
}

#[test]
fn rows_in_quotes_as_a_whole_are_opened() {
    let rows = format!("\"{TEN},\"\"Paz, Eva\"\",301\";;\n\"never,,302\";;\n");
    let all_quoted = read(format!("\"start,remark,caller\";;\n{rows}")).gives(&["2 0 301 0"], &[3]);
    assert!(all_quoted.rejected[0].cause.contains("\"never\""));
    read(format!("\"start,remark,caller\";;\n{rows}").replace(';', ",")).gives(&["2 0 301 0"], &[3]);
    read(format!("start,remark,caller\n{rows}{TEN},,303\n")).gives(&["2 0 301 0", "4 0 303 0"], &[3]);
}

const KANNEL: &str = "\
2026-01-05 09:59:59 Log begins
2026-01-05 10:00:00 Sent SMS [SMSC:a] [SVC:] [FID:] [from:301] [to:302] [flags:-1:0:-1:-1:31] [msg:20:secret [from:999]
secret] [udh:0:]
2026-01-05 10:00:01 Receive DLR [SMSC:a] [from:301] [to:302] [flags:-1:0:-1:-1:1] [msg:6:secret] [udh:0:]
Jan  5 10:00:02 gw kannel: 2026-01-05 10:00:02 FAILED Send SMS [SMSC:a] [from:Bank] [to:302] [msg:9:secret,
secret] [udh:0:]
2026-01-05 25:00:00 Sent SMS [SMSC:a] [from:301] [to:302] [msg:6:secret] [udh:0:]
";

#[test]
fn kannel_s_messages_are_read_without_their_text() {
    let read = read(KANNEL).gives(&["2 0 301 0", "5 2 Bank 0"], &[3, 7]).notes("1 delivery report");
    assert!(!format!("{read:?}").contains("secret"));
}

#[test]
fn kannel_s_text_is_not_kept_when_its_lines_are_taken_for_another_file_s() {
    let entry = KANNEL.lines().last().unwrap();
    let read = read(format!("start,caller\n{entry}\n")).gives(&[], &[2]);
    assert!(!format!("{read:?}").contains("secret"));
}

proptest! {
    #![proptest_config(crate::testing::seeded())]

    #[test]
    fn no_damage_to_a_container_causes_a_panic(
        input in prop::sample::select(vec![MYSQLDUMP, PG_DUMP, MYSQL_SCREEN, PAGE, KANNEL]),
        edits in prop::collection::vec(
            (any::<prop::sample::Index>(), prop::sample::select(b"'\"\\,;()[]{}|+$\r\n \xc3".to_vec())),
            1..12,
        ),
    ) {
        let mut bytes = input.as_bytes().to_vec();
        for (place, byte) in edits {
            *place.get_mut(&mut bytes) = byte;
        }
        read(bytes);
    }
}
