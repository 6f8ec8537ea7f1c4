//! Against a real NATS server on loopback.

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::process::{Command, Stdio};
use std::time::Duration;

use crate::support::{Desk, HEADER, Running, assert_same, eventually};

const NETWORK: &str = "--subscribers 400 --days 12 --seed 3";

struct Nats {
    folder: Desk,
    port: u16,
    server: Option<Running>,
}

impl Nats {
    fn new() -> Self {
        let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        let mut nats = Self { folder: Desk::bare(), port, server: None };
        nats.restart();
        nats
    }

    fn restart(&mut self) {
        self.server = None;
        let mut command = Command::new("nats-server");
        // Debian keeps it where a user's path does not look.
        command.env("PATH", format!("{}:/usr/sbin", std::env::var("PATH").unwrap()));
        command.args(["-js", "-a", "127.0.0.1", "-p", &self.port.to_string(), "-sd"]).arg(self.folder.path(""));
        self.server = Some(Running(command.stderr(Stdio::null()).spawn().unwrap()));
        eventually("NATS", || TcpStream::connect(("127.0.0.1", self.port)).is_ok());
    }

    fn option(&self) -> String {
        format!("--nats nats://127.0.0.1:{}", self.port)
    }

    /// Gives the reply.
    fn request(&self, subject: &str, payloads: &[&str]) -> String {
        let mut stream = TcpStream::connect(("127.0.0.1", self.port)).unwrap();
        write!(stream, "CONNECT {{\"verbose\":false}}\r\nSUB reply 1\r\n").unwrap();
        for payload in payloads {
            write!(stream, "PUB {subject} reply {}\r\n{payload}\r\n", payload.len()).unwrap();
        }
        let replies = BufReader::new(stream).lines().map(Result::unwrap).filter(|line| line.starts_with('{'));
        replies.take(payloads.len()).last().unwrap()
    }
}

fn start(desk: &Desk, line: &str) -> Running {
    Running(desk.command(line).spawn().unwrap())
}

fn serve(desk: &Desk, options: &str) -> Running {
    start(desk, &format!("serve --listen 127.0.0.1:0 {options}"))
}

fn stored(desk: &Desk) -> u64 {
    desk.run("status --json").objects()[0]["counts"]["records"].as_u64().unwrap()
}

#[test]
#[ignore = "needs nats-server"]
fn a_stream_is_consumed_through_kills_and_what_comes_twice_is_stored_once() {
    let mut nats = Nats::new();
    let desk = Desk::new();
    let options = format!("{} --nats-stream cdr --nats-subject cdr.>", nats.option());
    let mut service = serve(&desk, &options);
    let held = |nats: &Nats| {
        nats.request("$JS.API.STREAM.INFO.cdr", &[""]).parse::<serde_json::Value>().unwrap()["state"]["messages"]
            .as_u64()
    };
    eventually("the stream", || held(&nats).is_some());

    let call = |n| format!(r#"{{"start":{},"caller":"+5939900000{:02}","callee":"1002"}}"#, 1_767_625_200 + n, n % 50);
    let calls: Vec<_> = (0..6000).map(call).collect();
    let table = format!("{HEADER}1767625200,5,1003,1002,,,\nnever,5,1003,1002,,,\n");
    for (round, calls) in calls.chunks(2000).enumerate() {
        nats.request("cdr.calls", &calls.iter().chain(&calls[..100]).map(String::as_str).collect::<Vec<_>>());
        drop(service);
        (round == 1).then(|| nats.restart());
        service = serve(&desk, &options);
    }
    eventually("JetStream", || held(&nats).is_some());
    nats.request("cdr.more", &["what is this", &table, "nor\nthis", "esn,a_key\nD75A96EC,14142135623730950488"]);
    eventually("the acknowledgements", || held(&nats) == Some(0));
    assert_eq!(stored(&desk), 6001);
    let mut rejected = desk.fields("rejected", "line text");
    rejected.sort();
    assert_eq!(
        rejected,
        [
            "6301 what is this",
            "6302 never,5,1003,1002,,,",
            "6303 nor\nthis",
            "6304 (withheld, since it may hold a key)"
        ]
    );
}

/// Two workers must give what one process does. `mishap` may kill things after each file.
fn agree(mishap: impl Fn(usize, &mut Nats, &mut [Option<Running>; 3])) {
    let ((network, mut files), mut nats) = (Desk::network(NETWORK, 12), Nats::new());
    files.extend(["auth.csv", "external.csv"].map(|name| network.path(name).display().to_string()));
    let alone = Desk::serving(&network);
    let desk = Desk::serving(&network);
    let stores = [Desk::bare(), Desk::bare()];
    desk.ok(&format!("cluster init {} --partitions 8", nats.option()));
    let mut running = [None, None, None];
    let option = nats.option();
    for (step, file) in files.iter().enumerate() {
        for (slot, partitions) in ["0-3", "4-7"].into_iter().enumerate() {
            running[slot]
                .get_or_insert_with(|| start(&stores[slot], &format!("worker {option} --partitions {partitions}")));
        }
        running[2].get_or_insert_with(|| serve(&desk, ""));
        alone.ok(&format!("ingest {file}"));
        desk.ok(&format!("ingest {file}"));
        mishap(step, &mut nats, &mut running);
    }
    desk.ok("cluster wait --timeout 120");
    assert!(alone.json("cases").len() > 10 && stores.iter().all(|store| stored(store) > 0));
    assert_same(&desk.alarms_and_cases(), &alone.alarms_and_cases());
    assert_eq!(stored(&stores[0]) + stored(&stores[1]), stored(&alone));

    let line = alone.fields("records --limit 1", "caller").remove(0);
    for question in [format!("records --subject {line}"), format!("profile {line}")] {
        assert_eq!(desk.json(&question), alone.json(&question));
    }
    let worst = |desk: &Desk| {
        let (_, id) = desk
            .fields("cases", "exposure id")
            .iter()
            .filter_map(|row| row.split_once(' '))
            .map(|(cost, id)| (cost.to_owned(), id.to_owned()))
            .max()
            .unwrap();
        let case = desk.json(&format!("case show {id}")).remove(0);
        [case["records"].clone(), case["profile"].clone(), desk.json(&format!("case calls {id}")).into()]
    };
    assert_eq!(worst(&desk), worst(&alone));
}

#[test]
#[ignore = "needs nats-server"]
fn two_workers_give_the_cases_of_one_process() {
    agree(|_, _, _| {});
}

#[test]
#[ignore = "needs nats-server"]
fn two_workers_give_the_cases_of_one_process_though_each_part_is_killed() {
    agree(|step, nats, running| {
        std::thread::sleep(Duration::from_millis(17 * step as u64));
        match step {
            2 | 8 => running[0] = None,
            4 => running[1] = None,
            5 | 10 => nats.restart(),
            7 => running[2] = None,
            _ => {}
        }
    });
}

#[test]
#[ignore = "needs nats-server"]
fn workers_follow_the_desk_and_keep_to_their_own_partitions() {
    let mut nats = Nats::new();
    let desk = Desk::new();
    let store = Desk::bare();
    let other = Desk::bare();
    let worker = format!("worker {}", nats.option());
    desk.ok(&format!("cluster init {} --partitions 2", nats.option()));
    desk.run("records --subject 1002").ends(1).warns("whose worker is not running");
    let mut first = start(&store, &worker);
    let _service = serve(&desk, "");
    let feed = |second: u32| {
        let ran = desk.feed("ingest", &format!("{HEADER}{},5,0990000001,0980000001,,,0.5\n", 1_767_625_200 + second));
        ran.ends(0)
    };
    feed(0);
    desk.ok("cluster wait --timeout 60");
    desk.ok("list add barred number 0980000001");
    desk.ok("settings set blacklist.score 90");
    nats.server = None;
    feed(60).warns("for `centinela serve` to send");
    nats.restart();
    desk.ok("cluster wait --timeout 60");
    assert_eq!(desk.fields("cases", "subject score exposure"), ["+593990000001 90 0.5"]);

    other.run(&worker).ends(1).warns("--take-over");
    other.run(&format!("{worker} --partitions 2")).ends(1).warns("0-1");
    desk.run(&worker).ends(1).warns("the desk's store");
    store.feed("ingest", &format!("{HEADER}1767625200,5,1003,1002,,,\n")).ends(1).warns("a worker's store");
    assert_eq!(desk.fields("cluster", "part waiting"), ["desk 0", "partition-0 0", "partition-1 0"]);

    store.ok(&format!("backup '{}'", other.store().display()));
    other.run(&format!("{worker} --partitions 1")).ends(1).warns("--take-over");
    let copy = start(&other, &format!("{worker} --partitions 1 --take-over"));
    assert_eq!(first.0.wait().unwrap().code(), Some(1));
    drop(copy);
    let _copy_without_the_flag = start(&other, &format!("{worker} --partitions 1"));
    store.run(&worker).ends(1).warns("partition-1 belongs to");
    let _first = start(&store, &format!("{worker} --partitions 0"));
    feed(120);
    desk.ok("cluster wait --timeout 60");
    assert_eq!(
        (desk.fields("cases", "exposure"), desk.json("records --subject 0990000001").len()),
        (vec!["1.0".into()], 3)
    );
}
