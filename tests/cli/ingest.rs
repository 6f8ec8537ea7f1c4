//! Feeding records.

use std::fs;
use std::io::{Read, Write};

use serde_json::json;

use crate::support::{Desk, HEADER, data, eventually, finish, signal};

const STOLEN_CALL: &str = "2026-01-05 10:00:00,60,0990000002,0980000001,352099001761481,101,0.10\n";

#[test]
fn the_summary_adds_up_and_a_second_feeding_stores_nothing() {
    let desk = Desk::new();
    desk.furnish(&data(""));
    let ingest = format!("ingest '{}' '{}'", data("calls.csv"), data("auth.csv"));
    assert_eq!(
        desk.json(&ingest),
        [json!({"read": 14, "stored": 14, "duplicates": 0, "rejected": 0, "alarms": 5, "cases": 4, "skipped": 0,
            "past_retention": 0, "ahead": 0, "call_events": 0, "waiting": 0, "caps": []})]
    );
    let alarms = desk.json("alarms");
    assert_eq!(
        desk.json(&ingest),
        [json!({"read": 14, "stored": 0, "duplicates": 14, "rejected": 0, "alarms": 0, "cases": 0, "skipped": 0,
            "past_retention": 0, "ahead": 0, "call_events": 0, "waiting": 0, "caps": []})]
    );
    assert_eq!(desk.json("alarms"), alarms);
}

#[test]
fn listed_records_are_repeats_of_themselves() {
    let desk = Desk::example();
    for listing in ["records --json", "records --csv"] {
        assert_eq!(desk.feed("ingest - --json", &desk.ok(listing)).ends(0).objects()[0]["duplicates"], 10, "{listing}");
    }
    assert_eq!(desk.fields("records --subject 099-000-0002", "id duration charge"), ["c8 310 0.52", "c9 0 0.0"]);
    assert_eq!(desk.fields("records --subject 0980000011", "id"), ["c1", "c6"]);
    assert_eq!(desk.fields("records --from 2026-01-05T10:00 --until 2026-01-05T11:00 --limit 2", "id"), ["c5", "c7"]);
}

#[test]
fn a_bad_row_is_kept_aside_once_and_does_not_stop_the_others() {
    let desk = Desk::new();
    fs::write(desk.path("calls.csv"), [HEADER, "soon,60,0990000002,1,,,\n", STOLEN_CALL].concat()).unwrap();
    desk.run("ingest calls.csv").ends(3).warns("calls.csv, line 2: start \"soon\" is not a time; write it like");
    desk.run("ingest calls.csv").ends(3);
    assert_eq!(desk.fields("rejected", "file line text"), ["calls.csv 2 soon,60,0990000002,1,,,"]);
    assert_eq!(desk.json("records").len(), 1);
}

#[test]
fn a_bad_file_does_not_stop_the_others() {
    let desk = Desk::new();
    fs::write(desk.path("notes.txt"), "milk\neggs\n").unwrap();
    let ran = desk.run(&format!("ingest missing.csv notes.txt '{}' --json", data("calls.csv"))).ends(1);
    assert_eq!(
        ran.warns("cannot read missing.csv").warns("notes.txt: its layout is not known").objects()[0]["stored"],
        10
    );
}

#[test]
fn an_open_pipe_has_its_alarms_stored_and_obeys_a_list_changed_meanwhile() {
    let desk = Desk::new();
    let mut ingest = desk.spawn("ingest --json");
    let mut pipe = ingest.stdin.take().unwrap();
    pipe.write_all([HEADER, STOLEN_CALL].concat().as_bytes()).unwrap();
    eventually("the record", || desk.json("records").len() == 1);

    desk.ok("list add stolen device 352099001761481");
    pipe.write_all(STOLEN_CALL.replace("10:00:00", "10:05:00").as_bytes()).unwrap();
    eventually("its alarm", || desk.fields("alarms", "rule count") == ["blacklist 1"]);

    signal(ingest.id(), "TERM");
    assert_eq!(finish(ingest).ends(1).warns("stopped before the end").objects()[0]["stored"], 2);
}

#[test]
fn external_alarms_keep_their_severity_and_weak_ones_open_no_case() {
    let desk = Desk::new();
    let alarms = "time,subject,source,severity,reason\n\
                  2026-01-05 10:00:00,0990000001,rf,low,weak match\n\
                  2026-01-05 10:00:00,0990000002,rf,high,wrong print\n";
    desk.feed("ingest", alarms).ends(0);
    assert_eq!(
        desk.fields("alarms", "rule subject time severity reason case"),
        [
            "external +593990000001 2026-01-05T10:00:00-05:00 low rf: weak match null",
            "external +593990000002 2026-01-05T10:00:00-05:00 high rf: wrong print 1"
        ]
    );
}

#[test]
fn a_listing_is_quiet_when_its_reader_goes_away() {
    let desk = Desk::new();
    let rows: String = (0..5000).map(|n| format!("{},5,1002,1004,,,\n", 1_767_600_000 + n)).collect();
    desk.feed("ingest", &[HEADER, &rows].concat()).ends(0);
    for listing in ["records", "records --json", "records --csv"] {
        let mut child = desk.spawn(listing);
        child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
        assert_eq!(finish(child).ends(0).err, "");
    }
}
