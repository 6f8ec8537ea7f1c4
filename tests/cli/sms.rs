//! The SMS firewall and its blocks, through the gateway.

use serde_json::{Value, json};

use crate::support::Desk;
use crate::switch::Switch;

const REAL: &str = "740010000000001";
const MSC: &str = "593990000099";
const HONEST: &str = "447700900100";
const OTHER: &str = "12025550142";

fn query(number: u64, smsc: &str) -> Value {
    json!({ "op": "SRI_SM", "msisdn": format!("+{number}"), "smsc": smsc, "origin": smsc, "imsi": REAL, "msc": MSC })
}

fn delivery(imsi: &str, smsc: &str, origin: &str) -> Value {
    json!({ "op": "MT_FSM", "imsi": imsi, "smsc": smsc, "origin": origin, "sender": "MyBank" })
}

impl Switch {
    fn mask(&mut self, smsc: &str) -> String {
        self.send(query(593_990_000_001, smsc))["imsi"].as_str().unwrap().to_owned()
    }

    /// Why the delivery was rejected, or `delivered`.
    fn deliver(&mut self, imsi: &str, smsc: &str, origin: &str) -> String {
        let reply = self.send(delivery(imsi, smsc, origin));
        assert!(reply.get("reject").is_some() || reply == json!({ "imsi": REAL, "msc": MSC }), "{reply}");
        reply["reject"].as_str().unwrap_or("delivered").to_owned()
    }

    fn at(&mut self, clock: &str) -> &mut Self {
        self.context = json!({ "time": format!("2026-03-02T{clock}:00Z") });
        self
    }
}

fn with_settings(settings: &str) -> Desk {
    let desk = Desk::new();
    desk.feed("settings load -", settings).ends(0);
    desk
}

#[test]
fn a_mask_serves_its_smsc_for_its_life_and_across_a_restart() {
    let desk = Desk::new();
    let mut switch = desk.switch();
    let mask = switch.at("10:00").mask(HONEST);
    let second = switch.mask(HONEST);
    assert!(mask.len() == 15 && mask.starts_with("74001") && mask != REAL && mask != second);

    let mut switch = desk.switch();
    for clock in ["10:00", "10:01", "11:00"] {
        assert_eq!(switch.at(clock).deliver(&mask, HONEST, &format!("+{HONEST}")), "delivered");
    }
    assert_eq!(desk.json("alarms").len(), 0);
    assert_eq!(switch.at("11:01").deliver(&mask, HONEST, HONEST), "expired-mask");
}

#[test]
fn each_rejection_has_its_reason_and_the_asker_is_the_culprit() {
    let desk = Desk::new();
    let mut switch = desk.switch();
    let mask = switch.at("10:00").mask(OTHER);
    assert_eq!(switch.at("10:05").deliver(&mask, HONEST, HONEST), "different-smsc");
    assert_eq!(switch.deliver(&mask, OTHER, HONEST), "address-mismatch");
    assert_eq!(switch.deliver(REAL, OTHER, OTHER), "real-imsi");
    assert_eq!(switch.deliver("740019999999999", OTHER, OTHER), "unknown-imsi");

    assert_eq!(desk.fields("cases", "subject fraud_type alarms"), ["+12025550142 sms-spoofing 4"]);
    assert!(desk.ok("case show 1").contains("+12025550142 asked for the route, and 5 min later"));
}

#[test]
fn declared_addresses_and_ranges_are_one_smsc() {
    let desk = with_settings("[sms.declared]\n\"+447700900100\" = [\"+447700900555\", \"+4477009002*\"]\n");
    let mut switch = desk.switch();
    let mask = switch.mask(HONEST);
    assert_eq!(switch.deliver(&mask, "447700900555", "447700900234"), "delivered");
    assert_eq!(switch.deliver(&mask, "447700900300", "447700900300"), "different-smsc");
}

#[test]
fn a_submission_must_come_from_where_the_hlr_has_the_sender() {
    let desk = Desk::new();
    let mut switch = desk.switch();
    let mut submit = |origin, msc: Option<&str>| {
        switch.send(json!({ "op": "MO_FSM", "sender": "0990000001", "origin": origin, "msc": msc }))
    };
    assert_eq!([submit(MSC, Some(MSC)), submit(OTHER, None)], [json!({}), json!({})]);
    assert_eq!(submit(OTHER, Some(MSC))["reject"], "spoofed-sender");
}

#[test]
fn a_rejection_can_be_silent_or_only_watched() {
    let desk = with_settings("sms.mode = \"discard\"");
    let mut switch = desk.switch();
    let mask = switch.mask(OTHER);
    assert_eq!(
        switch.send(delivery(&mask, HONEST, HONEST)),
        json!({ "reject": "different-smsc", "treatment": "discard" })
    );
    desk.feed("settings load -", "sms.mode = \"watch\"").ends(0);
    assert_eq!(switch.send(delivery(&mask, HONEST, HONEST))["imsi"], REAL);
    assert_eq!(desk.fields("alarms", "rule count"), ["sms-spoofing 2"]);
}

#[test]
fn a_block_holds_from_the_next_message_counts_and_can_be_undone() {
    let desk = Desk::new();
    let mut switch = desk.switch();
    let mask = switch.mask(OTHER);
    let bystander = switch.mask(HONEST);
    let blocks = [
        ("block-smsc +12025550142", "blocked-smsc", "delivered"),
        ("block-range 1202555", "blocked-smsc", "delivered"),
        ("block-sender mybank", "blocked-sender", "blocked-sender"),
    ];
    for (block, reason, bystanders_fate) in blocks {
        let id = &desk.fields(&format!("act {block}"), "id")[0];
        assert_eq!(switch.deliver(&mask, OTHER, OTHER), reason);
        assert_eq!(switch.deliver(&bystander, HONEST, HONEST), bystanders_fate);
        desk.ok(&format!("act undo {id}"));
        assert_eq!(switch.deliver(&mask, OTHER, OTHER), "delivered");
    }
    let mut actions = desk.fields("actions", "kind status stopped");
    actions.sort();
    assert_eq!(actions, ["block-range undone 1", "block-sender undone 2", "block-smsc undone 1"]);
}

#[test]
fn harvesting_and_scanning_are_alarms_and_a_bulk_sender_is_none() {
    let desk = Desk::new();
    let ask = |smsc, count, step: u64| {
        let queries: String = (0..count).map(|n| format!("{}\n", query(593_990_000_000 + n * step, smsc))).collect();
        desk.feed("gateway", &queries).ends(0).objects()
    };
    ask(OTHER, 300, 977);
    ask("61491570110", 60, 1);
    let deliver = |route: &Value| format!("{}\n", delivery(route["imsi"].as_str().unwrap(), HONEST, HONEST));
    desk.feed("gateway", &ask(HONEST, 300, 977).iter().map(deliver).collect::<String>()).ends(0);

    let mut cases = desk.fields("cases", "subject reason");
    cases.sort();
    assert!(cases.len() == 2 && cases[0].contains("harvested") && cases[1].contains("scanned a range"), "{cases:?}");
}
