//! Keys in, screens out, on a real store.

use crossterm::event::{KeyCode, KeyEvent};
use proptest::prelude::*;
use ratatui::Terminal;
use ratatui::backend::TestBackend;
use tempfile::TempDir;

use super::console::Console;
use super::notice::Notice;
use super::worker::{Request, answer};
use super::{render, screens};
use crate::app::{App, Change, Gateway};
use crate::model::{CaseId, Esn, Verdict};
use crate::testing::{empty_store, example_store, feed};

const SIZES: [(u16, u16); 2] = [(80, 24), (160, 45)];

struct Analyst {
    console: Console,
    app: App,
    folder: TempDir,
    serial: u64,
}

impl Analyst {
    fn at((folder, app): (TempDir, App)) -> Self {
        let mut console = Console::new(&app, screens::default_keymap(), None).unwrap();
        console.shared.store_path = "fraud.db".into();
        Self { console, app, folder, serial: 0 }
    }

    /// `\n` is Enter, `\t` Tab and `\x1b` Esc.
    fn types(&mut self, keys: &str) -> &mut Self {
        for key in keys.chars() {
            let code = match key {
                '\n' => KeyCode::Enter,
                '\t' => KeyCode::Tab,
                '\x1b' => KeyCode::Esc,
                key => KeyCode::Char(key),
            };
            self.sees(80, 24);
            if let Some(request) = self.console.press(KeyEvent::from(code)) {
                self.serial = request.serial;
                self.console.receive(answer(&mut self.app, &request));
            }
        }
        self
    }

    fn refresh(&mut self) {
        self.console.watch();
        let query = self.console.query();
        let source = self.console.screens.source();
        let request = Request { serial: self.serial, query, source, task: None, is_urgent: false };
        self.console.receive(answer(&mut self.app, &request));
    }

    /// How many rows have been read for the listing on screen.
    fn row_count(&self) -> usize {
        self.console.shared.snapshot.tables[0].rows.len()
    }

    fn sees(&mut self, width: u16, height: u16) -> String {
        let mut terminal = Terminal::new(TestBackend::new(width, height)).unwrap();
        terminal.draw(|frame| render::draw(frame, &mut self.console)).unwrap();
        terminal.backend().to_string()
    }

    /// The words on a small screen, without the borders and line ends between them.
    fn reads(&mut self) -> String {
        let screen = self.sees(80, 24).replace(['"', '│'], " ");
        screen.split_whitespace().collect::<Vec<_>>().join(" ")
    }

    fn snapshot(&mut self, name: &str) {
        for (width, height) in SIZES {
            insta::assert_snapshot!(format!("{name}_{width}x{height}"), self.sees(width, height));
        }
    }
}

#[test]
fn screens() {
    let mut analyst = Analyst::at(example_store());
    analyst.snapshot("queue");
    analyst.types("?").snapshot("help");
    analyst.types("\x1bc").snapshot("verdict");
    analyst.types("\x1b\n").snapshot("case");
    analyst.types("G").snapshot("case_end");
    analyst.types("v").snapshot("evidence");
    analyst.types("x").snapshot("menu");
    analyst.types("\n").snapshot("confirm");
    analyst.types("\x1b/stolen").snapshot("filter");
    Analyst::at(empty_store()).snapshot("welcome");
}

#[test]
fn the_other_screens() {
    let mut analyst = Analyst::at(example_store());
    analyst.console.shared.now = Some(crate::model::Timestamp(1_767_700_000));
    let screens = [
        ("timeline", "t"),
        ("map", "w"),
        ("linked", "L"),
        ("look_up", "\n"),
        ("overview", "1"),
        ("alarms", "3"),
        ("actions", "4"),
        ("rules", "5"),
        ("lists", "6"),
        ("list", "\n"),
        ("reports", "7"),
        ("report", "jjjj\n"),
        ("centre", ":centre\n\t"),
        ("firewall", ":fire\n"),
        ("rejected", ":rej\n"),
        ("palette", "2:re"),
    ];
    for (name, keys) in screens {
        analyst.types(keys).snapshot(name);
    }
    assert!(analyst.types("\x1b:audit\n").sees(80, 24).contains("init"));
}

#[test]
fn the_advised_update_is_ordered_and_followed_to_its_end() {
    let mut analyst = Analyst::at(example_store());
    let question = analyst.types("\nr").reads();
    assert!(question.contains("gateway has been heard from and no hook is set"), "{question}");
    assert!(question.contains("Also advised, and not done by this:") && question.contains("Reach the subscriber"));
    assert!(analyst.types("y").reads().contains("is pending: the network has not been told"));

    assert!(!analyst.types("j").reads().contains("Action 1"));
    let now = crate::model::Timestamp::now().0;
    feed(&mut analyst.app, &format!("time,subscriber,report\n{now},0990000001,ssd-update-successful\n"));
    analyst.refresh();
    assert!(analyst.reads().contains("Action 1, ssd-update on +593990000001, has succeeded"));

    assert!(analyst.types("\x1br").reads().contains("unique-challenge?"));
    analyst.types("y\n");
    assert!(analyst.types("1").reads().contains("1 action is waiting, and has not reached the network"));
    assert!(analyst.types("2\nxjj\n").reads().contains("unique-challenge failed?"));
    assert!(analyst.types("y").reads().contains("has failed: settled by hand"));
}

#[test]
fn keys_typed_after_a_refusal_do_nothing_else() {
    let mut analyst = Analyst::at(empty_store());
    feed(&mut analyst.app, "time,subject,severity\n2026-01-05 16:00:00,0990000005,high\n");
    analyst.refresh();
    let screen = analyst.types("rycf").reads();
    assert!(screen.contains("Nothing was done") && screen.contains("Read the records"), "{screen}");
    assert_eq!((&analyst.console.to_copy, analyst.app.cases().get(CaseId(1)).unwrap().verdict()), (&None, None));
    assert!(!analyst.types("\x1b").reads().contains("Nothing was done"));
}

#[test]
fn cases_are_filtered_by_field_marked_parked_and_merged() {
    let mut analyst = Analyst::at(example_store());
    let shown = |analyst: &mut Analyst, keys| {
        analyst.types(keys).console.shared.snapshot.cases.iter().map(|case| case.id.0).collect::<Vec<_>>()
    };
    let all = shown(&mut analyst, "");
    assert_eq!(shown(&mut analyst, "/type:clon severity>=critical\n"), [1]);
    assert_eq!(shown(&mut analyst, "\x1bgmma\n/mine\n"), all[..2]);
    assert_eq!(analyst.types("\x1bgu").console.screens.queue.cursor.selected, 2);
    assert_eq!(shown(&mut analyst, "p\n").len(), 3);
    assert_eq!(shown(&mut analyst, "/parked\n"), [all[2]]);
    assert_eq!(shown(&mut analyst, "\x1bgmmM\n"), [all[0], all[3]]);
    assert_eq!(shown(&mut analyst, "gmmch"), [0; 0]);
}

#[test]
fn an_analyst_is_told_when_another_closes_the_case_in_hand() {
    let mut analyst = Analyst::at(example_store());
    analyst.app.cases_mut().change(CaseId(1), &Change::Close { verdict: Verdict::Honest, note: None }).unwrap();
    analyst.refresh();
    assert!(analyst.sees(80, 24).contains("Case 1 has just been closed as honest by"));
}

#[test]
fn lists_and_settings_are_edited_unless_the_console_is_read_only() {
    let mut analyst = Analyst::at(example_store());
    assert!(analyst.types("+barred number 0980000009\n6\n").sees(80, 24).contains("+593980000009"));
    assert!(analyst.types("-\n").sees(80, 24).contains("Nothing here"));
    assert!(analyst.types("5=enabled false\n").sees(80, 24).contains("idle: turned off"));
    analyst.console.shared.is_read_only = true;
    assert!(analyst.types("2cf").sees(80, 24).contains("read-only"));
    assert_eq!(analyst.console.shared.snapshot.cases.len(), 4);
}

#[test]
fn a_frozen_listing_keeps_still() {
    let mut analyst = Analyst::at(example_store());
    let before = analyst.types("3z").row_count();
    feed(&mut analyst.app, "time,subject,severity\n2026-01-05 16:00:00,0990000005,critical\n");
    for (keys, expected) in [("", before), ("z", before + 1)] {
        analyst.types(keys).refresh();
        assert_eq!(analyst.row_count(), expected);
    }
}

#[test]
fn numbers_can_be_masked_and_everything_drawn_in_ascii() {
    let mut analyst = Analyst::at(example_store());
    analyst.console.postprocess.is_ascii = true;
    for keys in ["#", "\n", "t", "w", "1", "?"] {
        let screen = analyst.types(keys).sees(160, 45);
        assert!(screen.is_ascii() && !screen.contains("990000"), "{screen}");
    }
}

#[test]
fn the_ladder_shows_an_exchange_and_no_secret() {
    let mut analyst = Analyst::at(example_store());
    let key = Some("14142135623730950488086500".to_owned().into());
    analyst.app.mobiles_mut().add("0990000001".parse().unwrap(), Esn(0xd75a_96ec), None, key).unwrap();
    let messages = [
        r#""op":"AUTHREQ","access":"origination","digits":"0980000011","rand":"34A2B05F","authr":"366F6","cell":"101""#,
        r#""op":"BSCHALL","randbs":"55667788""#,
        r#""op":"ASREPORT","ssd_update":"successful","unique_challenge":"successful""#,
        r#""op":"AFREPORT","report":"authr-mismatch","access":"origination","cell":"201""#,
    ];
    let line =
        |fields| format!(r#"{{{fields},"min":"0990000001","esn":"D75A96EC","time":"2026-01-05T16:00:00-05:00"}}"#);
    let input = std::io::Cursor::new(messages.map(line).join("\n"));
    Gateway::new(App::open(analyst.app.path()).unwrap()).serve(input, &mut Vec::new()).unwrap();
    analyst.types("lkk").snapshot("ladder");
}

#[test]
fn a_case_goes_through_its_life_cycle() {
    let mut analyst = Analyst::at(example_store());
    analyst.types("\naluis\nnrang the owner\ncf");
    let case = analyst.app.cases().get(CaseId(1)).unwrap();
    assert_eq!((case.assignee.as_deref(), case.verdict()), (Some("luis"), Some(Verdict::Fraud)));
    assert!(analyst.sees(160, 45).contains(": rang the owner"));
    assert!(analyst.types("c").sees(80, 24).contains("Case 1 is closed as fraud; o reopens it."));

    assert_eq!(analyst.types("\x1b\x1b").console.shared.snapshot.cases.len(), 3);
    analyst.types("\to");
    assert_eq!(analyst.app.cases().get(CaseId(1)).unwrap().verdict(), None);
}

#[test]
fn the_selection_stays_on_its_case_when_a_worse_one_arrives() {
    let mut analyst = Analyst::at(example_store());
    let selected = analyst.types("j").console.current_case().unwrap().id;
    feed(&mut analyst.app, "time,subject,severity\n2026-01-05 16:00:00,0990000005,critical\n");
    analyst.refresh();
    assert_eq!(
        (analyst.console.current_case().unwrap().id, analyst.console.screens.queue.cursor.selected),
        (selected, 2)
    );
}

#[test]
fn a_verdict_never_lands_on_the_case_that_took_another_s_place() {
    let mut analyst = Analyst::at(example_store());
    analyst.types("c");
    analyst.app.cases_mut().change(CaseId(1), &Change::Close { verdict: Verdict::Honest, note: None }).unwrap();
    analyst.refresh();
    assert!(analyst.types("f").sees(80, 24).contains("case 1 is already closed as honest"));
    assert_eq!(analyst.console.shared.snapshot.cases.len(), 3);
}

#[test]
fn a_case_is_exported_without_replacing_a_file() {
    let mut analyst = Analyst::at(example_store());
    let path = analyst.folder.path().join("case.json");
    let keys = format!("e{}\n", path.display());
    analyst.types(&keys);
    let report: serde_json::Value = serde_json::from_str(&std::fs::read_to_string(&path).unwrap()).unwrap();
    assert_eq!(report["cases"][0]["subject"], "+593990000001");
    assert!(matches!(analyst.types(&keys).console.notice, Some(Notice::Failure(_))));
}

#[test]
fn control_characters_in_data_do_not_reach_the_screen() {
    let mut analyst = Analyst::at(example_store());
    feed(&mut analyst.app, "time,subject,severity,reason\n2026-01-05 16:00:00,\x1b[2J東京,critical,\x1b]0;x\x07\n");
    analyst.refresh();
    for keys in ["j", "\n", "c"] {
        let screen = analyst.types(keys).sees(160, 45);
        assert!(screen.contains("\u{fffd}[2J") && !screen.contains(['\x1b', '\x07']), "{screen}");
    }
}

#[test]
fn any_keys_at_any_size_leave_a_way_out_on_screen() {
    let analyst = std::cell::RefCell::new(Analyst::at(example_store()));
    proptest!(crate::testing::seeded(), |(keys in "[jkgG /?acfhnovlxry1-7:twLmMupsz#東\n\t\x1b]{0,6}", width in 1u16..200, height in 0u16..50)| {
        let screen = analyst.borrow_mut().types(&keys).sees(width, height);
        prop_assert!(width < 40 || height < 8 || ["quit", "Esc", "Up"].iter().any(|way| screen.contains(way)), "{screen}");
    });
}

#[test]
fn a_page_key_on_a_listing_leaves_the_case_behind_it_as_it_was() {
    let mut analyst = Analyst::at(example_store());
    let summary = analyst.types("\n").reads();

    assert_eq!(analyst.types("f\nw\x1b").reads(), summary);
}
