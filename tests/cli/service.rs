//! Following a file, `serve`, and keeping house.

use std::fs;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::{Child, Command, Stdio};

use serde_json::Value;

use crate::support::{Desk, Running, data, eventually, finish, signal};

const HEADER: &str = "start,caller,callee\n";
const TOKEN: &str = "Authorization: Bearer a-token-of-enough-length\r\n";
const ALARM: &str = "time,subject,severity\n1767625200,0990000001,critical\n";

fn call(second: u32) -> String {
    format!("{},0990000001,0980000001\n", 1_767_625_200 + second)
}

fn stop(child: Child) -> String {
    signal(child.id(), "TERM");
    finish(child).ends(0).out
}

#[test]
fn a_file_is_followed_through_half_lines_rotation_truncation_and_a_restart() {
    let desk = Desk::new();
    let path = desk.path("calls.csv");
    let append = |text: &str| {
        fs::OpenOptions::new().append(true).create(true).open(&path).unwrap().write_all(text.as_bytes()).unwrap();
    };
    let holds = |count| eventually("the records", || desk.json("records").len() == count);
    let follower = desk.spawn("ingest --follow calls.csv --json");
    append(&format!("{HEADER}{}17676", call(1)));
    holds(1);
    append(&call(2)[5..]);
    holds(2);
    fs::rename(&path, desk.path("calls.csv.1")).unwrap();
    append(&format!("{HEADER}{}", call(3)));
    holds(3);
    fs::write(&path, format!("{HEADER}{}{}", call(4), call(5))).unwrap();
    holds(5);
    assert!(stop(follower).starts_with(r#"{"read":5,"stored":5"#));

    append(&call(6));
    let follower = desk.spawn("ingest --follow calls.csv --json");
    holds(6);
    assert!(stop(follower).starts_with(r#"{"read":1,"stored":1"#));
}

pub struct Server(pub Option<Child>, pub String);

impl Server {
    pub fn start(desk: &Desk, options: &str) -> Self {
        fs::write(desk.path("token"), "a-token-of-enough-length\n").unwrap();
        let mut child = desk.spawn(&format!("serve --listen 127.0.0.1:0 {options}"));
        let mut line = String::new();
        BufReader::new(child.stderr.as_mut().unwrap()).read_line(&mut line).unwrap();
        Self(Some(child), line.trim().split_once("http://").expect(&line).1.to_owned())
    }

    pub fn ask(&self, route: &str, fields: &str, body: &str) -> (u16, String) {
        Self::try_asking(&self.1, route, fields, body).unwrap()
    }

    /// `None` if it died first.
    pub fn try_asking(address: &str, route: &str, fields: &str, body: &str) -> Option<(u16, String)> {
        let mut stream = TcpStream::connect(address).ok()?;
        let mut reply = String::new();
        let length =
            if fields.contains("Length") { String::new() } else { format!("Content-Length: {}\r\n", body.len()) };
        write!(stream, "{route} HTTP/1.1\r\nHost: {address}\r\nConnection: close\r\n{length}{fields}\r\n{body}")
            .ok()?;
        stream.read_to_string(&mut reply).ok()?;
        Some((reply.get(9..12)?.parse().ok()?, reply.split_once("\r\n\r\n")?.1.to_owned()))
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.0.take().map(stop);
    }
}

#[test]
fn records_are_posted_and_cases_read_while_a_script_ingests_too() {
    let desk = Desk::new();
    let server = Server::start(&desk, "");
    let (status, summary) = server.ask("POST /records", "", &format!("{HEADER}{}never,1,2\n", call(1)));
    assert!(status == 200 && summary.contains(r#""stored":1"#) && summary.contains("line 3"), "{summary}");
    let form =
        "cdr=%7B%22variables%22%3A%7B%22start_epoch%22%3A%221767625300%22%2C+%22sip_from_user%22%3A%221002%22%7D%7D";
    assert_eq!((server.ask("POST /records", "", form).0, desk.json("records").len()), (200, 2));
    desk.feed("ingest", ALARM).ends(0);

    assert_eq!(
        server.ask("GET /cases?status=open", "", "").1.parse::<Value>().unwrap(),
        Value::from(desk.json("cases"))
    );
    assert!(server.ask("GET /metrics", "", "").1.contains("\ncentinela_open_cases 1\n"));
    let statuses = [
        ("GET /cases/1", ""),
        ("GET /cases/9", ""),
        ("GET /records", ""),
        ("POST /gateway", ""),
        ("GET /cases", "Origin: https://example.org\r\n"),
        ("POST /records", "Content-Length: 99000000\r\n"),
    ];
    assert_eq!(statuses.map(|(route, fields)| server.ask(route, fields, "").0), [200, 404, 405, 403, 403, 413]);
    assert_eq!(server.ask("POST /records", "", "what,is\nthis,file\n").0, 422);
}

#[test]
fn a_token_guards_everything_but_health() {
    let desk = Desk::new();
    desk.run("serve --listen 192.0.2.1:8750").ends(1).warns("needs a token");
    let server = Server::start(&desk, "--token-file token");
    let asked = [
        ("GET /health", ""),
        ("GET /cases", ""),
        ("GET /cases", "Authorization: Bearer wrong\r\n"),
        ("GET /cases", TOKEN),
    ];
    assert_eq!(asked.map(|(route, fields)| server.ask(route, fields, "").0), [200, 401, 401, 200]);
    assert_eq!(server.ask("POST /gateway", TOKEN, "{\"op\":\"POLL\"}\n"), (200, "{\"directives\":[]}\n".into()));
}

#[test]
fn a_spooled_file_is_taken_and_its_case_announced_after_a_retry() {
    let desk = Desk::new();
    let webhook = TcpListener::bind("127.0.0.1:0").unwrap();
    fs::create_dir(desk.path("in")).unwrap();
    let _server = Server::start(&desk, &format!("--spool in --webhook http://{}/", webhook.local_addr().unwrap()));
    for (name, text) in [("in/alarm.csv", ALARM), ("in/junk.txt", "junk\n"), ("in/more.csv.part", ALARM)] {
        fs::write(desk.path(name), text).unwrap();
    }
    let mut slow = fs::File::create(desk.path("in/a-slow.csv")).unwrap();
    slow.write_all(HEADER.as_bytes()).unwrap();
    for status in ["500 Oops", "200 OK"] {
        let mut stream = BufReader::new(webhook.accept().unwrap().0);
        let mut request = Vec::new();
        stream.read_until(b'}', &mut request).unwrap();
        assert!(String::from_utf8(request).unwrap().contains(r#""subject":"+593990000001""#));
        write!(stream.get_mut(), "HTTP/1.1 {status}\r\nContent-Length: 0\r\n\r\n").unwrap();
    }
    eventually("the files' moving", || {
        desk.path("in/done/alarm.csv").exists() && desk.path("in/failed/junk.txt").exists()
    });
    assert!(desk.path("in/more.csv.part").exists() && desk.path("in/a-slow.csv").exists());
}

#[test]
fn retention_removes_old_records_and_keeps_evidence() {
    let desk = Desk::example();
    let evidence = || {
        desk.json("case show 1")[0]["records"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|record| record["evidence"] == true)
            .count()
    };
    let before = evidence();
    desk.ok("settings set store.retention_days 1");
    let summary = desk.feed("ingest --json", &format!("{HEADER}{}9999-01-01 10:00,1,2\n", call(1))).objects().remove(0);
    assert_eq!([&summary["stored"], &summary["duplicates"]], [1, 1]);
    assert!(desk.json("records").len() == 1 && before > 0 && evidence() == before);
}

#[test]
fn a_backup_is_a_whole_store_and_doctor_finds_damage() {
    let desk = Desk::example();
    desk.ok("backup copy.db");
    desk.run("backup copy.db").ends(1).warns("already there");
    assert_eq!(desk.json("cases --db copy.db"), desk.json("cases"));

    let fault = |options: &str| {
        desk.run(&format!("doctor --json {options}"))
            .objects()
            .into_iter()
            .find(|check| check["check"] == "record log")
            .unwrap()
    };
    assert_eq!(fault("--db copy.db")["ok"], true);
    rusqlite::Connection::open(desk.store())
        .unwrap()
        .execute("UPDATE record_blocks SET data = x'0100' WHERE id = (SELECT min(id) FROM record_blocks)", [])
        .unwrap();
    assert!(fault("")["detail"].as_str().unwrap().starts_with("1 block damaged"));
    let left = desk.run("records --json").ends(0).warns("a damaged block").objects().len();
    assert!((1..10).contains(&left) && desk.json("case show 1").len() == 1);
    assert_eq!(fault("--repair")["ok"], true);
    assert_eq!(desk.fields(&format!("ingest '{}'", data("calls.csv")), "duplicates"), [left.to_string()]);
    assert_eq!(desk.json("records"), desk.json("records --db copy.db"));
}

/// Answers the webhook's next request, and says whether it came with the case.
fn answer_webhook(webhook: &TcpListener, status: &str) -> bool {
    let mut stream = BufReader::new(webhook.accept().unwrap().0);
    let mut request = Vec::new();
    stream.read_until(b'}', &mut request).unwrap();
    write!(stream.get_mut(), "HTTP/1.1 {status}\r\nContent-Length: 0\r\n\r\n").unwrap();
    String::from_utf8(request).unwrap().contains("+593990000001")
}

#[test]
fn the_webhook_and_the_command_fail_apart() {
    for webhook_fails in [true, false] {
        let desk = Desk::new();
        let webhook = TcpListener::bind("127.0.0.1:0").unwrap();
        let script = desk.path("on-case");
        fs::write(&script, format!("#!/bin/sh\ncat >> told\nexit {}\n", u8::from(!webhook_fails))).unwrap();
        fs::set_permissions(&script, std::os::unix::fs::PermissionsExt::from_mode(0o700)).unwrap();
        let times_told = || fs::read_to_string(desk.path("told")).unwrap_or_default().lines().count();

        let _server =
            Server::start(&desk, &format!("--on-case ./on-case --webhook http://{}/", webhook.local_addr().unwrap()));
        desk.feed("ingest", ALARM).ends(0);
        if webhook_fails {
            assert!(answer_webhook(&webhook, "500 Oops") && answer_webhook(&webhook, "500 Oops"));
            eventually("the command", || times_told() > 0);
            assert_eq!(times_told(), 1);
        } else {
            assert!(answer_webhook(&webhook, "200 OK"));
            eventually("the command's second try", || times_told() == 2);
            webhook.set_nonblocking(true).unwrap();
            assert!(webhook.accept().is_err(), "the webhook was told again");
        }
    }
}

#[test]
#[ignore = "needs openssl"]
fn a_webhook_is_trusted_by_the_system_s_certificates() {
    let desk = Desk::new();
    let openssl = |arguments: &str| {
        let mut command = Command::new("openssl");
        command.args(arguments.split(' ')).current_dir(desk.path(""));
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
        command
    };
    let make_certificate = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key.pem -out own.pem \
        -subj /CN=webhook -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=critical,CA:FALSE";
    assert!(openssl(make_certificate).status().unwrap().success());

    let mut webhook = Running(openssl("s_server -accept 127.0.0.1:0 -cert own.pem -key key.pem").spawn().unwrap());
    let mut heard = BufReader::new(webhook.0.stdout.take().unwrap());
    let address =
        heard.by_ref().lines().find_map(|line| Some(line.unwrap().strip_prefix("ACCEPT ")?.to_owned())).unwrap();

    let mut serve = desk.command(&format!("serve --listen 127.0.0.1:0 --webhook https://{address}/"));
    let mut server = Running(serve.env("SSL_CERT_FILE", desk.path("own.pem")).stderr(Stdio::piped()).spawn().unwrap());
    let mut log = BufReader::new(server.0.stderr.take().unwrap());
    log.read_line(&mut String::new()).unwrap();
    desk.feed("ingest", ALARM).ends(0);

    let outcome = heard.lines().map(Result::unwrap).find(|line| line.starts_with("POST") || line.starts_with("ERROR"));
    assert_eq!(outcome.unwrap().trim_end(), "POST / HTTP/1.1");
}

#[test]
fn a_store_that_fails_is_not_taken_for_a_missing_case() {
    let desk = Desk::example();
    let server = Server::start(&desk, "");
    rusqlite::Connection::open(desk.store()).unwrap().execute_batch("DROP TABLE merges").unwrap();
    assert_eq!(server.ask("GET /cases/1", "", "").0, 503);
}
