//! Times the console on a large store, during an ingest: `cargo bench --bench console`.

#![allow(clippy::unwrap_used, reason = "a panic is how a test or a benchmark fails")]

use std::io::{Read, Write};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use portable_pty::{CommandBuilder, PtySize, native_pty_system};

const BINARY: &str = env!("CARGO_BIN_EXE_centinela");
/// Follows the selected case's place in the queue.
const QUEUE: &str = " of the first";

/// 100,000 open cases of ten alarms each.
const FILL: &str = "
    CREATE TEMP TABLE n AS WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 1000000) SELECT i, 1 + i % 100000 AS c FROM n;
    INSERT INTO cases (subject, fraud_type, score, reason, opened) SELECT '+346' || (10000000 + i), 'cloning', 50 + i % 50, 'Filler', 1767000000 + i FROM n WHERE i <= 100000;
    INSERT INTO case_members (case_id, member, kind, since) SELECT id, subject, 'line', opened FROM cases;
    INSERT INTO alarms (rule, subject, topic, time, last_time, since, count, strongest, score, fraud_type, reason, case_id)
    SELECT 'external', '+346' || (10000000 + c), i, 1766000000 + i, 1766000000 + i, 1766000000 + i, 1, 60, 60, 'cloning', 'Filler', c FROM n;";

fn main() {
    let scratch = tempfile::tempdir().unwrap();
    let store = scratch.path().join("bench.db");
    let centinela = |arguments: &str| {
        let mut command = Command::new(BINARY);
        command
            .current_dir(&scratch)
            .env("CENTINELA_DB", &store)
            .args(arguments.split(' '))
            .stdout(Stdio::null())
            .spawn()
            .unwrap()
    };
    for arguments in ["init --country EC --timezone America/Guayaquil", "simulate . --records 8000000"] {
        assert!(centinela(arguments).wait().unwrap().success());
    }
    rusqlite::Connection::open(&store).unwrap().execute_batch(FILL).unwrap();
    let mut ingest = centinela("ingest calls.csv");

    let terminal = native_pty_system().openpty(PtySize { rows: 45, cols: 160, ..PtySize::default() }).unwrap();
    let mut command = CommandBuilder::new(BINARY);
    command.env("CENTINELA_DB", &store);
    let mut output = terminal.master.try_clone_reader().unwrap();
    let mut keyboard = terminal.master.take_writer().unwrap();
    let (mut screen, mut bytes) =
        (vt100::Parser::new(45.try_into().unwrap(), 160.try_into().unwrap(), 0), vec![0; 1 << 16]);
    // The ingest's new cases push the selected one down the queue, so any later place will do.
    let mut wait_for = |text: &str, least_place: u32| loop {
        let contents = screen.screen().contents();
        let place = contents.split_once(QUEUE).and_then(|(before, _)| before.rsplit(' ').next()?.parse().ok());
        if contents.contains(text) && place.unwrap_or(0) >= least_place {
            return place.unwrap_or(0);
        }
        let count = output.read(&mut bytes).unwrap();
        screen.process(&bytes[..count]);
    };
    let began = Instant::now();
    let mut console = terminal.slave.spawn_command(command).unwrap();
    let mut place = wait_for(QUEUE, 1);
    println!("{:28}{:5} ms", "first frame", began.elapsed().as_millis());

    let mut waits = [(); 4].map(|()| Vec::new());
    for _ in 0..15 {
        for (waits, (key, text, least_place)) in waits.iter_mut().zip([
            ("j", QUEUE, place + 1),
            ("\r", "Recommended", 0),
            ("3", "1/2,000+", 0),
            ("2", QUEUE, 1),
        ]) {
            // As a person does, who reads a screen before the next key.
            std::thread::sleep(Duration::from_millis(100));
            let began = Instant::now();
            keyboard.write_all(key.as_bytes()).unwrap();
            place = wait_for(text, least_place);
            waits.push(began.elapsed().as_millis());
        }
    }
    for (what, mut waits) in
        ["moving in the queue", "opening a case", "showing the alarms", "back to the queue"].into_iter().zip(waits)
    {
        waits.sort_unstable();
        println!("{what:28}{:5} ms at the median, {} ms at worst", waits[7], waits[14]);
    }
    assert!(ingest.try_wait().unwrap().is_none(), "the ingest ended before the keys did");
    keyboard.write_all(b"q").unwrap();
    assert!(console.wait().unwrap().success() && ingest.wait().unwrap().success());
}
