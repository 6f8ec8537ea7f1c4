//! Simulated networks through the whole path, judged by their labels.

use std::fs;

use crate::support::Desk;

fn labels(desk: &Desk, file: &str) -> Vec<csv::StringRecord> {
    csv::Reader::from_path(desk.path(file)).unwrap().records().map(Result::unwrap).collect()
}

fn simulated(country: &str, options: &str) -> Desk {
    let desk = Desk::bare();
    let zone = desk
        .fields(
            &format!("simulate net --country {country} --subscribers 300 --days 12 --evasive {options}"),
            "timezone",
        )
        .remove(0);
    desk.ok(&format!("init --country {country} --timezone {zone}"));
    desk.furnish("net");
    desk.ok("list load barred net/barred.csv");
    desk
}

#[test]
fn every_incident_is_a_case_and_no_honest_line_is() {
    for country in ["EC", "ES", "IN"] {
        let desk = simulated(country, "--gzip");
        desk.ok("ingest net/calls.csv.gz net/auth.csv net/external.csv");
        let result = desk.json("backtest --labels net/fraud.csv").remove(0);
        assert_eq!(result["labels"]["faults"], serde_json::json!([]), "{country}");
        assert_eq!(result["total"]["today"], labels(&desk, "net/fraud.csv").len(), "{country}");
        assert!(labels(&desk, "net/honest.csv").len() >= 30);
    }
}

#[test]
fn overlapping_parts_give_what_the_whole_gives() {
    let whole = simulated("EC", "--seed 7");
    let parts = simulated("EC", "--seed 7");
    let calls = fs::read_to_string(whole.path("net/calls.csv")).unwrap();
    assert!(calls == fs::read_to_string(parts.path("net/calls.csv")).unwrap(), "one seed gives one network");
    whole.ok("ingest net/calls.csv");

    let lines: Vec<_> = calls.split_inclusive('\n').collect();
    for first in (1..lines.len()).step_by(4500) {
        parts.feed("ingest", &[&lines[..1], &lines[first..lines.len().min(first + 4800)]].concat().concat()).ends(0);
    }
    assert!(whole.json("records") == parts.json("records"));
    // Ids follow the order of arrival.
    for (listing, fields) in
        [("alarms", "rule subject time count score reason"), ("cases", "fraud_type score alarms exposure")]
    {
        let [mut whole, mut parts] = [&whole, &parts].map(|desk| desk.fields(listing, fields));
        whole.sort();
        parts.sort();
        assert_eq!(whole.join("\n"), parts.join("\n"));
    }
}

#[test]
fn every_rule_gives_the_same_alarms_and_cases_whatever_the_size_of_the_batches() {
    let results = |parts| {
        let (network, files) = Desk::network("--subscribers 300 --days 12 --seed 11 --evasive", parts);
        let desk = Desk::serving(&network);
        desk.ok(&format!("ingest {}", files.join(" ")));
        desk.alarms_and_cases()
    };
    let whole = results(1);
    assert!(whole.len() > 50);
    for parts in [7, 150] {
        crate::support::assert_same(&results(parts), &whole);
    }
}
