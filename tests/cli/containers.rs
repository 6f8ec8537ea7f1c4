//! Records inside dumps, screens, pages, workbooks, logs and posts.

use std::fs;
use std::io::Write;

use base64::Engine;

use crate::service::Server;
use crate::support::{Desk, data, eventually, finish, signal};

const CALL: &str = "2026-01-05T10:00:00-05:00 +593990000001 +593980000001 65";

#[test]
fn one_call_is_stored_once_whatever_it_is_wrapped_in() {
    let forms = [
        "INSERT INTO `calls` (`start`,`caller`,`callee`,`duration`) VALUES ('2026-01-05 10:00:00','0990000001','0980000001',65);",
        "COPY calls (start, caller, callee, duration) FROM stdin;\n2026-01-05 10:00:00\t0990000001\t0980000001\t65\n\\.\n",
        "+---+---+---+---+\n| start | caller | callee | duration |\n+---+---+---+---+\n\
         | 2026-01-05 10:00:00 | 0990000001 | 0980000001 | 65 |\n+---+---+---+---+\n1 row in set (0.00 sec)\n",
        " start | caller | callee | duration\n---+---+---+---\n 2026-01-05 10:00:00 | 0990000001 | 0980000001 | 65\n(1 row)\n",
        r#"{"page":1,"history":[{"start":1767625200,"caller":"0990000001","callee":"0980000001","duration":65}]}"#,
        "\"start,caller,callee,duration\"\n\"2026-01-05 10:00:00,0990000001,0980000001,65\"\n",
    ];
    let desk = Desk::new();
    for form in forms {
        assert_eq!(desk.feed("ingest --json", form).ends(0).objects()[0]["read"], 1, "{form}");
    }
    assert_eq!(desk.fields("records", "start caller callee duration"), [CALL]);
}

fn workbook(desk: &Desk, sheets: &[(&str, &[&str])]) {
    let mut book = rust_xlsxwriter::Workbook::new();
    for (name, rows) in sheets {
        let sheet = book.add_worksheet().set_name(*name).unwrap();
        for (place, row) in rows.iter().enumerate() {
            sheet.write_row(place as u32, 0, row.split(',')).unwrap();
        }
    }
    book.save(desk.path("book.xlsx")).unwrap();
}

#[test]
fn every_sheet_is_read_and_those_with_no_records_are_named() {
    let desk = Desk::new();
    workbook(
        &desk,
        &[
            ("Cover", &["Calls of January", "Prepared by,Eva"]),
            ("Week 1", &["start,caller,callee", "01/05/2026 10:00,301,302"]),
            ("Overflow", &["01/06/2026 10:00,301,303"]),
            ("Blank", &[]),
            ("Week 2", &["Second week", "callee,caller,start", "304,301,01/13/2026 10:00", "305,301,never"]),
        ],
    );
    desk.run("ingest book.xlsx")
        .ends(3)
        .warns("line 4: in sheet \"Week 2\", start \"never\"")
        .warns("no records were found in sheet \"Cover\", sheet \"Blank\"");

    let mut calls = desk.fields("records", "callee start");
    calls.sort();
    let expected = ["302 2026-01-05T10:00:00-05:00", "303 2026-01-06T10:00:00-05:00", "304 2026-01-13T10:00:00-05:00"];
    assert_eq!(calls, expected);

    workbook(&desk, &[("Cover", &["Calls"]), ("Notes", &["None"])]);
    desk.run("ingest book.xlsx").ends(1).warns("its layout is not known");
}

#[test]
fn a_list_takes_only_one_sheet_or_table() {
    let desk = Desk::new();
    workbook(&desk, &[("Blocked", &["number", "0990000001"]), ("Staff", &["number", "0990000002"])]);
    desk.run("list load bad book.xlsx").ends(0).warns("only the first of its 2 sheets");

    let dump =
        "INSERT INTO blocked (number) VALUES ('0990000001');\nINSERT INTO staff (number) VALUES ('0990000002');\n";
    desk.feed("list load bad -", dump).ends(0).warns("only table blocked is read, and not table staff");
    assert_eq!(desk.fields("lists", "entries"), ["1"]);
}

#[test]
fn kannel_s_log_gives_each_message_and_none_of_its_text() {
    let entry = |event: &str, from: &str, to: &str| {
        format!(
            "2026-01-05 10:00:00 {event} [SMSC:a] [SVC:] [ACT:] [BINF:] [FID:] [META:] [from:{from}] [to:{to}] \
             [flags:-1:0:-1:-1:-1] [msg:14:your code 7391] [udh:0:]\n"
        )
    };
    let sent = entry("Sent SMS", "0990000001", "0980000001");
    let log = [&sent, &sent, &entry("Receive SMS", "0980000002", "0990000001"), &sent[70..]].concat();

    let desk = Desk::new();
    assert_eq!(desk.feed("ingest --json", &log).ends(3).objects()[0]["stored"], 3);
    assert_eq!(desk.feed("ingest --json", &log).ends(3).objects()[0]["duplicates"], 3);
    let mut messages = desk.fields("records", "type direction caller");
    messages.sort();
    assert_eq!(messages, ["sms in +593980000002", "sms out +593990000001", "sms out +593990000001"]);
    assert!(!fs::read(desk.store()).unwrap().windows(9).any(|bytes| bytes == b"your code"));
}

#[test]
fn a_followed_file_resumes_before_a_document_that_was_half_written() {
    let desk = Desk::new();
    let append = |text: &str| {
        let mut file = fs::OpenOptions::new().append(true).create(true).open(desk.path("calls.json")).unwrap();
        file.write_all(text.as_bytes()).unwrap();
    };
    let follow_until = |count| {
        let follower = desk.spawn("ingest --follow calls.json");
        eventually("the records", || desk.json("records").len() == count);
        signal(follower.id(), "TERM");
        finish(follower).ends(0);
    };

    append("{\n \"start\": 1767625200,\n \"caller\": \"301\"\n}\n{\n \"start\": 1767625260,\n");
    follow_until(1);
    append(" \"caller\": \"302\"\n}\n");
    follow_until(2);
}

#[test]
fn freeswitch_may_post_in_any_of_its_encodings() {
    let document = r#"{"variables":{"sip_full_to":"%22Eva%22%20%3Csip%3A302%3E%0D%0A","start_epoch":"1767625200","answer_epoch":"1767625204","billsec":"65"},"callflow":[{"caller_profile":{"caller_id_number":"+593990000001","destination_number":"0980000001"}}]}"#;
    let escape = |letter: char| match letter {
        '{' | '}' | '[' | ']' | '"' | ':' | '+' => format!("%{:02X}", letter as u8),
        _ => letter.to_string(),
    };
    let bodies = [
        format!("cdr={}", document.chars().map(escape).collect::<String>()),
        format!("cdr={}", base64::prelude::BASE64_STANDARD.encode(document)),
        format!("cdr={document}"),
        document.to_owned(),
    ];

    let desk = Desk::new();
    let server = Server::start(&desk, "");
    for body in bodies {
        let (status, summary) = server.ask("POST /records?uuid=a_1", "", &body);
        assert!(status == 200 && summary.contains(r#""read":1"#), "{body}: {summary}");
    }
    assert_eq!(desk.fields("records", "start caller callee duration"), [CALL]);
}

#[test]
fn a_post_of_which_nothing_is_kept_is_refused() {
    let desk = Desk::new();
    let server = Server::start(&desk, "");
    for body in ["", "cdr=", "cdr=%7B%22variables%22%3A%7B", "cdr=%3Ccdr%2F%3E", "{}", "start,caller\nnever,301\n"] {
        assert_eq!(server.ask("POST /records", "", body).0, 422, "{body}");
    }

    let stop_alone = "method,callid,sip_code,time,src_user,dst_user\nBYE,c1,200,1767625200,301,302\n";
    assert_eq!(server.ask("POST /records", "", stop_alone).0, 200);
}

#[test]
fn a_capture_whose_every_packet_was_sent_again_gives_the_same_events() {
    const FILE_HEADER_BYTES: usize = 24;
    const PACKET_HEADER_BYTES: usize = 16;

    let original = fs::read(data("../captures/ansi.pcap")).unwrap();
    let (header, mut packets) = original.split_at(FILE_HEADER_BYTES);
    let mut doubled = header.to_vec();
    while !packets.is_empty() {
        let length = u32::from_le_bytes(packets[8..12].try_into().unwrap()) as usize;
        let (packet, rest) = packets.split_at(PACKET_HEADER_BYTES + length);
        let mut later = packet.to_vec();
        // This is the lowest byte of the microseconds.
        later[4] += 1;
        doubled.extend([packet, &later].concat());
        packets = rest;
    }

    let desk = Desk::new();
    fs::write(desk.path("original.pcap"), &original).unwrap();
    fs::write(desk.path("doubled.pcap"), doubled).unwrap();
    let resent = desk.run("inspect doubled.pcap --limit 0 --json").ends(0).warns("SCTP retransmissions 18");
    assert_eq!(resent.objects(), desk.json("inspect original.pcap --limit 0"));
}
