//! Making, refusing and sharing the store.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use rusqlite::Connection;

use crate::support::{Desk, HEADER, finish};

#[test]
fn the_first_write_makes_a_private_store_and_says_what_it_assumed() {
    let desk = Desk::bare();
    assert_eq!(desk.run("cases --json").ends(0).warns("there is no store").out, "");
    assert!(!desk.store().exists());
    desk.feed("ingest", "start,caller\n2026-01-05 10:00:00,1002\n")
        .ends(0)
        .warns("assumed no country and time zone UTC");
    assert_eq!(fs::metadata(desk.store()).unwrap().permissions().mode() & 0o777, 0o600);
    desk.run("init --country EC").ends(1).warns("already holds data");
}

#[test]
fn a_team_s_store_is_open_to_its_group() {
    let desk = Desk::bare();
    desk.ok("init --country ec --timezone utc --team");
    for file in ["fraud.db", "fraud.db-lock"] {
        assert_eq!(fs::metadata(desk.path(file)).unwrap().permissions().mode() & 0o777, 0o660);
    }
}

#[test]
fn a_newer_store_and_a_stranger_s_file_are_refused_untouched() {
    let newer = Desk::example();
    let other_database = Desk::bare();
    let text = Desk::bare();
    Connection::open(newer.store()).unwrap().execute_batch("PRAGMA user_version = 999").unwrap();
    Connection::open(other_database.store()).unwrap().execute_batch("CREATE TABLE recipes (name)").unwrap();
    fs::write(text.store(), HEADER.repeat(50)).unwrap();
    for (desk, cause) in
        [(newer, "from a newer Centinela"), (other_database, "not a Centinela store"), (text, "not a Centinela store")]
    {
        let before = fs::read(desk.store()).unwrap();
        for command in ["cases", "init --country EC", "ingest"] {
            desk.run(command).ends(1).warns(cause);
        }
        assert!(fs::read(desk.store()).unwrap() == before);
    }
}

#[test]
fn the_audit_log_cannot_be_rewritten() {
    let desk = Desk::example();
    let store = Connection::open(desk.store()).unwrap();
    for sql in
        ["DELETE FROM audit", "UPDATE audit SET by = 'nobody'", "REPLACE INTO audit VALUES (1, 0, '', '', '', '')"]
    {
        assert!(store.execute(sql, []).unwrap_err().to_string().contains("append-only"), "{sql}");
    }
    assert_eq!(
        desk.fields("audit", "action target"),
        ["init store", "load cells", "load subscribers", "load list stolen"]
    );
}

#[test]
fn writers_that_start_together_make_one_store_and_store_each_record_once() {
    let desk = Desk::bare();
    let rows: String =
        (0..3000).map(|n| format!("{},5,+5939900{:05},1002,,,\n", 1_767_600_000 + n * 30, n % 40)).collect();
    fs::write(desk.path("calls.csv"), [HEADER, &rows].concat()).unwrap();
    let writers: Vec<_> = (0..4).map(|_| desk.spawn("ingest calls.csv --json")).collect();
    let stored: u64 =
        writers.into_iter().map(|writer| finish(writer).ends(0).objects()[0]["stored"].as_u64().unwrap()).sum();
    assert_eq!((stored, desk.json("records").len()), (3000, 3000));
}

#[test]
fn wrong_usage_exits_with_2() {
    let desk = Desk::bare();
    for line in [
        "frobnicate",
        "case close 1",
        "case close 1 --as maybe",
        "init --country Ecuador",
        "init --timezone Mars/Olympus",
        "report",
    ] {
        desk.run(line).ends(2);
    }
    desk.run("").ends(1).warns("needs a terminal");
}
