//! Number resolution, between stores that stand for domains.

use std::fs;
use std::net::UdpSocket;
use std::process::Command;
use std::time::{SystemTime, UNIX_EPOCH};

use serde_json::{Value, json};

use crate::service::Server;
use crate::support::{Desk, eventually};

const CALLEE: &str = "+33296106155";
/// To that number, from +593990000001.
const IAM: &str = "0100010020010a00020a0884103392166051050a08041395930900001000";
const ACM: &str = "010006161400";
const CPG: &str = "01002c0100";
const ANM: &str = "01000900";
const REL: &str = "01000c0200028090";

fn domain(name: &str) -> Desk {
    let desk = Desk::new();
    desk.ok(&format!("domain set {name} --uri sip:gw.{name}"));
    desk
}

fn befriend(desk: &Desk, peer: &Desk, options: &str) {
    desk.ok(&format!("domain add-peer {} {options}", peer.fields("domain", "domain key")[0]));
}

fn pair() -> (Desk, Desk) {
    let a = domain("a.example");
    let b = domain("b.example");
    befriend(&a, &b, "");
    befriend(&b, &a, "");
    (a, b)
}

fn ask(desk: &Desk, op: &str, mut fields: Value) -> Value {
    fields["op"] = op.into();
    fields.as_object_mut().unwrap().entry("callee").or_insert(CALLEE.into());
    desk.feed("gateway", &format!("{fields}\n")).ends(0).objects().remove(0)
}

/// The destination's reply to a call from `origin`.
fn call(origin: &Desk, destination: &Desk, isup: &str, field: &str) -> Value {
    let iam = ask(origin, "INTRODUCE", json!({ "isup": IAM, "field": field }));
    ask(destination, "DISCLOSE", json!({ "heard": iam["isup"], "isup": isup, "field": field }))
}

fn resolve(origin: &Desk, destination: &Desk) -> Value {
    ask(origin, "LEARN", json!({ "isup": call(origin, destination, ANM, "user-to-user")["isup"] }))
}

fn now() -> u64 {
    SystemTime::now().duration_since(UNIX_EPOCH).unwrap().as_secs()
}

/// A pcap of MTP3, with the first message going one way and the rest the other.
fn capture(messages: &[&str]) -> Vec<u8> {
    let mut file = [0xa1b2_c3d4, 0x0004_0002, 0, 0, 65_535, 141].map(u32::to_le_bytes).concat();
    for (index, message) in messages.iter().enumerate() {
        let label: u32 = if index == 0 { 1 << 14 | 2 } else { 2 << 14 | 1 };
        let unit = [&[0x85][..], &label.to_le_bytes(), &hex::decode(message).unwrap()].concat();
        file.extend([now() as u32, index as u32, unit.len() as u32, unit.len() as u32].map(u32::to_le_bytes).concat());
        file.extend(unit);
    }
    file
}

#[test]
fn a_number_is_resolved_in_either_field_of_each_message_which_is_then_as_it_was() {
    let (a, b) = pair();
    let with_data = "0100090120040450425800";
    let messages = [ACM, CPG, ANM, REL, with_data];
    for (message, field) in messages.into_iter().zip(["user-to-user", "access-transport"].into_iter().cycle()) {
        let sent = call(&a, &b, message, field);
        assert!(sent["sent"] == "answer" && sent["encrypted"] == true && sent["heard"] == IAM, "{sent}");
        let learnt = ask(&a, "LEARN", json!({ "isup": sent["isup"] }));
        assert_eq!([&learnt["uri"], &learnt["isup"]], ["sip:+33296106155@gw.b.example", message]);
        assert_eq!(a.fields("domain numbers", "domain state carrier"), [format!("b.example routed {field}")]);
    }
    assert_eq!(ask(&a, "ROUTE", json!({ "time": now() + 31 * 86_400 }))["reject"], "unknown-number");
    assert_eq!(ask(&a, "LEARN", json!({ "isup": ANM }))["reject"], "no-answer");
    assert!(ask(&a, "LEARN", json!({ "isup": "01000901200904" }))["error"].is_string());
}

#[test]
fn a_number_is_resolved_in_the_audio_by_a_listener_who_joins_late() {
    let (a, b) = pair();
    let speech = |samples: usize| hex::encode((0..samples).map(|n| (n * n / 7) as u8).collect::<Vec<_>>());
    let hello = ask(&a, "INTRODUCE", json!({ "audio": speech(8000) }));
    let sent = ask(&b, "DISCLOSE", json!({ "heard": hello["audio"], "audio": speech(16_000) }));
    assert_eq!(sent["origin"], "a.example");
    assert_eq!(
        ask(&a, "LEARN", json!({ "audio": sent["audio"].as_str().unwrap()[2 * 1237..] }))["domain"],
        "b.example"
    );
    assert_eq!(ask(&b, "DISCLOSE", json!({ "heard": hello["audio"], "audio": speech(160) }))["withheld"], "no-room");
}

#[test]
fn the_destination_heeds_its_policy_and_its_subscriber() {
    let ((a, b), stranger, impostor) = (pair(), domain("c.example"), domain("a.example"));
    let outcome = |origin| {
        let reply = call(origin, &b, ANM, "user-to-user");
        assert_eq!(reply["isup"] == ANM, reply["withheld"].is_string());
        reply.get("withheld").unwrap_or(&reply["encrypted"]).to_string()
    };
    assert_eq!([outcome(&stranger), outcome(&impostor)], [r#""policy""#, r#""wrong-key""#]);
    b.ok("settings set domain.answers identified");
    assert_eq!(outcome(&stranger), "true");
    assert_eq!(resolve(&stranger, &b)["reject"], "unknown-domain");
    stranger.ok("settings set domain.sends_key false");
    assert_eq!(outcome(&stranger), "false");

    impostor.ok("settings set domain.sends_key false");
    befriend(&impostor, &b, "");
    assert_eq!(resolve(&impostor, &b)["reject"], "for-another-key");

    assert_eq!(ask(&b, "DISCLOSE", json!({ "isup": ANM }))["withheld"], "policy");
    b.ok("settings set domain.answers anyone");
    assert_eq!(ask(&b, "DISCLOSE", json!({ "isup": ANM }))["sent"], "answer");
    b.ok(&format!("domain opt-out {CALLEE}"));
    assert_eq!(outcome(&a), r#""opted-out""#);
}

#[test]
fn a_ticket_is_verified_later_and_a_forged_or_expired_one_raises_an_alarm() {
    let (a, b) = pair();
    let ticket = || {
        resolve(&a, &b);
        ask(&a, "ROUTE", json!({}))["ticket"].clone()
    };
    let show = |ticket: &Value, callee: &str, days: u64| {
        let message =
            json!({ "domain": "a.example", "callee": callee, "ticket": ticket, "time": now() + days * 86_400 });
        ask(&b, "TICKET", message)["reject"].clone()
    };
    let one = ticket();
    assert_eq!(show(&one, CALLEE, 29), Value::Null);
    assert_eq!([show(&one, "+33296106156", 0), show(&one, CALLEE, 31)], ["forged-ticket", "expired-ticket"]);
    assert_eq!(b.fields("alarms", "rule subject severity"), ["resolution a.example high", "resolution a.example low"]);
    b.ok("settings set domain.ticket domain");
    assert_eq!(show(&ticket(), "+33296106156", 0), Value::Null);
    assert!(!fs::read(a.store()).unwrap().windows(36).any(|text| *text == *one.as_str().unwrap().as_bytes()));
}

#[test]
fn a_bad_signature_teaches_nothing_and_a_second_domain_contests_the_number() {
    let ((a, b), c) = (pair(), domain("c.example"));
    let sent = call(&a, &b, ANM, "user-to-user");
    assert_eq!(ask(&a, "LEARN", json!({ "isup": sent["isup"], "callee": "+33296106156" }))["reject"], "bad-signature");
    assert_eq!(
        (a.fields("alarms", "subject case"), a.json("domain numbers").len()),
        (vec!["+33296106156 null".into()], 0)
    );

    befriend(&a, &c, "");
    befriend(&c, &a, "");
    assert_eq!([&resolve(&a, &b)["contested"], &resolve(&a, &c)["contested"]], [false, true]);
    assert_eq!(a.fields("cases", "subject fraud_type"), [format!("{CALLEE} route-hijack")]);
    assert_eq!(ask(&a, "ROUTE", json!({}))["reject"], "contested");
    a.ok(&format!("domain forget {CALLEE} --domain b.example"));
    assert_eq!(ask(&a, "ROUTE", json!({}))["domain"], "c.example");
}

#[test]
fn a_long_answer_goes_by_pointer_which_is_followed_only_to_a_configured_peer() {
    let (a, b) = pair();
    b.ok("domain set b.example --uri sips:border-controller-7.interconnect.b.example:5061;transport=tls");
    assert_eq!(resolve(&a, &b)["reject"], "peer-has-no-url");
    let server = Server::start(&b, "--token-file token");
    befriend(&a, &b, &format!("--url http://{}", server.1));
    assert_eq!(resolve(&a, &b)["fetching"], "b.example");
    eventually("the answer", || ask(&a, "ROUTE", json!({}))["uri"].as_str().is_some_and(|uri| uri.ends_with("=tls")));
    assert_eq!(server.ask("GET /answers/00", "", "").0, 404);
}

#[test]
fn a_capture_teaches_once_even_if_the_key_file_comes_later() {
    let (a, b) = pair();
    let sent = call(&a, &b, ACM, "access-transport");
    fs::write(a.path("calls.pcap"), capture(&[IAM, sent["isup"].as_str().unwrap(), ANM, REL])).unwrap();
    assert_eq!(a.fields("ingest calls.pcap --key-file elsewhere", "stored"), ["2"]);
    assert_eq!(a.json("domain numbers").len(), 0);
    assert_eq!(a.fields("ingest calls.pcap", "duplicates"), ["2"]);
    assert_eq!(a.fields("domain numbers", "number domain"), [format!("{CALLEE} b.example")]);
}

#[test]
#[ignore = "needs tshark"]
fn tshark_decodes_the_isup_of_a_resolved_call() {
    let (a, b) = pair();
    let iam = ask(&a, "INTRODUCE", json!({ "isup": IAM }));
    let replies = [(ACM, "user-to-user"), (CPG, "access-transport"), (ANM, "user-to-user"), (REL, "access-transport")]
        .map(|(message, field)| call(&a, &b, message, field));
    let messages: Vec<_> = [&iam].into_iter().chain(&replies).map(|reply| reply["isup"].as_str().unwrap()).collect();
    fs::write(a.path("calls.pcap"), capture(&messages)).unwrap();
    let fields = "isup.message_type isup.called isup.cause_indicator isup.user_to_user_info \
                  isup.access_transport_parameter_field q931.user.protocol_discriminator _ws.expert";
    let mut tshark = Command::new("tshark");
    tshark
        .args(["-T", "fields", "-r"])
        .arg(a.path("calls.pcap"))
        .args(fields.split(' ').flat_map(|field| ["-e", field]));
    let decoded = String::from_utf8(tshark.output().unwrap().stdout).unwrap();
    let rows: Vec<Vec<_>> = decoded.lines().map(|line| line.split('\t').collect()).collect();
    assert_eq!(rows.iter().map(|row| row[..3].concat()).collect::<Vec<_>>(), ["133296106155", "6", "44", "9", "1216"]);
    for (row, message) in rows.iter().zip(messages) {
        let field = row[3..5].concat();
        assert!(
            field.contains("00c39e") && message.ends_with(&format!("{field}00")) && row[5..] == ["0x00", ""],
            "{row:?}"
        );
    }
}

#[test]
#[ignore = "needs dig"]
fn dig_gets_the_naptr_record_and_a_stranger_does_not() {
    let (a, b) = pair();
    resolve(&a, &b);
    let port = UdpSocket::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port().to_string();
    let _server = Server::start(&a, &format!("--enum-listen 127.0.0.1:{port} --enum-peer 127.0.0.1"));
    let dig = |from: &str, name: &str| {
        let output = Command::new("dig").args(["@127.0.0.1", "-p", &port, "-b", from, "NAPTR", name]).output().unwrap();
        String::from_utf8(output.stdout).unwrap()
    };
    let name = "5.5.1.6.0.1.6.9.2.3.3.e164.arpa";
    assert!(dig("127.0.0.1", name).contains(r#"100 10 "u" "E2U+sip" "!^.*$!sip:+33296106155@gw.b.example!" ."#));
    for (from, name, status) in [
        ("127.0.0.2", name, "REFUSED"),
        ("127.0.0.1", "3.3.e164.arpa", "NOERROR"),
        ("127.0.0.1", "4.4.e164.arpa", "NXDOMAIN"),
        ("127.0.0.1", "b.example", "REFUSED"),
    ] {
        let reply = dig(from, name);
        assert!(reply.contains(&format!("status: {status}")) && reply.contains("ANSWER: 0"), "{reply}");
    }
}

/// Asks for the NAPTR records of a name, and gives the reply's code and its bytes as text.
fn ask_enum(desk: &Desk, name: &str) -> (u8, String) {
    let address = UdpSocket::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    let _server = Server::start(desk, &format!("--enum-listen {address} --enum-peer 127.0.0.1"));
    let mut query = vec![0, 1, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0];
    for label in name.split('.') {
        query.push(label.len() as u8);
        query.extend(label.bytes());
    }
    query.extend([0, 0, 35, 0, 1]);

    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    socket.set_read_timeout(Some(std::time::Duration::from_mins(1))).unwrap();
    socket.send_to(&query, address).unwrap();
    let mut reply = [0; 512];
    let length = socket.recv(&mut reply).unwrap();
    (reply[3] & 0x0f, String::from_utf8_lossy(&reply[..length]).into_owned())
}

#[test]
fn a_domains_entries_are_learnt_and_served_in_order_of_preference() {
    let (a, b) = pair();
    b.ok("domain set b.example --uri sip:one.example --uri sip:two.example");
    let uris = json!(["sip:+33296106155@one.example", "sip:+33296106155@two.example"]);
    assert_eq!(resolve(&a, &b)["uris"], uris);
    let route = ask(&a, "ROUTE", json!({}));
    assert!(route["uri"] == uris[0] && route["uris"] == uris, "{route}");

    let (_, records) = ask_enum(&a, "5.5.1.6.0.1.6.9.2.3.3.e164.arpa");
    assert!(records.find("@one.example").unwrap() < records.find("@two.example").unwrap());
    b.run(&format!("domain set b.example{}", " --uri sip:gw".repeat(5))).ends(1).warns("one to four");
}

#[test]
fn a_private_number_is_resolved_within_its_context() {
    const PRIVATE: &str = "4021;phone-context=acme.example";
    let (a, b) = pair();
    let iam = ask(&a, "INTRODUCE", json!({ "isup": IAM }));
    let disclose = || ask(&b, "DISCLOSE", json!({ "callee": PRIVATE, "heard": iam["isup"], "isup": ANM }));
    let answer = disclose()["isup"].clone();

    assert_eq!(ask(&a, "LEARN", json!({ "isup": answer }))["reject"], "private-number");
    assert!(a.json("alarms").is_empty());
    let learnt = ask(&a, "LEARN", json!({ "callee": "tel:40-21;phone-context=ACME.example", "isup": answer }));
    assert_eq!(learnt["uri"], format!("sip:{PRIVATE}@gw.b.example;user=phone"));

    let ticket = ask(&a, "ROUTE", json!({ "callee": PRIVATE }))["ticket"].clone();
    assert!(
        ask(&b, "TICKET", json!({ "callee": PRIVATE, "domain": "a.example", "ticket": ticket }))["expires"].is_string()
    );
    assert_eq!(ask(&a, "ROUTE", json!({ "callee": "4021;phone-context=+33" }))["reject"], "unknown-number");
    assert!(ask(&a, "ROUTE", json!({ "callee": "4021" }))["error"].as_str().unwrap().contains("phone-context"));
    assert!(ask_enum(&a, "1.2.0.4.acme.example.e164.arpa").1.contains(PRIVATE));
    assert_eq!(ask_enum(&a, "example.e164.arpa").0, 0);

    b.feed("load subscribers -", &format!("number,name\n{CALLEE},Bernard\n{PRIVATE},Reception\n")).ends(0);
    assert_eq!(disclose()["sent"], "answer");
    b.ok(&format!("domain opt-out '{PRIVATE}'"));
    assert_eq!(disclose()["withheld"], "opted-out");
}
