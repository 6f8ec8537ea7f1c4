//! SS7 captures, which `tests/captures/make.py` encoded.

use std::io::Write;
use std::process::Command;

use serde_json::Value;

use crate::support::{Desk, data, eventually, finish};

fn capture(name: &str) -> String {
    data(&format!("../captures/{name}"))
}

#[test]
fn a_running_networks_quirks_raise_no_alarm_and_no_text_is_kept() {
    let desk = Desk::new();
    let ingest = || desk.fields(&format!("ingest '{}'", capture("honest-sms.pcapng")), "read stored duplicates alarms");
    assert_eq!([ingest(), ingest()], [["20 20 0 0"], ["20 0 20 0"]]);
    let holds_text = |path| std::fs::read(path).unwrap().windows(13).any(|bytes| bytes == b"must never be");
    assert!(holds_text(capture("honest-sms.pcapng").into()) && !holds_text(desk.store()));
}

#[test]
fn spoofing_in_an_open_pipe_is_seen_before_it_closes() {
    let desk = Desk::new();
    let mut ingest = desk.spawn("ingest");
    let mut pipe = ingest.stdin.take().unwrap();
    pipe.write_all(&std::fs::read(capture("spoofed-sms.pcap")).unwrap()).unwrap();
    eventually("both alarms", || desk.json("alarms").len() == 2);
    drop(pipe);
    finish(ingest).ends(0);
    let alarms = desk.fields("alarms", "reason").join("\n");
    assert!(alarms.contains("5 min later the message came in the name of another SMSC"), "{alarms}");
}

#[test]
fn itu_and_ansi_links_give_the_same_calls_and_failures() {
    for name in ["itu.pcap", "ansi.pcap"] {
        let desk = Desk::new();
        assert_eq!(desk.fields(&format!("ingest '{}'", capture(name)), "stored"), ["6"]);
        let mut calls = desk.fields("records", "caller callee status duration feature");
        calls.sort();
        let expected = [
            "+593990000001 +34612345678 answered 61 null",
            "+593990000002 +593980000001 busy 0 null",
            "+593990000003 +593980000002 null 0 partial",
        ];
        assert_eq!(calls, expected);
        assert_eq!(desk.fields("cases", "subject"), ["+593990000004"]);
    }
}

#[test]
fn a_capture_cut_short_keeps_what_came_before() {
    let desk = Desk::new();
    let bytes = std::fs::read(capture("spoofed-sms.pcap")).unwrap();
    std::fs::write(desk.path("cut.pcap"), &bytes[..bytes.len() - 20]).unwrap();
    let summary = &desk.run("ingest cut.pcap --json").ends(3).warns("after 3 packets").objects()[0];
    assert_eq!([&summary["stored"], &summary["rejected"], &summary["alarms"]], [2, 1, 1]);
}

/// The named fields of each packet that passes the filter.
fn tshark(name: &str, filter: &str, fields: &str) -> Vec<Vec<String>> {
    let standard = if name == "ansi.pcap" { "mtp3.standard:ANSI" } else { "mtp3.standard:ITU" };
    let mut command = Command::new("tshark");
    command.args(["-n", "-r", &capture(name), "-o", standard, "-Y", filter, "-T", "fields"]);
    let output = command.args(fields.split(' ').flat_map(|field| ["-e", field])).output().unwrap();
    let text = String::from_utf8(output.stdout).unwrap();
    let rows: Vec<_> = text.lines().map(|line| line.split('\t').map(str::to_owned).collect()).collect();
    assert!(!rows.is_empty(), "{filter}: {}", String::from_utf8_lossy(&output.stderr));
    rows
}

/// Holds every value that tshark shows against the event in the same place. Where tshark has several
/// values for a field, `ours` names them in order, between commas.
#[track_caller]
fn agree(name: &str, is_wanted: impl Fn(&Value) -> bool, ours: &str, filter: &str, theirs: &str) {
    let mut events = Desk::new().json(&format!("inspect '{}' --limit 0", capture(name)));
    events.retain(is_wanted);
    events.sort_by_key(|event| event.get("caller").map(Value::to_string));
    let rows = tshark(name, filter, theirs);
    assert_eq!(events.len(), rows.len(), "{name}: {filter}");
    for (event, row) in events.iter().zip(rows) {
        let pairs = ours.split(' ').zip(&row).flat_map(|(fields, values)| fields.split(',').zip(values.split(',')));
        for (field, value) in pairs.filter(|(field, value)| !field.is_empty() && !value.is_empty()) {
            let own = event[field].as_str().unwrap().to_lowercase();
            let value = value.to_lowercase();
            // Numbers have gained their country code.
            assert!(own.ends_with(value.trim_start_matches('0')), "{name}: {field} is {own}, not {value}");
        }
    }
}

#[test]
#[ignore = "needs tshark"]
fn every_field_agrees_with_tshark() {
    let kind = |kind| move |event: &Value| event["event"] == kind;
    for name in ["honest-sms.pcapng", "spoofed-sms.pcap"] {
        let filter = "gsm_sms.tp-oa && sccp.message_type != 0x0a";
        let theirs = "sccp.calling.digits e164.msisdn e212.imsi gsm_sms.tp-oa";
        agree(name, kind("MT_FSM"), "origin smsc imsi sender", filter, theirs);
        let is_answered = |event: &Value| kind("SRI_SM")(event) && event["imsi"].is_string();
        let filter = "gsm_old.localValue == 45 && e212.imsi";
        agree(name, is_answered, "origin imsi msc", filter, "sccp.called.digits e212.imsi e164.msisdn");
        // The aborted query is asked again, and counts once.
        let filter = "gsm_old.localValue == 45 && tcap.otid && !(tcap.otid == 00:00:00:11)";
        agree(name, kind("SRI_SM"), "origin msisdn,smsc", filter, "sccp.calling.digits e164.msisdn");
    }
    agree("honest-sms.pcapng", kind("MO_FSM"), "origin ,sender", "gsm_sms.tp-da", "sccp.calling.digits e164.msisdn");
    for name in ["itu.pcap", "ansi.pcap"] {
        agree(name, kind("record"), "caller callee", "isup.message_type == 1", "isup.calling isup.called");
        let filter =
            "ansi_map.electronicSerialNumber && ansi_tcap.identifier in {00:00:00:01, 00:00:00:03, 00:00:00:04}";
        agree(
            name,
            kind("auth-failure"),
            "subscriber device",
            filter,
            "ansi_map.bcd_digits ansi_map.electronicSerialNumber",
        );
    }
}
