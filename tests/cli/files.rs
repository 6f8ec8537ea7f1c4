//! Other systems' files, as people save them, and the faults that such files have.

use std::fs;
use std::io::Write;

use crate::support::Desk;

const CALL: &str = "2026-01-05T10:00:00-05:00 +593990000001 +593980000001 65";
const CLEAN: &str = "start,caller,callee,duration\n2026-01-05 10:00:00,0990000001,0980000001,65\n";

fn read(desk: &Desk, bytes: &[u8], options: &str) -> Vec<String> {
    fs::write(desk.path("input"), bytes).unwrap();
    desk.fields(&format!("inspect input {options}"), "start caller callee duration")
}

#[test]
fn one_call_reads_the_same_however_it_was_written() {
    let mut zip = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    zip.start_file("calls.csv", zip::write::SimpleFileOptions::default()).unwrap();
    zip.write_all(CLEAN.as_bytes()).unwrap();
    let mut book = rust_xlsxwriter::Workbook::new();
    let sheet = book.add_worksheet();
    let date = rust_xlsxwriter::Format::new().set_num_format("dd/mm/yyyy hh:mm");
    sheet.write(0, 0, "January").unwrap().write_row(2, 0, ["Start", "Caller", "Callee", "Duration"]).unwrap();
    sheet
        .write_with_format(3, 0, 46_027.0 + 10.0 / 24.0, &date)
        .unwrap()
        .write_row(3, 1, [593_990_000_001.0, 980_000_001.0, 65.0])
        .unwrap();

    let forms: [Vec<u8>; _] = [
        zip.finish().unwrap().into_inner(),
        book.save_to_buffer().unwrap(),
        zstd::encode_all(CLEAN.as_bytes(), 1).unwrap(),
        b"Fecha;Hora;N\xfamero A;N\xfamero B;Duraci\xf3n\n05/01/2026;10:00:00;0990000001;0980000001;0:01:05\n".into(),
        "MSISDN,Other party,Call Type,Date,Time,Dur(s)\n0980000001,0990000001,MT,5-Jan-26,10:00 AM,65\n".into(),
        "Start Time (UTC),Calling,Called,Minutes\n2026-01-05 15:00:00,0990000001,0980000001,1.0833\nTotal,,,1\n".into(),
        "A number|B number|Start time|End time\n0990000001|0980000001|46027,4166667|2026-01-05 10:01:05\n".into(),
        "[\n  {\"from\": \"0990000001\", \"to\": \"0980000001\",\n \"timestamp\": 1767625200, \"seconds\": 65}\n]\n".into(),
        r#"{
  "callStats": {"mos": nan},
  "variables": {"start_epoch": "1767625200", "answer_epoch": "1767625204", "billsec": "65", "sip_from_user": "%2B593990000001"},
  "callflow": [{"caller_profile": {"destination_number": "0980000001"}}]
}"#
        .into(),
    ];
    let desk = Desk::new();
    for form in &forms {
        assert_eq!(read(&desk, form, ""), [CALL], "{}", String::from_utf8_lossy(form));
    }
    assert_eq!(
        read(
            &desk,
            b"t0,x,y,n\n1767625200,0990000001,0980000001,65\n",
            "--map start=t0,caller=x,callee=y --map duration=n"
        ),
        [CALL]
    );
}

#[test]
fn a_users_layout_is_read_and_its_sample_checked() {
    let desk = Desk::new();
    let layout = "[[logs]]\nname = 'ours'\nwidths = [5, 5]\nbegins = 'X'\ncolumns = { start = 2, caller = 3, callee = 4, duration = 5 }\n";
    fs::write(desk.path("ours.toml"), layout).unwrap();
    assert_eq!(read(&desk, b"X;1767625200;0990000001;0980000001;65\n", "--layout ours.toml"), [CALL]);
    fs::write(desk.path("ours.toml"), format!("{layout}sample = 'X;never;1;2;3'")).unwrap();
    desk.run("ingest input --layout ours.toml").ends(1).warns("cannot read its own sample");
}

#[test]
fn the_order_of_day_and_month_comes_from_the_whole_file() {
    let desk = Desk::new();
    let row = |date| format!("{date} 10:00:00,0990000001,0980000001,65\n");
    let file = format!("start,caller,callee,duration\n{}{}", row("01/05/2026").repeat(3000), row("01/13/2026"));
    assert_eq!(read(&desk, file.as_bytes(), "")[0], CALL);
    desk.run("ingest input").ends(0).warns("with the month first, as one of them shows");
}

#[test]
fn cisco_quality_records_are_refused_by_name() {
    Desk::new().feed("ingest", "cdrRecordType,numberPacketsSent\n2,310\n").ends(1).warns("Cisco call quality records");
}

#[test]
fn cells_come_from_opencellid_or_from_the_records() {
    let desk = Desk::new();
    desk.feed("load cells -", "GSM,740,1,0,101,,-78.47,-0.18,500,7,1,0,0,0\n").ends(0);
    desk.feed("load cells -", "mcc,mnc,lac,cid,lon,lat\n740,1,65535,102,-79.89,-2.19\n").ends(0);
    let calls = "A party,B party,Date time,First cell,Lat,Lon\n0990000001,1,2026-01-05 10:00:07,740-01-0-101,,\n\
                 0990000001,1,2026-01-05 10:05:07,740-01-65535-102,,\n0990000001,1,2026-01-05 10:09:07,,-2.9,-79.0\n";
    assert_eq!(desk.feed("ingest --json", calls).ends(0).objects()[0]["stored"], 3);
    assert_eq!(desk.fields("alarms", "rule count"), ["velocity 2"]);
}

#[test]
fn a_bad_row_or_document_is_rejected_alone() {
    let desk = Desk::new();
    let counts = |input: &str| {
        let summary = desk.feed("ingest --json", input).objects().remove(0);
        ["stored", "duplicates", "rejected"].map(|count| summary[count].as_u64().unwrap())
    };
    let rows = ",1,2,5\n1767625200,1,2,-5\n1767625200,1,2,136298900000\n1767625200,1,2,71582788\n1767625200,1,*2#a,\n1767625200,1,*2#a,\n";
    assert_eq!(counts(&format!("start,caller,callee,duration\n{rows}")), [1, 1, 4]);
    assert_eq!(
        counts("{\n \"start\": 1767625201, \"cal\n{\n \"start\": 1767625202,\n \"caller\": \"1\"\n}\n"),
        [1, 0, 1]
    );

    let mended = desk.ok("rejected --export --limit 2").replace("\n,1", "\n1767625300,1").replace("-5", "5");
    assert_eq!(counts(&mended), [2, 0, 0]);
}

#[test]
fn legs_back_ends_rounding_and_clock_changes_raise_no_collision() {
    let desk = Desk::bare();
    desk.ok("init --country ES --timezone Europe/Madrid");
    let queue: String = (1..=5)
        .map(|phone| format!("q,2026-01-05 09:00:07,612345678,10{phone},{}\n", if phone == 1 { 90 } else { 0 }))
        .collect();
    let rows = [
        "t,2026-01-05 10:00:07,612345678,101,90\nt,2026-01-05 10:00:37,612345678,102,200\n",
        "a,2026-01-05 11:00:07,612345678,699000001,90\nb,2026-01-05 11:00:07,612345678,699000001,90\n",
        "c,2026-01-05 12:00,612345678,699000001,110\nd,2026-01-05 12:01,612345678,699000002,60\n",
        "e,2025-10-26 02:10:07,612345678,699000001,900\nf,2025-10-26 02:15:07,612345678,699000002,60\n",
    ];
    let summary = desk
        .feed("ingest --json", &format!("id,start,caller,callee,duration\n{queue}{}", rows.concat()))
        .ends(0)
        .objects()
        .remove(0);
    assert_eq!([&summary["stored"], &summary["alarms"]], [13, 0]);
}

#[test]
fn what_unpacks_without_end_is_refused() {
    let desk = Desk::new();
    let block = zstd::encode_all(format!("{}\n", " ".repeat(999_999)).as_bytes(), 1).unwrap();
    fs::write(desk.path("bomb"), [zstd::encode_all(CLEAN.as_bytes(), 1).unwrap(), block.repeat(300)].concat()).unwrap();
    desk.run("ingest bomb").ends(1).warns("400 times its size");
    assert_eq!(desk.json("records").len(), 1);
}
