//! Every report in every format, and their totals against known data.

use serde_json::{Value, json};

use crate::support::Desk;

fn report(desk: &Desk, line: &str) -> Value {
    serde_json::from_str(&desk.ok(&format!("report {line} --format json"))).unwrap()
}

#[test]
fn each_report_runs_in_each_format_and_a_name_stays_text() {
    let desk = Desk::example();
    desk.feed("load subscribers -", "number,name\n0990000001,=1+1<script>\n").ends(0);
    desk.ok("case close 1 --as fraud");
    let names = desk.ok("report --list");
    assert_eq!(names.lines().count(), 14);
    for name in names.lines() {
        assert_eq!(report(&desk, name)["report"], name);
        assert!(!desk.ok(&format!("report {name}")).is_empty());
        let csv = desk.ok(&format!("report {name} --format csv"));
        let html = desk.ok(&format!("report {name} --format html"));
        assert!(csv::Reader::from_reader(csv.as_bytes()).records().all(|row| row.is_ok()));
        assert!(!csv.contains(",=1+1") && !html.contains("<script"), "{name}");
        desk.ok(&format!("report {name} --output report.xlsx"));
        assert!(std::fs::read(desk.path("report.xlsx")).unwrap().starts_with(b"PK"));
    }
    assert!(desk.ok("report case-detail --format html").contains("=1+1&lt;script&gt;"));
}

#[test]
fn totals_agree_with_the_listings() {
    let desk = Desk::example();
    desk.ok("case close 1 --as fraud");
    desk.ok("case close 2 --as honest");
    let totals = |name| report(&desk, name)["tables"].as_object().unwrap().values().next().unwrap()["totals"].clone();
    let sum = |listing, field: &str| {
        desk.json(listing)
            .iter()
            .filter(|row| row["fraud"] != false)
            .map(|row| row[field].as_f64().unwrap())
            .sum::<f64>()
    };
    let near = |total: &Value, expected: f64| {
        assert!((total.as_f64().unwrap() - expected).abs() < 1e-6 && expected > 0.0, "{total} {expected}");
    };

    near(&totals("cases-by-fraud-type")["exposure"], sum("cases", "exposure"));
    near(&totals("alarms-by-type")["fired"], sum("alarms", "count"));
    near(&totals("fraudulent-calls")["cost"], sum("case calls 1", "cost"));
    assert_eq!(
        ["cases", "open", "fraud", "honest"].map(|field| totals("resolution-summary")[field].clone()),
        [4, 2, 1, 1]
    );
    assert_eq!(totals("alarm-and-case-statistics")["alarms"], desk.json("alarms").len());
    assert_eq!(totals("authentication")["failures"], 4);
    assert_eq!(totals("analyst-activity")["closed_honest"], 1);
}

#[test]
fn a_period_is_read_in_the_reports_zone() {
    let desk = Desk::new();
    desk.feed("ingest", "time,subject,severity\n2026-01-05 23:00:00,0990000001,critical\n").ends(0);
    let days = |options| {
        report(&desk, &format!("alarm-and-case-statistics {options}"))["tables"]["alarms_and_cases_by_day"]["rows"]
            .clone()
    };
    assert_eq!(days("--from 2026-01-05 --to 2026-01-05")[0]["day"], "2026-01-05");
    assert_eq!(days("--to 2026-01-05 --timezone UTC"), json!([]));
    assert_eq!(days("--timezone UTC")[0]["day"], "2026-01-06");
}

#[test]
fn a_chart_says_how_many_rows_it_leaves_out() {
    let desk = Desk::new();
    let alarms: String =
        (0..70).map(|day| format!("{},09900001{day:02},high\n", 1_767_625_200 + day * 86_400)).collect();
    desk.feed("ingest", &format!("time,subject,severity\n{alarms}")).ends(0);
    let page = desk.ok("report alarm-and-case-statistics --format html");
    assert!(page.contains("The chart shows the first 62 rows. The table has 8 more."), "{page}");
}
