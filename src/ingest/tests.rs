//! Whole inputs through the reader.

use std::io::{Cursor, Read, Write};

use proptest::prelude::*;

use super::events::Events;
use super::*;
use crate::calls::{Network, assemble};
use crate::model::{Event, FeedOrder, Locale, Ordered, Rejection, Zone};
use crate::settings::SettingsDocument;

pub(super) struct Collected<T> {
    pub items: Vec<T>,
    pub rejected: Vec<Rejection>,
    notes: Vec<String>,
    pub result: anyhow::Result<()>,
}

impl<T> Sink<T> for Collected<T> {
    fn row(&mut self, _: u64, item: T) -> anyhow::Result<()> {
        self.items.push(item);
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

impl<T> Collected<T> {
    fn new() -> Self {
        Self { items: Vec::new(), rejected: Vec::new(), notes: Vec::new(), result: Ok(()) }
    }
}

fn context() -> Context {
    Context::new(Locale { country: "EC".parse().ok(), zone: "America/Guayaquil".parse().unwrap() })
}

fn collect<S: Schema>(input: impl Read + Send + 'static) -> Collected<S::Item> {
    collect_source::<S>(Source::new("input", input))
}

fn collect_source<S: Schema>(source: Source) -> Collected<S::Item> {
    let mut collected = Collected::new();
    if let Err(error) = read::<S>(source, &context(), &mut collected) {
        collected.result = Err(error);
    }
    collected
}

pub(super) fn events(bytes: impl Into<Vec<u8>>) -> Collected<Event> {
    joined(collect::<Events>(Cursor::new(bytes.into())))
}

/// Makes calls of the legs among the events.
fn joined(mut read: Collected<Event>) -> Collected<Event> {
    let mut legs = Vec::new();
    for event in std::mem::take(&mut read.items) {
        match event {
            Event::Leg(leg) => legs.push(Ordered::at(FeedOrder(legs.len() as u32), *leg)),
            other => read.items.push(other),
        }
    }
    let settings = SettingsDocument::parse("").unwrap().into_settings();
    let network = Network::new(&settings, Some(593), foldhash::HashSet::default());
    read.items.extend(assemble(legs, &network, |_| false).into_records().into_iter().map(Event::Record));
    read
}

/// Each record as its filled columns.
pub(super) fn records(bytes: impl Into<Vec<u8>>) -> Vec<String> {
    let read = events(bytes);
    read.result.unwrap();
    assert_eq!(read.rejected, []);
    let shown = |event: &Event| match event {
        Event::Record(record) => {
            record.values(Zone::UTC).into_iter().filter(|value| !value.is_empty()).collect::<Vec<_>>().join(" ")
        }
        other => panic!("{other:?}"),
    };
    read.items.iter().map(shown).collect()
}

const CLEAN: &str =
    "start,duration,caller,callee,charge\n2026-01-05T10:00:00-05:00,65,+593991234567,+593980000001,0.10\n";

fn gzipped(text: &str) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::none());
    encoder.write_all(text.as_bytes()).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn a_file_reads_the_same_however_it_was_saved() {
    let utf16: Vec<u8> = format!("\u{feff}{CLEAN}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let forms: [(&str, Vec<u8>); 10] = [
        ("gzip", gzipped(CLEAN)),
        ("UTF-16", utf16),
        ("byte-order mark", format!("\u{feff}{CLEAN}").into()),
        ("CRLF", CLEAN.replace('\n', "\r\n").into()),
        ("CR", CLEAN.replace('\n', "\r").into()),
        ("no last newline", CLEAN.trim_end().into()),
        ("semicolons", CLEAN.replace(',', ";").replace('.', ",").into()),
        ("title and blank rows", format!("Calls, January\n\n{CLEAN},,,,\n").into()),
        ("typed", b" Callee , CALLER,Start Time,Duration,Type,charge,name\n098 000 0001, \"0991234567\",2026-01-05 10:00,0:01:05,CALL,.1,Pe\xf1a\n".into()),
        ("JSON", br#"{"start":1767625200,"duration":65,"caller":593991234567,"callee":"\u002b593980000001","charge":0.1,"cell":null}"#.into()),
    ];
    for (form, bytes) in forms {
        assert_eq!(records(bytes), ["2026-01-05T15:00:00Z 65 voice out +593991234567 +593980000001 0.10"], "{form}");
    }
}

#[test]
fn rows_that_a_spreadsheet_kept_in_one_cell_are_split() {
    let wrapped = |line: &str| format!("\"{}\";;\n", line.replace('"', "\"\""));
    assert_eq!(records(CLEAN.lines().map(wrapped).collect::<Vec<_>>().concat()), records(CLEAN));
    let row = asterisk("201", "ANSWERED", "");
    assert_eq!(records(wrapped(&row)), records(row));
}

#[test]
fn each_bad_row_is_rejected_alone_with_its_line_and_cause() {
    let good = "2026-01-05 10:00:00,65,0991234567,1002,";
    let bad = [
        (",65,0991234567,1002,", "start is empty"),
        ("soon,65,0991234567,1002,", "start \"soon\" is not a time"),
        ("2026-01-05 10:00:00,-4,0991234567,1002,", "duration \"-4\" is impossible"),
        ("2026-01-05 10:00:00,71582788,0991234567,1002,", "duration \"71582788\" is impossible"),
        ("2026-01-05 10:00:00,65,5.93991E+11,1002,", "lost its digits in a spreadsheet"),
        ("2026-01-05 10:00:00,65,,,", "caller and callee are both empty"),
        ("2026-01-05 10:00:00,65,0991", "3 of the header's 5 columns"),
        ("2026-01-05 10:00:00,65,0991234567,1002,0,10", "6 columns and the header has 5"),
        ("2026-01-05 10:00:00,65,\"0991234567,1002,", "a quote is opened and not closed"),
        (&"x".repeat(3 << 20), "longer than 1 MiB"),
    ];
    for (row, cause) in bad {
        let read = events(format!("start,duration,caller,callee,charge\r\n{good}\r\n{row}\r\n{good}\r\n,\r\nlast\r\n"));
        assert_eq!(read.items.len(), 2, "{cause}");
        assert_eq!(read.rejected.iter().map(|row| row.line).collect::<Vec<_>>(), [3, 6], "{cause}");
        assert!(read.rejected[0].cause.contains(cause), "{}", read.rejected[0].cause);
    }
}

#[test]
fn json_cut_in_the_middle_is_rejected_alone() {
    let good = r#"{"start":"2026-01-05T10:00:00Z","caller":"1002"}"#;
    let read = events(format!("{}\n{good}\n{{\"start\":1767625200}}\n{good}\n", &good[..20]));
    assert_eq!((read.items.len(), read.rejected.iter().map(|row| row.line).collect::<Vec<_>>()), (2, vec![1, 3]));
}

#[test]
fn a_quoted_value_may_span_lines() {
    let read = collect::<Subscribers>(Cursor::new(
        "number,name,address\n0991234567,\"Ruiz, Ana\",\"1 Main St\nQuito\"\n0991234568,Luis,\n",
    ));
    assert_eq!(read.items.len(), 2);
    assert_eq!(read.items[0].over(None).further["address"], "1 Main St\nQuito");
}

#[test]
fn one_pipe_may_carry_several_files() {
    let failures = "time,min,esn,report,access\n2026-01-05 10:00:00,0991234567,E69FFFFF,14,4\n";
    let alarms = "time,subject,source,severity,reason\n2026-01-05 10:00:00,0991234567,rf,Major,print differs\n";
    let read = events([CLEAN, failures, alarms, CLEAN].concat());
    assert!(
        matches!(read.items[..], [Event::Record(_), Event::Failure(_), Event::External(_), Event::Record(_)]),
        "{:?}",
        read.items
    );
}

#[test]
fn an_unknown_file_is_refused_with_what_was_found_and_what_is_needed() {
    let message = format!("{:#}", events("when,who\n1,2\n").result.unwrap_err());
    assert!(
        message.starts_with("input: its layout is not known. Line 1 is \"when,who\". Call records need start"),
        "{message}"
    );
}

#[test]
fn a_cut_gzip_keeps_the_rows_before_the_cut() {
    let whole = gzipped(&[CLEAN, CLEAN].concat());
    let read = events(&whole[..whole.len() - 20]);
    assert_eq!((read.items.len(), read.rejected.len()), (1, 1));
    assert!(format!("{:#}", read.result.unwrap_err()).contains("cut short"));
}

fn asterisk(src: &str, outcome: &str, tail: &str) -> String {
    format!(
        r#""","{src}","0980000001","office","""Desk"" <{src}>","SIP/desk-0000001a","SIP/trunk-0000001b","Dial","SIP/trunk/0980000001,30","2026-01-05 10:00:00","2026-01-05 10:00:04","2026-01-05 10:01:04",64,60,"{outcome}","DOCUMENTATION"{tail}"#
    )
}

#[test]
fn asterisk_is_read_at_every_width() {
    let expected = "2026-01-05T15:00:00Z 60 voice out 201 +593980000001 answered";
    assert_eq!(records(asterisk("201", "ANSWERED", "")), [expected]);
    assert_eq!(records(asterisk("201", "ANSWERED", r#","a user field""#)), [expected]);
    for tail in [r#","1767625200.7""#, r#","1767625200.7","""#, r#","1767625200.7","","","1767625200.7",12"#] {
        assert_eq!(records(asterisk("201", "ANSWERED", tail)), [format!("1767625200.7 {expected}")]);
    }
    assert_eq!(records(asterisk("", "BUSY", "")), ["2026-01-05T15:00:00Z 0 voice out SIP/desk +593980000001 busy"]);
}

#[test]
fn asterisk_unique_ids_reveal_a_log_in_utc() {
    let row = asterisk("201", "ANSWERED", r#","1767607200.7","""#);
    assert!(records(row.clone())[0].contains("2026-01-05T10:00:00Z"));
    assert!(events(row).notes[0].contains("read as UTC"));
}

#[test]
fn freeswitch_is_answered_only_with_an_answer_time() {
    let row = |name: &str, answer: &str, billsec: u32| {
        format!(
            r#""{name}","1002","1004","default","2026-01-05 10:00:00","{answer}","2026-01-05 10:00:32","32","{billsec}","NORMAL_CLEARING","9f1c{billsec}","","1002","PCMU","PCMU""#
        )
    };
    assert_eq!(
        records([row("Desk", "", 0), row(r#"Ana "la Jefa""#, "2026-01-05 10:00:02", 30)].join("\n")),
        [
            "9f1c0 2026-01-05T15:00:00Z 0 voice out 1002 1004 no-answer",
            "9f1c30 2026-01-05T15:00:00Z 30 voice out 1002 1004 answered"
        ]
    );
}

/// Delivers its bytes a few at a time, as a pipe may.
struct Drip(Cursor<Vec<u8>>, usize);

impl Read for Drip {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        let most = self.1.min(buffer.len());
        self.0.read(&mut buffer[..most])
    }
}

proptest! {
    #![proptest_config(crate::testing::seeded())]
    #[test]
    fn any_damage_reads_the_same_however_it_arrives(
        edits in proptest::collection::vec((any::<usize>(), prop_oneof![any::<u8>(), proptest::sample::select(b"\",\r\n{ :-9".to_vec())]), 0..12),
        step in 1usize..40,
    ) {
        let mut bytes = [CLEAN, CLEAN, &asterisk("201", "ANSWERED", ""), "\r\n{\"start\":1767625200,\"caller\":\"é\"}\n"].concat().into_bytes();
        let sound = bytes.clone();
        for (at, byte) in edits {
            let at = at % bytes.len();
            bytes[at] = byte;
        }
        let read_by = |step: usize, is_file: bool| {
            let mut source = Source::new("input", Drip(Cursor::new(bytes.clone()), step));
            source.gauge.size = is_file.then_some(bytes.len() as u64);
            let collected = joined(collect_source::<Events>(source));
            (collected.items, collected.rejected)
        };
        let whole = read_by(usize::MAX, true);
        prop_assert_eq!(&whole, &read_by(step, true));

        // A pipe's unknown columns are told by the rows that have arrived, which may be fewer than a file shows.
        let header_bytes = CLEAN.find('\n').unwrap() + 1;
        let is_intact = |start: usize| bytes[start..][..header_bytes] == sound[start..][..header_bytes];
        if is_intact(0) && is_intact(CLEAN.len()) {
            prop_assert_eq!(&whole, &read_by(step, false));
        }
    }
}

#[test]
fn what_a_spreadsheet_did_to_reference_data_is_undone_or_refused() {
    let cells =
        collect::<Cells>(Cursor::new("cell;lat;lon;range_m;azimuth\n101.0;-0,18;-78,47;1500\n102;-0,2;-78,5;1.500\n"));
    assert_eq!((cells.items[0].id.to_string(), cells.items[0].lat), ("101".into(), -0.18));
    assert!(cells.rejected[0].cause.contains("thousands mark"));
    assert_eq!(cells.notes, ["these columns are not known, and were ignored: azimuth"]);

    let subscribers = collect::<Subscribers>(Cursor::new("number,imsi\n0991234567,\"740,010,000,000,001\"\nTotal,1\n"));
    assert_eq!((subscribers.items.len(), subscribers.rejected.len()), (0, 2));
}

const CAPTURES: [&[u8]; 4] = [
    include_bytes!("../../tests/captures/honest-sms.pcapng"),
    include_bytes!("../../tests/captures/spoofed-sms.pcap"),
    include_bytes!("../../tests/captures/itu.pcap"),
    include_bytes!("../../tests/captures/ansi.pcap"),
];

fn captured(bytes: &[u8]) -> Collected<Event> {
    let context = context();
    let mut collected = Collected::new();
    collected.result = capture::read(bytes, &context, &mut collected);
    collected
}

proptest! {
    #![proptest_config(crate::testing::seeded())]

    #[test]
    fn a_damaged_capture_is_read_as_far_as_it_goes(
        which in 0..CAPTURES.len(),
        changes in prop::collection::vec((any::<prop::sample::Index>(), any::<u8>()), 1..40),
    ) {
        let mut bytes = CAPTURES[which].to_vec();
        for (place, byte) in &changes {
            *place.get_mut(&mut bytes[4..]) = *byte;
        }
        let read = captured(&bytes);
        prop_assert!(read.result.is_ok() && read.rejected.len() <= 1);
    }

    #[test]
    fn a_cut_capture_keeps_its_deliveries(cut in 4..CAPTURES[0].len()) {
        let deliveries = |bytes| {
            let is_delivery = |event: &Event| matches!(event, Event::Sms(message) if message.operation.name() == "MT_FSM");
            captured(bytes).items.into_iter().filter(is_delivery).collect::<Vec<_>>()
        };
        prop_assert!(deliveries(CAPTURES[0]).starts_with(&deliveries(&CAPTURES[0][..cut])));
    }
}

#[test]
fn every_layouts_sample_is_the_same_call() {
    assert!(Catalogue::default().after(include_str!("../../data/layouts.toml")).unwrap().samples().count() > 10);
    for (name, sample) in Catalogue::built_in().samples() {
        let read = events(sample);
        let [Event::Record(call)] = &read.items[..] else { panic!("{name}: {:?} {:?}", read.result, read.rejected) };
        let parties = [&call.caller, &call.callee].map(|party| party.as_ref().unwrap().to_string());
        assert_eq!(
            (call.start.0, call.duration, parties),
            (1_767_625_200, Some(65), ["1002", "+593980000001"].map(String::from)),
            "{name}"
        );
        assert!(call.is_answered() && read.rejected.is_empty(), "{name}");
    }
}

#[test]
fn a_report_s_footer_is_skipped_but_a_sparse_row_is_read_or_rejected() {
    let read = events(
        "Name;Calling number;Start date\nAna Paz;0991234567;2026-01-05 10:49\nEva Paz;0991234568;soon\nEnd of report\n",
    );
    assert_eq!(
        (read.items.len(), read.rejected.iter().map(|row| row.line).collect::<Vec<_>>()),
        (1, vec![3]),
        "{:?}",
        read.result
    );
}
