//! Killing the binary at random moments, filling its disk, and crowding its store.
//!
//! The moments are seeded, but where they fall is the machine's doing, so each test must hold wherever that is.

use std::fs;
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{scope, sleep};
use std::time::{Duration, Instant};

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg32;

use crate::service::Server;
use crate::support::{BINARY, Desk, Running, assert_same, eventually, finish};

const NETWORK: &str = "--subscribers 250 --days 9 --seed 5";

/// With ids, opening times and profiles.
fn everything(desk: &Desk) -> Vec<String> {
    let listings = ["records --json", "alarms --json", "cases --json", "report subscriber-profiles --format csv"];
    listings.map(|listing| desk.ok(listing)).concat().lines().map(str::to_owned).collect()
}

fn timed(desk: &Desk, line: &str) -> Duration {
    let began = Instant::now();
    desk.ok(line);
    began.elapsed()
}

/// Runs the command until it ends by itself, killing it at moments that grow later. Gives how often it was killed.
fn run_through_kills(desk: &Desk, line: &str, usual: Duration, mut after_kill: impl FnMut()) -> u32 {
    let mut dice = Pcg32::seed_from_u64(9);
    for kills in 0..200 {
        let mut running = Running(desk.command(line).stdout(Stdio::null()).spawn().unwrap());
        sleep(usual.mul_f64(dice.random_range(0.02..0.1) * f64::from(1 + kills)));
        if let Some(status) = running.0.try_wait().unwrap() {
            assert!(status.success());
            return kills;
        }
        drop(running);
        after_kill();
    }
    panic!("{line} never finished");
}

fn unbroken(parts: usize) -> (Desk, Desk, Vec<String>, Duration) {
    let (network, files) = Desk::network(NETWORK, parts);
    let desk = Desk::serving(&network);
    let took = timed(&desk, &format!("ingest {}", files.join(" ")));
    assert!(desk.json("cases").len() > 5);
    (network, desk, files, took)
}

#[test]
fn an_ingest_that_is_killed_and_run_again_ends_as_an_unbroken_one() {
    let (network, whole, files, took) = unbroken(20);
    let desk = Desk::serving(&network);
    assert!(run_through_kills(&desk, &format!("ingest {}", files.join(" ")), took, || {}) > 0);
    assert_same(&everything(&desk), &everything(&whole));
}

#[test]
fn a_service_that_is_killed_keeps_what_it_answered_and_ends_as_an_unbroken_one() {
    let (network, whole, files, took) = unbroken(20);
    let desk = Desk::serving(&network);
    let mut dice = Pcg32::seed_from_u64(9);
    let mut answered = 0;
    let mut stored = 0;
    let (posted, spooled) = files.split_at(16);
    for round in 1.. {
        let mut server = Server::start(&desk, "");
        let running = Running(server.0.take().unwrap());
        let delay = took.mul_f64(dice.random_range(0.02..0.1) * f64::from(round));
        scope(|scope| {
            scope.spawn(move || (sleep(delay), drop(running)));
            while let Some(body) = posted.get(answered).map(|file| fs::read_to_string(file).unwrap())
                && let Some((200, summary)) = Server::try_asking(&server.1, "POST /records", "", &body)
            {
                stored += summary.parse::<serde_json::Value>().map_or(0, |summary| summary["stored"].as_u64().unwrap());
                answered += 1;
            }
        });
        assert!(desk.json("status")[0]["counts"]["records"].as_u64().unwrap() >= stored);
        if answered == posted.len() {
            break;
        }
    }

    fs::create_dir(desk.path("in")).unwrap();
    spooled.iter().enumerate().for_each(|(number, file)| drop(fs::copy(file, desk.path(&format!("in/{number}.csv")))));
    for taken in [1, spooled.len()] {
        let _running = Running(Server::start(&desk, "--spool in").0.take().unwrap());
        eventually("the spool", || fs::read_dir(desk.path("in/done")).unwrap().count() >= taken);
    }
    assert_same(&everything(&desk), &everything(&whole));
}

#[test]
fn a_migration_that_is_killed_leaves_the_old_store_or_the_new() {
    let enlarged = || {
        let desk = Desk::of_format(1);
        let copy =
            "INSERT INTO record_blocks SELECT NULL, bucket, first_start, last_start, records, data FROM record_blocks;";
        rusqlite::Connection::open(desk.store()).unwrap().execute_batch(&copy.repeat(3)).unwrap();
        desk
    };
    let whole = enlarged();
    let desk = enlarged();
    let mut formats = Vec::new();
    run_through_kills(&desk, "lists", timed(&whole, "lists"), || formats.push(desk.format()));
    assert!(formats.contains(&1) && formats.iter().all(|format| [1, whole.format()].contains(format)), "{formats:?}");
    assert_same(&everything(&desk), &everything(&whole));
    assert_eq!(desk.json("ac show 7645950470"), whole.json("ac show 7645950470"));
    desk.ok("doctor");
}

#[test]
fn an_ssd_update_whose_gateway_is_killed_leaves_the_handset_in_step_and_its_clone_out() {
    let desk = std::rc::Rc::new(Desk::new());
    let (mut switch, mut handset) = desk.in_service("0990000001");
    let mut dice = Pcg32::seed_from_u64(9);
    let own = desk.clone();
    // A message with no reply is sent again, whether or not its commit was made.
    switch.crashes = Some(Box::new(move || {
        dice.random_bool(0.4).then(|| (Duration::from_micros(dice.random_range(0..6000)), own.command("gateway")))
    }));
    let mut clone = handset.clone();
    for _ in 0..8 {
        clone = handset.clone();
        desk.ok("act ssd-update 0990000001");
        assert_eq!([switch.call(&mut handset, "0980000001"), switch.call(&mut handset, "0980000002")], [None, None]);
        assert_ne!(handset.ssd, clone.ssd);
    }
    assert_eq!((desk.fields("actions", "status"), desk.json("alarms")), (vec!["succeeded".to_owned(); 8], vec![]));
    assert_eq!(switch.call(&mut clone, "0980000001").as_deref(), Some("authr-mismatch"));
}

#[test]
fn a_full_disk_stops_an_ingest_cleanly_and_room_lets_it_finish() {
    let (network, whole, files, _) = unbroken(10);
    let desk = Desk::serving(&network);
    // A limit on the size of files stands in for the disk, since mounting one takes root.
    let cramped = |blocks: u32, line: &str| {
        let script =
            format!("trap '' XFSZ; ulimit -f {blocks}; exec '{BINARY}' --db '{}' {line}", desk.store().display());
        let mut shell = Command::new("sh");
        finish(shell.args(["-c", &script]).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap())
    };
    let line = format!("ingest {}", files.join(" "));
    for blocks in [200, 5000] {
        cramped(blocks, &line).ends(1).warns("the disk is full");
        desk.ok("doctor");
    }
    assert!((1..whole.json("records").len()).contains(&desk.json("records").len()));
    let copy = desk.path("copy.db");
    cramped(200, &format!("backup '{}'", copy.display())).ends(1);
    assert!(!copy.exists());
    desk.ok(&line);
    assert_same(&everything(&desk), &everything(&whole));
}

#[test]
fn an_ingest_a_gateway_and_two_analysts_write_at_once_and_nobody_is_refused() {
    let (network, files) = Desk::network(NETWORK, 30);
    let desk = &Desk::serving(&network);
    let is_done = &AtomicBool::new(false);
    desk.feed("ingest", "time,subject,severity\n1767625200,0970000001,critical\n").ends(0);
    let (mut switch, mut handset) = desk.in_service("0970000002");
    let notes = scope(|scope| {
        let analyst = |name: &'static str| {
            scope.spawn(move || {
                let note = |_: &u32| desk.run(&format!("case note 1 {name}")).ends(0).err.is_empty();
                (0..u32::MAX).take_while(|count| *count < 3 || !is_done.load(Ordering::Relaxed)).filter(note).count()
            })
        };
        let analysts = ["first", "second"].map(analyst);
        let mut ingest = desk.spawn(&format!("ingest {}", files.join(" ")));
        let mut denials = Vec::new();
        while ingest.try_wait().unwrap().is_none() {
            denials.extend(switch.ask(&handset, "origination", "0980000001").get("error").cloned());
            sleep(Duration::from_millis(5));
        }
        is_done.store(true, Ordering::Relaxed);
        let warnings = finish(ingest).ends(0).err;
        assert!(warnings.lines().all(|line| line.contains("the cap")), "{warnings}");
        assert!(denials.is_empty(), "{denials:?}");
        analysts.map(|analyst| analyst.join().unwrap()).iter().sum::<usize>()
    });
    assert_eq!(desk.fields("audit", "action").iter().filter(|action| *action == "note").count(), notes);
    assert_eq!(switch.call(&mut handset, "0980000001"), None);
}

#[test]
#[ignore = "needs strace"]
fn nothing_is_acknowledged_before_it_is_synced() {
    let desk = Desk::example();
    let traced = |line: &str| {
        let mut strace = Command::new("strace");
        strace.args(["-fy", "-e", "trace=pwrite64,write,writev,sendto,fsync,fdatasync", "-o"]).arg(desk.path("trace"));
        strace.arg(BINARY).args(line.split(' ')).env("CENTINELA_DB", desk.store());
        strace.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
    };
    let check = |acknowledgement: &str| {
        let trace = fs::read_to_string(desk.path("trace")).unwrap();
        let before: Vec<_> = trace.split_once(acknowledgement).expect(&trace).0.lines().collect();
        let last = |call: &str| before.iter().rposition(|line| line.contains(call) && line.contains("-wal>"));
        assert!(last("pwrite64(").is_some() && last("sync(") > last("pwrite64("), "{trace}");
    };
    // While it is open, no other process's closing folds the log in, which would sync it anyway.
    let _bystander = Server::start(&desk, "");
    let ussd = r#"{"op":"USSD","msisdn":"+593990000001","text":"*77*1*sip:ana@example.org#"}"#;
    for (line, input) in [("ingest", "start,caller\n1767625200,1002\n"), ("case note 1 seen", ""), ("gateway", ussd)] {
        let mut child = traced(line);
        std::io::Write::write_all(&mut child.stdin.take().unwrap(), input.as_bytes()).unwrap();
        finish(child).ends(0);
        check("write(1<");
    }
    let mut child = traced("serve --listen 127.0.0.1:0");
    let mut line = String::new();
    std::io::BufRead::read_line(&mut std::io::BufReader::new(child.stderr.as_mut().unwrap()), &mut line).unwrap();
    let address = line.trim().split_once("http://").unwrap().1;
    assert_eq!(Server::try_asking(address, "POST /records", "", "start,caller\n1767625201,1002\n").unwrap().0, 200);
    let traced = fs::read_to_string(format!("/proc/{0}/task/{0}/children", child.id())).unwrap();
    crate::support::signal(traced.trim().parse().unwrap(), "TERM");
    finish(child).ends(0);
    check("HTTP/1.1 200");
}
