//! The authentication centre's procedures, through the gateway.

use serde_json::json;

use crate::console::Terminal;
use crate::handset::{Handset, hex};
use crate::support::{Desk, HEADER};
use crate::switch::Switch;

const MIN: &str = "0990000001";
const NUMBER: &str = "0980000001";

/// It has the SSD, and not the A-key.
fn clone_of(handset: &Handset) -> Handset {
    Handset { key: 0x0123_4567_89ab_cdef, ..handset.clone() }
}

fn statuses(desk: &Desk) -> Vec<String> {
    desk.fields("actions", "kind status")
}

#[test]
fn an_ssd_update_from_the_case_screen_shuts_out_a_clone_that_copied_the_ssd() {
    let desk = Desk::example();
    let (mut switch, mut owner) = desk.in_service(MIN);
    let mut clone = clone_of(&owner);
    assert_eq!(switch.call(&mut clone, NUMBER), None);

    let mut console = Terminal::run(&desk, &[]);
    console
        .shows("cloning")
        .press("\rx\r")
        .shows("ssd-update?")
        .press("\r")
        .press("x\r")
        .shows("ssd-update?")
        .press("y")
        .shows("is pending");
    assert_eq!(
        desk.fields("actions", "id kind target status case"),
        ["1 ssd-update +593990000001 pending 1"],
        "Enter alone cancels"
    );
    let [directive] = switch.poll().try_into().unwrap();
    assert_eq!((switch.poll().len(), statuses(&desk)), (0, vec!["ssd-update sent".into()]));
    let report = switch.obey(&mut owner, &directive).unwrap();
    assert_eq!(switch.send(report), json!({}));

    assert_eq!(switch.call(&mut owner, NUMBER), None);
    assert_eq!(switch.call(&mut clone, NUMBER).as_deref(), Some("authr-mismatch"));
    console
        .shows("The old SSD is shut out")
        .press("l")
        .shows("deny authr-mismatch")
        .press("q")
        .ends_with_the_terminal_restored();
    assert_eq!(statuses(&desk), ["ssd-update succeeded"]);
    assert_eq!(desk.json("case show 1")[0]["recommendations"][0], "ssd-update");
}

#[test]
fn a_clone_with_the_a_key_leads_to_a_new_one_which_shuts_it_out() {
    let desk = Desk::example();
    let (mut switch, mut owner) = desk.in_service(MIN);
    desk.ok(&format!("act ssd-update {MIN}"));
    switch.context = json!({ "time": "2026-01-06T09:00:00-05:00" });
    switch.direct(&mut owner);
    let mut clone = owner.clone();
    assert_eq!(switch.call(&mut clone, NUMBER), None);
    desk.feed(
        "ingest",
        &format!("{HEADER}2026-01-06 10:00:01,600,{MIN},1,,101,\n2026-01-06 10:02:00,60,{MIN},2,,201,\n"),
    )
    .ends(0);
    assert_eq!(desk.json("case show 1")[0]["recommendations"][0], "new-a-key");

    let digits = desk.fields("act new-a-key +593990000001", "a_key").remove(0);
    owner = Handset::new(MIN, digits[..20].parse().unwrap());
    assert_eq!(owner.key_digits(), digits);
    assert_eq!(switch.call(&mut clone, NUMBER).as_deref(), Some("authr-mismatch"));
    assert_eq!(switch.call(&mut Handset { ssd: 0, ..clone.clone() }, NUMBER).as_deref(), Some("ssd-update-failed"));
    assert_eq!(switch.call(&mut owner, NUMBER), None);
    assert_eq!(switch.call(&mut clone, NUMBER).as_deref(), Some("authr-mismatch"));
    assert_eq!(statuses(&desk), ["ssd-update succeeded", "new-a-key succeeded"]);
    assert_eq!(desk.json("case show 1")[0]["recommendations"][0], "ssd-update");
    assert!(
        !(desk.ok("audit") + &desk.ok("actions --json") + &desk.ok("report case-detail --format json"))
            .contains(&digits[..20])
    );
}

#[test]
fn every_access_is_signed_and_each_failure_reaches_the_rules() {
    let desk = Desk::new();
    let (mut switch, handset) = desk.in_service(MIN);
    for (access, digits) in
        [("registration", ""), ("termination", ""), ("origination", "*20#"), ("origination", NUMBER)]
    {
        assert_eq!(switch.ask(&handset, access, digits), json!({}));
    }
    let mut redialled = handset.request("origination", NUMBER, 7);
    redialled["digits"] = "0980000002".into();
    switch.context = json!({ "time": "2026-01-06T09:00:00Z" });
    assert_eq!(
        [switch.send(redialled.clone()), switch.send(redialled)],
        [0; 2].map(|_| json!({ "deny": "authr-mismatch" }))
    );
    assert_eq!(switch.ask(&Handset { esn: 1, ..handset }, "registration", ""), json!({ "deny": "min-esn-mismatch" }));
    assert_eq!(desk.fields("cases", "subject fraud_type score"), ["+593990000001 cloning 60"]);
    assert_eq!(switch.ask(&Handset::new("0990000009", 1), "registration", ""), json!({ "deny": "unknown-min" }));
}

#[test]
fn a_clone_s_failures_neither_cut_off_the_true_handset_nor_spoil_its_update() {
    let desk = Desk::new();
    let (mut switch, mut owner) = desk.in_service(MIN);
    let mut clone = clone_of(&owner);
    desk.ok(&format!("act ssd-update {MIN}"));
    for _ in 0..5 {
        assert_eq!(switch.call(&mut clone, NUMBER).as_deref(), Some("ssd-update-failed"));
    }
    assert_eq!(
        (desk.fields(&format!("ac show {MIN}"), "lockout"), statuses(&desk)),
        (vec!["true".into()], vec!["ssd-update failed".into()])
    );

    let orders = switch.ask(&owner, "origination", NUMBER);
    let report = switch.obey(&mut owner, &orders).unwrap();
    switch.call(&mut clone, NUMBER);
    assert_eq!(switch.send(report), json!({}));
    assert_eq!((switch.call(&mut owner, NUMBER), statuses(&desk)), (None, vec!["ssd-update succeeded".into()]));
    assert_eq!(desk.fields(&format!("ac show {MIN}"), "lockout ssd_failures ssd_status"), ["false 0 idle"]);
}

#[test]
fn a_mobile_that_never_authenticates_is_locked_out_until_reset() {
    let desk = Desk::new();
    let mut handset = desk.provision(MIN);
    let mut switch = desk.switch();
    let denials: Vec<_> = (0..4).filter_map(|_| switch.call(&mut clone_of(&handset), NUMBER)).collect();
    assert_eq!(denials, ["ssd-update-failed", "ssd-update-failed", "ssd-update-failed", "ssd-update-lockout"]);
    assert_eq!(switch.call(&mut handset, "911"), None);
    desk.ok(&format!("ac reset {MIN}"));
    assert_eq!(switch.call(&mut handset, NUMBER), None);
}

#[test]
fn a_handset_that_a_clone_locked_out_gets_back_by_itself() {
    let desk = Desk::new();
    let mut handset = desk.provision(MIN);
    let mut switch = desk.switch();
    (0..3).for_each(|_| drop(switch.call(&mut clone_of(&handset), NUMBER)));
    assert_eq!(switch.call(&mut handset, NUMBER).as_deref(), Some("ssd-update-lockout"));
    switch.direct(&mut handset);
    assert_eq!(switch.call(&mut handset, NUMBER), None);
}

#[test]
fn a_lost_report_and_a_clone_s_failure_together_strand_no_handset() {
    let desk = Desk::new();
    let (mut switch, mut owner) = desk.in_service(MIN);
    let mut clone = clone_of(&owner);
    desk.ok(&format!("act ssd-update {MIN}"));
    let directive = switch.poll().remove(0);
    switch.obey(&mut owner, &directive);
    assert!(switch.call(&mut clone, NUMBER).is_some());
    assert_eq!(
        (switch.call(&mut owner, NUMBER), switch.call(&mut clone, NUMBER).as_deref()),
        (None, Some("authr-mismatch"))
    );
}

#[test]
fn an_access_with_no_signature_cannot_ignore_its_challenge() {
    let desk = Desk::new();
    let (mut switch, handset) = desk.in_service(MIN);
    let silence = handset.message("ASREPORT", json!({ "unique_challenge": "no-response" }));
    switch.send(handset.message("AUTHREQ", json!({ "access": "origination", "digits": NUMBER })));
    assert_eq!(switch.send(silence.clone())["deny"], "unique-challenge-no-response");
    desk.ok(&format!("act unique-challenge {MIN}"));
    switch.poll();
    assert_eq!(switch.send(silence), json!({}));
    assert_eq!(switch.send(json!({ "op": "AUTHREQ", "digits": "911", "count": 99 })), json!({ "emergency": true }));
}

#[test]
fn a_claim_of_success_is_not_enough() {
    let desk = Desk::new();
    let (mut switch, owner) = desk.in_service(MIN);
    desk.ok(&format!("act ssd-update {MIN}"));
    let updated = Handset { ssd: owner.next_ssd(hex(&switch.poll()[0], "randssd").unwrap()), ..owner.clone() };
    assert_eq!(switch.ask(&updated, "registration", "")["deny"], "process-collision");
    let lie = owner.message("ASREPORT", json!({ "ssd_update": "successful", "unique_challenge": "failed" }));
    assert_eq!(switch.send(lie)["deny"], "unique-challenge-failed");
    assert_eq!(
        (switch.ask(&owner, "registration", "").get("deny"), switch.ask(&clone_of(&updated), "flash", "").get("deny")),
        (None, None)
    );
    assert_eq!(desk.fields(&format!("ac show {MIN}"), "ssd_status"), ["pending"]);
}

#[test]
fn an_update_for_an_absent_mobile_waits_for_its_next_access_across_a_crash() {
    let desk = Desk::new();
    let (mut switch, mut handset) = desk.in_service(MIN);
    desk.ok(&format!("act ssd-update {MIN}"));
    switch.poll();
    switch.send(
        handset.message("ASREPORT", json!({ "ssd_update": "not-attempted", "unique_challenge": "not-attempted" })),
    );
    assert_eq!((switch.poll().len(), statuses(&desk)), (0, vec!["ssd-update pending".into()]));
    let orders = switch.ask(&handset, "registration", "");
    switch = desk.switch();
    let report = switch.obey(&mut handset, &orders).unwrap();
    desk.switch().send(report);
    assert_eq!(
        (switch.ask(&handset, "registration", ""), statuses(&desk)),
        (json!({}), vec!["ssd-update succeeded".into()])
    );
}

#[test]
fn a_lost_report_times_out_and_strands_no_handset() {
    let desk = Desk::new();
    let (mut switch, mut handset) = desk.in_service(MIN);
    desk.ok(&format!("act ssd-update {MIN}"));
    switch.context = json!({ "time": "2026-01-06T09:00:00Z" });
    let directive = switch.poll().remove(0);
    switch.obey(&mut handset, &directive);
    switch.context = json!({ "time": "2026-01-06T09:10:00Z" });
    assert_eq!((switch.poll().len(), statuses(&desk)), (0, vec!["ssd-update pending".into()]));
    assert_eq!((switch.call(&mut handset, NUMBER), statuses(&desk)), (None, vec!["ssd-update succeeded".into()]));

    switch.context = json!({ "time": "2026-02-05T09:10:00Z" });
    assert!(switch.ask(&handset, "registration", "").get("randssd").is_some(), "a periodic update");
}

#[test]
fn challenges_are_ordered_by_analysts_by_flashes_and_by_the_settings() {
    let desk = Desk::new();
    let (mut switch, mut handset) = desk.in_service(MIN);
    for answerer in [&mut handset.clone(), &mut Handset { ssd: 1 << 100, ..handset.clone() }] {
        desk.ok(&format!("act unique-challenge {MIN}"));
        assert_eq!(switch.direct(answerer).get("randssd"), None);
    }
    assert_eq!(statuses(&desk), ["unique-challenge succeeded", "unique-challenge failed"]);

    let randc = handset.message("AFREPORT", json!({ "report": 3, "access": "registration" }));
    for orders in [switch.ask(&handset, "flash", ""), switch.send(randc.clone())] {
        assert_eq!(switch.obey(&mut handset, &orders).unwrap()["unique_challenge"], "successful");
    }
    desk.ok("settings set authentication.responses.randc-mismatch deny");
    assert_eq!(switch.send(randc), json!({ "deny": "randc-mismatch" }));
}

#[test]
fn two_handsets_cannot_keep_one_count() {
    let desk = Desk::new();
    let (mut switch, handset) = desk.in_service(MIN);
    let mut access = |count: u8| {
        switch.context = json!({ "count": count });
        switch.ask(&handset, "registration", "")
    };
    assert_eq!([access(62), access(63), access(0), access(0)], [0; 4].map(|_| json!({ "update_count": true })));
    assert!(access(63).get("randu").is_some() && access(9).get("randu").is_some());
    assert!(desk.fields("alarms", "reason")[0].ends_with("2 count-mismatch"));
}

#[test]
fn an_ssd_is_shared_only_when_asked_and_is_revoked_by_an_update() {
    let desk = Desk::example();
    desk.ok("settings set authentication.share_ssd true");
    let (mut switch, mut handset) = desk.in_service(MIN);
    let shared = switch.ask(&handset, "registration", "");
    assert_eq!(hex(&shared, "ssd"), Some(handset.ssd));
    assert_eq!(switch.ask(&Handset { ssd: 1 << 100, ..handset.clone() }, "registration", "").get("ssd"), None);

    desk.ok(&format!("act ssd-update {MIN}"));
    assert_eq!(switch.direct(&mut handset)["ssd_not_shared"], true);
    desk.ok(&format!("ac share {MIN} never"));
    assert_eq!(switch.poll()[0]["ssd_not_shared"], true);
    assert_eq!(switch.ask(&handset, "registration", ""), json!({}));

    let stored = [std::fs::read(desk.store()).unwrap(), std::fs::read(desk.path("fraud.db-wal")).unwrap()].concat();
    let secrets = [
        handset.key.to_be_bytes().to_vec(),
        handset.ssd.to_be_bytes()[..8].to_vec(),
        handset.key_digits().into(),
        shared["ssd"].as_str().unwrap().into(),
    ];
    assert!(secrets.iter().all(|secret| memchr::memmem::find(&stored, secret).is_none()));
}

#[test]
fn each_bad_line_gets_one_error_and_the_next_is_read() {
    let desk = Desk::new();
    let mut switch = desk.switch();
    for line in
        [&b""[..], b"\xff\xfe", b"{\"op\":\"DANCE\"}", b"{\"op\":\"POLL\",\"time\":\"soon\"}", &vec![b'['; 200_000]]
    {
        assert!(switch.line(line)["error"].is_string());
    }
    assert_eq!(switch.line(b"{\"op\":\"poll\"}"), json!({ "directives": [] }));
    assert_eq!(desk.feed("gateway", &"{\"op\":\"POLL\"}\n".repeat(20_000)).ends(0).out.lines().count(), 20_000);
}

#[test]
fn silence_after_a_randc_error_is_denied_unless_the_settings_allow_it() {
    for (denies, expected) in [(true, json!("unique-challenge-no-response")), (false, json!(null))] {
        let desk = Desk::new();
        if !denies {
            desk.ok("settings set authentication.deny_unanswered_randc false");
        }
        let (mut switch, mut handset) = desk.in_service("0990000001");
        assert_eq!(switch.call(&mut handset, "0980000001"), None);

        let reply =
            switch.send(handset.message("AFREPORT", json!({ "report": "randc-mismatch", "access": "registration" })));
        assert!(reply["randu"].is_string());
        let reply = switch.send(handset.message("ASREPORT", json!({ "unique_challenge": "no-response" })));
        assert_eq!(reply["deny"], expected);
    }
}

#[test]
fn an_ordered_count_update_leaves_a_clone_behind() {
    let desk = Desk::new();
    desk.ok("settings set authentication.update_count false");
    let (mut switch, handset) = desk.in_service("0990000001");
    let access = |switch: &mut Switch, count: u8| {
        switch.context = json!({ "count": count });
        switch.ask(&handset, "registration", "")
    };
    let report =
        |switch: &mut Switch, outcome| switch.send(handset.message("ASREPORT", json!({ "count_update": outcome })));
    assert_eq!(access(&mut switch, 7), json!({}));

    desk.ok("act update-count 0990000001");
    let [directive] = switch.poll().try_into().unwrap();
    assert_eq!((&directive["op"], &directive["update_count"]), (&json!("AUTHDIR"), &json!(true)));
    report(&mut switch, "no-response");
    assert_eq!(desk.fields("actions", "kind status"), ["update-count pending"]);

    assert_eq!(access(&mut switch, 7), json!({ "update_count": true }));
    report(&mut switch, "successful");
    assert_eq!(desk.fields("actions", "status"), ["succeeded"]);
    assert!(access(&mut switch, 7)["randu"].is_string(), "the old COUNT is a mismatch, and is challenged");
}
