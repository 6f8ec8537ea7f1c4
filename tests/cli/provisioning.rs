//! Keys, mobiles, routes and the key file.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use serde_json::json;

use crate::handset::Handset;
use crate::support::Desk;

const PUBLISHED: &str = "14142135623730950488086500";

#[test]
fn a_key_must_fit_its_esn_and_is_never_shown_again() {
    let desk = Desk::new();
    let refused = desk.feed("ac add 7645950470 --esn D75A96ED", PUBLISHED).ends(1).warns("check digits are wrong");
    desk.run("ac show 7645950470").ends(1).warns("not provisioned");
    let added = desk.feed("ac add 764-595-0470 --esn 21505936876", PUBLISHED).ends(0);
    assert_eq!(desk.fields("ac show 7645950470", "esn a_key_present ssd_status"), ["D75A96EC true initial"]);
    desk.run("ac generate 7645950470").ends(1).warns("has an A-key already");
    let shown = [refused.err, added.out, desk.ok("ac show 7645950470"), desk.ok("audit")].concat();
    assert!(!shown.contains(&PUBLISHED[..12]) && !shown.to_uppercase().contains("C442F56B"));
    assert_eq!(desk.json("ac self-test").len(), 11);
}

#[test]
fn a_held_key_moves_to_its_mobile_and_a_bad_row_keeps_no_digits() {
    let desk = Desk::new();
    let mut handset = Handset::new("0990000001", 0xfedc_ba98_7654_3210);
    let file = format!(
        "ESN;A-Key\n{:08X};{}\nD75A96ED;{PUBLISHED}\n{PUBLISHED};D75A96EC\n",
        handset.esn,
        handset.key_digits()
    );
    let loaded = desk
        .feed("ac load -", &file)
        .ends(3)
        .warns("line 3: the A-key's check digits are wrong")
        .warns("line 4: esn is not an ESN");
    assert!(!(loaded.err + &desk.ok("rejected --json")).contains(&PUBLISHED[..12]));
    desk.run(&format!("ac generate --esn {:08X}", handset.esn)).ends(1).warns("is held");

    assert!(desk.ok(&format!("ac add 0990000001 --esn {:08X}", handset.esn)).contains("from the holding register"));
    assert_eq!((desk.switch().call(&mut handset, "0980000001"), desk.json("ac held").len()), (None, 0));
    assert_ne!(handset.ssd, 0);
}

#[test]
fn a_subscriber_with_no_a_key_is_served_told_apart_and_offered_what_applies() {
    let desk = Desk::example();
    desk.run("ac add 0990000001 --esn 9F000001").ends(0).warns("without being authenticated");
    let mut switch = desk.switch();
    assert_eq!(switch.ask(&Handset::new("0990000001", 1), "registration", ""), json!({ "authenticated": false }));
    desk.run("act ssd-update 0990000001").ends(1).warns("has no A-key").warns("pin-lock");
    assert_eq!(desk.json("case show 1")[0]["recommendations"][0], "pin-lock");

    let digits = desk.ok("ac generate +593990000001");
    let mut handset = Handset::new("0990000001", digits[..20].parse().unwrap());
    assert_eq!((switch.call(&mut handset, "0980000001"), handset.key_digits() + "\n"), (None, digits));
    desk.ok("ac delete 0990000001");
    assert_eq!(desk.json("ac list").len(), 0);
}

#[test]
fn a_min_that_is_not_the_number_is_found_by_either_and_routed() {
    let desk = Desk::new();
    desk.feed("load subscribers -", "number,min,pin\n0990000001,7645950470,4321\n").ends(0);
    let (mut switch, _) = desk.in_service("7645950470");
    desk.ok("ac route add 7645950000 7645959999 hlr-north");
    desk.run("ac route add 7645959999 7645960000 hlr-south").ends(1).warns("overlaps");
    for subscriber in ["7645950470", "0990000001"] {
        assert_eq!(
            desk.fields(&format!("act unique-challenge {subscriber}"), "target min"),
            ["+593990000001 7645950470"]
        );
    }
    assert_eq!(switch.poll()[0]["hlr"], "hlr-north");
    let further: String = rusqlite::Connection::open(desk.store())
        .unwrap()
        .query_row("SELECT further FROM subscribers", [], |row| row.get(0))
        .unwrap();
    assert_eq!(further, "{}");
}

#[test]
fn without_its_key_file_the_centre_says_so_and_triage_goes_on() {
    let desk = Desk::example();
    let mut handset = desk.provision("0990000001");
    assert_eq!(fs::metadata(desk.path("fraud.db.key")).unwrap().permissions().mode() & 0o777, 0o600);
    fs::rename(desk.path("fraud.db.key"), desk.path("elsewhere")).unwrap();

    let mut switch = desk.switch();
    assert!(switch.ask(&handset, "registration", "")["error"].as_str().unwrap().contains("fraud.db.key is missing"));
    assert_eq!(switch.call(&mut handset, "911"), None);
    desk.feed("ac add 7645950470 --esn D75A96EC", PUBLISHED).ends(1).warns("is missing");
    desk.ok("case close 2 --as fraud");
    desk.ok("report case-detail");
    desk.feed("ac add 7645950470 --esn D75A96EC --key-file elsewhere", PUBLISHED).ends(0);

    fs::write(desk.path("fraud.db.key"), "ab".repeat(32)).unwrap();
    desk.run("ac generate --esn 1").ends(1).warns("another store's key file");
    fs::rename(desk.path("elsewhere"), desk.path("fraud.db.key")).unwrap();
    assert_eq!(switch.call(&mut handset, "0980000001"), None);
}
