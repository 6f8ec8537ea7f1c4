//! A switch's rows as calls: whose line, which way, to where, and counted once.

use std::fs;

use serde_json::json;

use crate::support::Desk;

/// 10:00 in Quito on the day of these calls.
const TEN: i64 = 1_767_625_200;
const COSTLY: &str = "0088216555001";

impl Desk {
    /// Each record as its direction, parties, seconds and feature.
    #[track_caller]
    pub fn call_list(&self) -> Vec<String> {
        let rows = self.fields("records", "direction caller callee duration feature");
        rows.iter().map(|row| row.trim_end_matches(" null").to_owned()).collect()
    }

    #[track_caller]
    pub fn ingest(&self, text: &str) -> serde_json::Value {
        self.feed("ingest --json", text).ends(0).objects().remove(0)
    }
}

#[track_caller]
fn calls_in(text: &str) -> Vec<String> {
    let desk = Desk::new();
    desk.ingest(text);
    desk.call_list()
}

/// The rows give the same calls in one file, and fed one at a time in either order. Feeding them again adds nothing.
#[track_caller]
fn assert_calls_however_fed(rows: &[String], expected: &[&str]) {
    let whole = vec![rows.concat()];
    let backwards = rows.iter().rev().cloned().collect();
    for (how, parts) in [("whole", whole), ("forwards", rows.to_vec()), ("backwards", backwards)] {
        let desk = Desk::new();
        let stored: u64 = parts.iter().filter_map(|part| desk.ingest(part)["stored"].as_u64()).sum();
        assert_eq!(desk.call_list(), expected, "{how}");
        assert_eq!(stored, expected.len() as u64, "{how}");

        assert_eq!(desk.ingest(&rows.concat())["stored"], 0, "{how}");
        assert_eq!(desk.ingest(&rows[0])["waiting"], 0, "{how}");
        assert_eq!(desk.call_list(), expected, "{how}, and again");
    }
}

/// A row of Asterisk's `Master.csv`.
#[derive(Clone, Copy)]
pub struct Cdr<'a> {
    pub src: &'a str,
    pub dst: &'a str,
    pub context: &'a str,
    pub channel: &'a str,
    pub peer: &'a str,
    /// Seconds after ten.
    pub at: i64,
    pub talked: i64,
    /// The counter in its unique id.
    pub serial: u32,
}

pub const INCOMING: Cdr = Cdr {
    src: "0985550100",
    dst: "310",
    context: "from-pstn",
    channel: "PJSIP/cnt-0000000a",
    peer: "PJSIP/310-0000000b",
    at: 0,
    talked: 90,
    serial: 1,
};

const OUTGOING: Cdr = Cdr {
    src: "310",
    dst: "0985550100",
    context: "from-internal",
    channel: "PJSIP/310-0000000c",
    peer: "PJSIP/cnt-0000000d",
    ..INCOMING
};

impl Cdr<'_> {
    pub fn row(self) -> String {
        let Self { src, dst, context, channel, peer, at, talked, serial } = self;
        let clock =
            |seconds: i64| format!("2026-01-05 {}:{:02}:{:02}", 10 + seconds / 3600, seconds / 60 % 60, seconds % 60);
        let (answer, outcome) = if talked > 0 { (clock(at), "ANSWERED") } else { (String::new(), "NO ANSWER") };
        format!(
            ",{src},{dst},{context},,{channel},{peer},Dial,,{},{answer},{},{talked},{talked},{outcome},BILLING,{TEN}.{serial},\n",
            clock(at),
            clock(at + talked),
        )
    }
}

pub fn sip(method: &str, call_id: &str, at: i64, dialled: &str, routed: &str) -> String {
    format!("{method}|a|b|{call_id}|200|OK|{}|310|example.org|192.0.2.7|{dialled}|{routed}|example.org\n", TEN + at)
}

fn freeswitch(variables: &serde_json::Value, caller: &str, destinations: &[&str]) -> String {
    let mut all = json!({
        "start_epoch": TEN.to_string(),
        "answer_epoch": TEN.to_string(),
        "billsec": "90",
        "hangup_cause": "NORMAL_CLEARING",
    });
    all.as_object_mut().unwrap().extend(variables.as_object().unwrap().clone());
    let step = |to| json!({ "caller_profile": { "caller_id_number": caller, "destination_number": to } });
    format!("{}\n", json!({ "variables": all, "callflow": destinations.iter().map(step).collect::<Vec<_>>() }))
}

#[test]
fn a_list_matches_a_number_however_it_was_dialled() {
    let desk = Desk::new();
    desk.ok("list add costly number +88216555001");
    desk.ok("settings set calls.dial_prefixes [\"77\"]");
    let forms = [
        "90088216555001",
        "0088216555001#",
        "sip:+88216555001@sbc;user=phone",
        "Sat <0088216555001>",
        "770088216555001",
    ];
    let rows: Vec<_> =
        forms.iter().zip(0..).map(|(form, line)| format!("2026-01-05 10:00,31{line},{form}\n")).collect();
    desk.ingest(&format!("start,caller,callee\n{}", rows.concat()));
    assert_eq!(desk.fields("records", "callee"), ["+88216555001"; 5]);
    assert_eq!(desk.fields("alarms", "rule"), ["blacklist"; 5]);
}

#[test]
fn a_mexican_mobile_is_one_line_in_both_spellings() {
    let desk = Desk::new();
    desk.feed("load subscribers -", "number\n+5215555550123\n").ends(0);
    desk.ingest("start,caller,callee\n2026-01-05 10:00,+525555550123,100\n2026-01-05 11:00,+5215555550123,100\n");
    assert_eq!(desk.fields("records", "caller"), ["+525555550123"; 2]);
    assert_eq!(desk.fields("alarms", "rule"), [""; 0]);
}

#[test]
fn a_call_s_direction_comes_from_its_context_its_channels_or_its_numbers() {
    let unnamed = Cdr { context: "office", channel: "SIP/a-01", peer: "SIP/b-02", ..INCOMING };
    for (row, call) in [
        (Cdr { dst: "022555010", peer: "", ..INCOMING }, "in +593985550100 +59322555010 90"),
        (Cdr { dst: "022555010", peer: INCOMING.peer, ..unnamed }, "in +593985550100 +59322555010 90"),
        (unnamed, "in +593985550100 310 90"),
        (Cdr { src: "+23222555001", dst: "022555010", ..unnamed }, "in +23222555001 +59322555010 90"),
        (Cdr { src: "Anonymous", ..unnamed }, "in Anonymous 310 90"),
        (Cdr { dst: "vm310", peer: "", ..unnamed }, "in +593985550100 vm310 90"),
        (Cdr { dst: "555010", channel: "SIP/555010-01", ..unnamed }, "in +593985550100 555010 90"),
        (Cdr { src: "555077", dst: "555010", channel: "SIP/555010-01", ..unnamed }, "in 555077 555010 90"),
        (Cdr { dst: "311", context: "public", peer: "SIP/311-02", ..OUTGOING }, "out 310 311 90"),
        (OUTGOING, "out 310 +593985550100 90"),
        // A stranger who dials abroad through the PBX is using it.
        (Cdr { dst: COSTLY, peer: "SIP/b-02", ..INCOMING }, "out +593985550100 +88216555001 90"),
    ] {
        assert_eq!(calls_in(&row.row()), [call]);
    }
}

#[test]
fn the_operator_s_own_numbers_and_trunks_show_the_direction() {
    let table = "Date,From,To,Seconds\n2026-01-05 10:00,0985550100,022555010,90\n";
    let incoming = ["in +593985550100 +59322555010 90"];

    let with_subscribers = Desk::new();
    with_subscribers.feed("load subscribers -", "number\n022555010\n").ends(0);
    with_subscribers.ingest(table);
    assert_eq!(with_subscribers.call_list(), incoming);

    let with_range = Desk::new();
    with_range.ok("settings set calls.own_numbers [\"+59322555\"]");
    with_range.ingest(table);
    assert_eq!(with_range.call_list(), incoming);

    with_range.ingest(&Cdr { dst: "022555010", peer: "PJSIP/customer-trunk-01", at: 600, ..INCOMING }.row());
    assert_eq!(with_range.call_list(), [incoming[0]; 2]);

    let with_trunk = Desk::new();
    with_trunk.ok("settings set calls.trunks [\"cnt\"]");
    with_trunk.ingest(&Cdr { dst: "022555010", context: "office", peer: "", ..INCOMING }.row());
    assert_eq!(with_trunk.call_list(), incoming);
}

#[test]
fn a_file_that_is_fed_again_after_the_subscribers_is_not_stored_the_other_way_round() {
    let table = "Date,From,To,Seconds\n2026-01-05 10:00,0985550100,022555010,90\n";
    let desk = Desk::new();
    desk.ingest(table);
    desk.feed("load subscribers -", "number\n022555010\n").ends(0);
    assert_eq!(desk.ingest(table)["duplicates"], 1);
}

#[test]
fn brief_rings_from_abroad_in_a_pbx_s_log_are_wangiri() {
    let ring = |serial: u32| {
        let dst = format!("0225550{serial:02}");
        Cdr { src: "+25261555001", dst: &dst, at: 20 * i64::from(serial), talked: 0, serial, ..INCOMING }.row()
    };
    let desk = Desk::new();
    desk.ingest(&(0..12).map(ring).collect::<String>());
    assert_eq!(desk.fields("cases", "fraud_type subject"), ["wangiri +25261555001"]);
}

#[test]
fn behind_a_shared_caller_id_the_line_is_the_extension() {
    let first = Cdr { src: "022555010", ..OUTGOING };
    let second = Cdr { channel: "PJSIP/311-0000000e", dst: "90985550101", at: 5, serial: 2, ..first };
    assert_eq!(calls_in(&(first.row() + &second.row())), ["out 310 +593985550100 90", "out 311 +593985550101 90"]);
}

const FORWARDED: [&str; 1] = ["out 310 +88216555001 90 forwarded"];

#[test]
fn asterisk_s_forward_is_one_call_from_the_forwarding_line() {
    let half = |number| format!("Local/{COSTLY}@from-internal-0000002f;{number}");
    let rows = [
        Cdr { peer: &half(1), ..INCOMING }.row(),
        Cdr { src: INCOMING.src, dst: COSTLY, channel: &half(2), serial: 3, ..OUTGOING }.row(),
    ];
    assert_calls_however_fed(&rows, &FORWARDED);
}

#[test]
fn freeswitch_s_transfer_and_its_b_leg_are_one_call() {
    let rows = [
        freeswitch(&json!({ "uuid": "leg-a" }), "0985550100", &[COSTLY, "310"]),
        freeswitch(&json!({ "uuid": "leg-b", "originating_leg_uuid": "leg-a" }), "0985550100", &[COSTLY]),
    ];
    assert_calls_however_fed(&rows, &FORWARDED);
}

#[test]
fn the_telephones_that_a_freeswitch_group_rang_are_one_call() {
    let unanswered = json!({ "uuid": "leg-c", "originating_leg_uuid": "leg-a", "answer_epoch": "0", "billsec": "0" });
    let rows = [
        freeswitch(&json!({ "uuid": "leg-a" }), "0985550100", &["600"]),
        freeswitch(&json!({ "uuid": "leg-b", "originating_leg_uuid": "leg-a" }), "0985550100", &["310"]),
        freeswitch(&unanswered, "0985550100", &["311"]),
    ];
    assert_calls_however_fed(&rows, &["in +593985550100 600 90"]);
}

#[test]
fn other_switches_forwards_are_the_forwarding_line_s() {
    let cucm = format!(
        "dateTimeOrigination,callingPartyNumber,originalCalledPartyNumber,finalCalledPartyNumber,lastRedirectDn,duration\n\
         {TEN},0985550100,305,9{COSTLY},310,90\n"
    );
    let three_cx = format!(
        "Call 9,x,00:01:30,2026/01/05 15:00:00,2026/01/05 15:00:00,2026/01/05 15:01:30,TerminatedByDst,0985550100,\
         Ext.310,10000,310,310,ReplacedDst,{COSTLY},10001\n"
    );
    let kamailio = sip("INVITE", "k", 0, "310", COSTLY) + &sip("BYE", "k", 90, "", "");
    for text in [cucm, three_cx, kamailio.replace("|310|example.org|192", "|0985550100|example.org|192")] {
        assert_eq!(calls_in(&text), FORWARDED, "{text}");
    }
}

#[test]
fn a_conference_or_a_queue_is_counted_once() {
    let member =
        |at| Cdr { dst: "800", peer: &format!("PJSIP/4{at:02}-00000010"), at, talked: 600 - at, ..OUTGOING }.row();
    assert_eq!(calls_in(&[0, 20, 40].map(member).concat()), ["out 310 800 600"]);

    let agent =
        |number, talked| Cdr { dst: "600", peer: &format!("PJSIP/{number}-00000011"), talked, ..INCOMING }.row();
    let rows = [agent(311, 0), agent(312, 90), agent(313, 0)];
    assert_eq!(calls_in(&rows.concat()), ["in +593985550100 600 90"]);
}

#[test]
fn both_conversations_of_a_transfer_are_kept() {
    let passed_on = Cdr { dst: "311", peer: "PJSIP/311-00000012", at: 90, talked: 30, ..INCOMING };
    assert_calls_however_fed(
        &[INCOMING.row(), passed_on.row()],
        &["in +593985550100 310 90", "in +593985550100 311 30"],
    );
}

#[test]
fn one_channel_that_dials_several_numbers_makes_several_calls() {
    let next = Cdr { dst: "0985550177", at: 90, ..OUTGOING };
    assert_calls_however_fed(&[OUTGOING.row(), next.row()], &["out 310 +593985550100 90", "out 310 +593985550177 90"]);
}

#[test]
fn a_start_and_its_stop_pair_up_in_any_order_across_runs() {
    let rows = [sip("INVITE", "one", 0, COSTLY, COSTLY), sip("BYE", "one", 90, "310", "310")];
    assert_calls_however_fed(&rows, &["out 310 +88216555001 90"]);
}

#[test]
fn channel_events_make_one_call_in_any_order() {
    let event = |kind: &str, second: u32, channel: &str, serial: u32| {
        format!(
            "{kind},2026-01-05 10:00:{second:02}.5,,310,,,,0985550100,office,{channel},,,3,,{TEN}.{serial},{TEN}.1,,\n"
        )
    };
    let own = |kind, second| event(kind, second, "PJSIP/310-01", 1);
    let far = |kind, second| event(kind, second, "PJSIP/cnt-02", 2);
    let rows = [
        own("CHAN_START", 0),
        far("CHAN_START", 1),
        far("ANSWER", 5),
        own("ANSWER", 5),
        far("HANGUP", 50),
        own("HANGUP", 50),
    ];
    assert_eq!(calls_in(&rows.concat()), ["out 310 +593985550100 45"]);
    let relinked = own("HANGUP", 50).replace(".1,,\n", ".0,,\n");
    assert_eq!(calls_in(&(rows[..5].concat() + &relinked)), ["out 310 +593985550100 45"]);
    assert_calls_however_fed(
        &[own("CHAN_START", 0), own("ANSWER", 5), own("HANGUP", 50)],
        &["out 310 +593985550100 45"],
    );
}

#[test]
fn a_call_that_waits_for_its_stop_is_listed_and_checked_against_the_lists() {
    let desk = Desk::new();
    desk.ok("list add costly number +88216555001");
    let summary = desk.ingest(&sip("INVITE", "one", 0, COSTLY, COSTLY));
    assert_eq!([&summary["stored"], &summary["waiting"], &summary["cases"]], [1, 1, 1]);
    assert_eq!(desk.call_list(), ["out 310 +88216555001 null partial"]);

    desk.ingest(&sip("BYE", "one", 90, "", ""));
    assert_eq!(desk.call_list(), ["out 310 +88216555001 90"]);
    assert_eq!(desk.fields("alarms", "rule count case"), ["blacklist 1 1"]);
}

#[test]
fn a_start_is_stored_as_it_is_once_its_wait_is_over() {
    let desk = Desk::new();
    desk.ingest(&sip("INVITE", "one", 0, COSTLY, COSTLY));
    rusqlite::Connection::open(desk.store()).unwrap().execute("UPDATE waiting_legs SET until = 0", []).unwrap();
    desk.ok("settings set calls.wait_hours 0");

    let summary = desk.ingest(&sip("INVITE", "two", 5, "0985550100", "0985550100"));
    assert_eq!([&summary["read"], &summary["stored"], &summary["waiting"]], [1, 1, 0]);
    assert_eq!(desk.call_list(), ["out 310 +88216555001 null partial", "out 310 +593985550100 null partial"]);
}

#[test]
fn a_waiting_row_keeps_no_pin() {
    let desk = Desk::new();
    desk.ingest(&sip("INVITE", "one", 0, "*5604917", "*5604917"));
    let sql = "SELECT leg || record FROM waiting_legs";
    let kept: String = rusqlite::Connection::open(desk.store()).unwrap().query_row(sql, [], |row| row.get(0)).unwrap();
    assert!(kept.contains("*56") && !kept.contains("4917"), "{kept}");
}

#[test]
fn opensips_rows_of_every_width_are_read() {
    let rows = format!(
        "INVITE|a|b|one|486|Busy Here|{TEN}|310|0985550100|2|{TEN}\n\
         INVITE|a|b|two|200|OK|{0}|310|0985550101|2|{0}|0|0\n\
         BYE|a|b|two|200|OK|{1}|310|0985550101|0|{1}|0|0\n",
        TEN + 10,
        TEN + 100,
    );
    assert_eq!(calls_in(&rows), ["out 310 +593985550100 0", "out 310 +593985550101 90"]);
}

#[test]
fn a_callee_that_begins_like_the_time_does_not_change_the_layout() {
    let rows =
        sip("INVITE", "one", 0, "17675550100", "17675550100") + &sip("BYE", "one", 90, "17675550100", "17675550100");
    assert_eq!(calls_in(&rows), ["out 310 +17675550100 90"]);
}

#[test]
fn a_unique_id_shows_utc_in_any_table() {
    let desk = Desk::new();
    let table = format!("start,caller,callee,duration,uniqueid\n2026-01-05 15:00:00,310,0985550100,90,{TEN}.1\n");
    desk.feed("ingest", &table).ends(0).warns("read as UTC");
    assert_eq!(desk.fields("records", "start"), ["2026-01-05T10:00:00-05:00"]);
}

#[test]
fn a_leg_that_is_listed_under_its_call_is_part_of_it() {
    let log = format!(
        "Type,Direction,From,To,Extension,Forwarded To,Date,Time,Action Result,Duration\n\
         Voice,Incoming,0985550100,022555010,7 - Sales,,2026-01-05,10:00 AM,Accepted,0:01:30\n\
         ,Outgoing,0985550100,,7 - Sales,7,2026-01-05,10:00 AM,Call connected,0:01:28\n\
         Voice,Incoming,0985550101,022555010,7 - Sales,,2026-01-05,11:00 AM,Accepted,0:01:30\n\
         ,Outgoing,0985550101,,7 - Sales,{COSTLY},2026-01-05,11:00 AM,Call connected,0:01:28\n"
    );
    assert_eq!(calls_in(&log), ["in +593985550100 +59322555010 90", "out +59322555010 +88216555001 88 forwarded"]);
}

#[test]
fn inspect_shows_the_calls_that_would_be_stored() {
    let desk = Desk::new();
    fs::write(desk.path("acc.log"), sip("BYE", "one", 90, "", "") + &sip("INVITE", "one", 0, COSTLY, COSTLY)).unwrap();
    let events = desk.json("inspect acc.log");
    let records: Vec<_> = events.iter().filter(|event| event["event"] == "record").collect();
    assert_eq!(records.len(), 1);
    assert_eq!(records[0]["duration"], 90);
}

#[test]
fn avaya_s_call_with_no_caller_is_its_extension_s() {
    let rows = "2026/01/05 10:00:00,00:01:30,3,,O,0985550100,90985550100,,0,1000020,1,E310,Ana,T9001,Line 1.1,0,0\n\
                2026/01/05 10:00:00,00:00:30,0,,O,0985550100,90985550100,,0,1000020,0,E311,Luis,T9001,Line 1.1,0,0\n\
                2026/01/05 11:00:00,00:00:20,3,,I,310,022555010,,0,1000021,0,E310,Ana,T9001,Line 1.1,0,0\n";
    assert_eq!(calls_in(rows), ["out 311 +593985550100 30", "out 310 +593985550100 90", "in null 310 20"]);
}

#[test]
fn a_call_that_another_network_forwarded_to_us_is_incoming() {
    let table =
        "calldate,src,dst,dcontext,rdnis,billsec\n2026-01-05 10:00,0985550100,022555010,from-pstn,0985550177,90\n";
    assert_eq!(calls_in(table), ["in +593985550100 +59322555010 90"]);
}

#[test]
fn a_forward_is_kept_although_its_digits_reach_no_known_number() {
    let digits = "5566771234985550177";
    let half = |number| format!("Local/{digits}@from-internal-2f;{number}");
    let rows = [
        Cdr { peer: &half(1), ..INCOMING }.row(),
        Cdr { src: INCOMING.src, dst: digits, channel: &half(2), serial: 3, ..OUTGOING }.row(),
    ];
    assert_calls_however_fed(&rows, &[&format!("out 310 {digits} 90 forwarded")]);
}

#[test]
fn the_number_that_the_pbx_sent_to_its_trunk_completes_what_was_dialled() {
    let header = "calldate,src,dst,channel,lastdata,billsec\n2026-01-05 10:00,310";
    for (dialled, sent, callee) in [
        ("552555010", "59322555010", "+59322555010"),
        ("0985550100", "1800555010", "+593985550100"),
        (COSTLY, "4488216555001", "+88216555001"),
    ] {
        assert_eq!(
            calls_in(&format!("{header},{dialled},SIP/310-01,SIP/cnt/{sent},90\n")),
            [format!("out 310 {callee} 90")]
        );
    }
}

#[test]
fn the_members_that_a_group_rang_in_vain_are_part_of_its_call() {
    let member = |number: &str, serial| {
        let channel = format!("Local/{number}@from-internal-{serial};2");
        Cdr { src: INCOMING.src, dst: number, channel: &channel, at: 5, talked: 0, serial, ..OUTGOING }.row()
    };
    let rows = [member("311", 3), member("0985550177", 5), Cdr { dst: "600", ..INCOMING }.row()];
    let call = ["in +593985550100 600 90"];
    assert_eq!(calls_in(&rows.concat()), call);

    let desk = Desk::new();
    for row in &rows {
        desk.ingest(row);
    }
    assert_eq!(desk.call_list(), call);

    let answered_outside = Cdr { dst: "600", peer: "Local/0985550188@from-internal-7;1", ..INCOMING }.row();
    assert_eq!(calls_in(&(rows[..2].concat() + &answered_outside)), ["out 600 +593985550188 90 forwarded"]);
}

#[test]
fn a_last_row_that_only_hangs_up_does_not_answer_the_call() {
    let rung = Cdr { talked: 0, serial: 0, ..INCOMING };
    let hung_up = Cdr { peer: "", at: 30, ..rung }.row().replace("Dial", "Hangup").replace("NO ANSWER", "ANSWERED");
    let desk = Desk::new();
    desk.ingest(&(rung.row() + &hung_up));
    assert_eq!(desk.fields("records", "id status"), [format!("{TEN}.0 no-answer")]);
}
