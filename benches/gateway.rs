//! Times `centinela gateway` on pipelined messages: `cargo bench --bench gateway`.

#![allow(clippy::unwrap_used, reason = "a panic is how a test or a benchmark fails")]

#[path = "../tests/cli/handset.rs"]
mod handset;

use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

use handset::{Handset, hex};
use serde_json::{Value, json};

const MOBILES: u64 = 300_000;

fn centinela(folder: &Path, arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_centinela"));
    command.current_dir(folder).env("CENTINELA_DB", "bench.db").args(arguments.split(' ')).stdout(Stdio::null());
    command
}

/// Sends every message down a pipe without waiting, and prints the rate, start-up included.
fn pipelined(folder: &Path, what: &str, messages: impl Iterator<Item = Value>) -> Vec<Value> {
    let input: String = messages.map(|message| message.to_string() + "\n").collect();
    let began = Instant::now();
    let mut gateway = centinela(folder, "gateway").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let mut pipe = gateway.stdin.take().unwrap();
    let writer = std::thread::spawn(move || pipe.write_all(input.as_bytes()).unwrap());
    let output = gateway.wait_with_output().unwrap().stdout;
    let seconds = began.elapsed().as_secs_f64();
    writer.join().unwrap();
    let replies: Vec<Value> = output.lines().map(|line| line.unwrap().parse().unwrap()).collect();
    println!("{what:52}{:8.0} a second", replies.len() as f64 / seconds);
    replies
}

/// One message at a time, each waiting for its reply, for as long as `goes_on`.
fn one_by_one(folder: &Path, what: &str, handsets: &[Handset], mut goes_on: impl FnMut(usize) -> bool) {
    let mut gateway = centinela(folder, "gateway").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let mut pipe = gateway.stdin.take().unwrap();
    let mut replies = BufReader::new(gateway.stdout.take().unwrap()).lines();
    let mut waits = Vec::new();
    while waits.is_empty() || goes_on(waits.len()) {
        let request = handsets[waits.len() % handsets.len()].request("registration", "", 9);
        let began = Instant::now();
        pipe.write_all(format!("{request}\n").as_bytes()).unwrap();
        assert_eq!(replies.next().unwrap().unwrap(), "{}");
        waits.push(began.elapsed().as_secs_f64() * 1000.0);
    }
    drop(pipe);
    gateway.wait().unwrap();
    waits.sort_by(f64::total_cmp);
    println!("{what:52}{:8.1} ms at the median, {:.0} ms at worst", waits[waits.len() / 2], waits[waits.len() - 1]);
}

fn main() {
    let scratch = tempfile::tempdir().unwrap();
    let folder = scratch.path();
    let run = |arguments| assert!(centinela(folder, arguments).status().unwrap().success());
    // In no order of MIN, as a network's accesses are.
    let handset = |n: u64| {
        Handset::new(&format!("098{:07}", n * 7_368_787 % MOBILES), n.wrapping_mul(0x9e37_79b9_7f4a_7c15) | 1 << 63)
    };
    let mut handsets: Vec<_> = (0..MOBILES).map(handset).collect();
    let rows = handsets.iter().map(|handset| format!("{},{:08X},{}\n", handset.min, handset.esn, handset.key_digits()));
    std::fs::write(folder.join("keys.csv"), "min,esn,a_key\n".to_owned() + &rows.collect::<String>()).unwrap();
    run("init --country EC --timezone America/Guayaquil");
    run("ac load keys.csv");
    println!("{MOBILES} mobiles, each with one message a round");

    let orders = pipelined(
        folder,
        "AUTHREQ, first access, starting an SSD update",
        handsets.iter().map(|handset| handset.request("registration", "", 1)),
    );
    handsets
        .iter_mut()
        .zip(&orders)
        .for_each(|(handset, orders)| handset.ssd = handset.next_ssd(hex(orders, "randssd").unwrap()));
    let success = json!({ "ssd_update": "successful", "unique_challenge": "successful" });
    pipelined(
        folder,
        "ASREPORT, finishing it",
        handsets.iter().map(|handset| handset.message("ASREPORT", success.clone())),
    );

    let call = |(handset, n): (&Handset, u32)| {
        let mut request = handset.request("origination", "0991234567", n + 1);
        request["digits"] = if n % 100 == 0 { "0991234568".into() } else { request["digits"].take() };
        request
    };
    let replies =
        pipelined(folder, "AUTHREQ, originations, one in a hundred denied", handsets.iter().zip(0..).map(call));
    assert_eq!(replies.iter().filter(|reply| reply.get("deny").is_some()).count() as u64, MOBILES / 100);

    one_by_one(folder, "AUTHREQ, one at a time", &handsets, |sent| sent < 2000);
    run("simulate . --records 1000000");
    let mut ingest = centinela(folder, "ingest calls.csv").spawn().unwrap();
    one_by_one(folder, "AUTHREQ, one at a time, during a bulk ingest", &handsets, |_| {
        ingest.try_wait().unwrap().is_none()
    });
    assert!(ingest.wait().unwrap().success());
    firewall(folder);
}

fn firewall(folder: &Path) {
    let smsc = |n: u64| format!("4477009{:05}", n % 500);
    let query = |n: u64| {
        let line = n * 7_368_787 % MOBILES;
        let msisdn = format!("+59398{line:07}");
        let imsi = format!("74001{line:010}");
        json!({
            "op": "SRI_SM",
            "msisdn": msisdn,
            "imsi": imsi,
            "msc": "593990000099",
            "smsc": smsc(n),
            "origin": smsc(n),
        })
    };
    let routes = pipelined(folder, "SRI_SM, from 500 SMSCs", (0..MOBILES).map(query));
    for (what, shift) in [("MT_FSM, all delivered", 0), ("MT_FSM, all from a different SMSC", 1)] {
        let delivery = |(route, n): (&Value, u64)| {
            json!({
                "op": "MT_FSM",
                "imsi": route["imsi"],
                "smsc": smsc(n),
                "origin": smsc(n),
            })
        };
        let replies = pipelined(folder, what, routes.iter().zip(shift..).map(delivery));
        assert_eq!(replies.iter().filter(|reply| reply.get("reject").is_some()).count() as u64, shift * MOBILES);
    }
}
