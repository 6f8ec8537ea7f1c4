//! One case, on one of its pages: the summary, the evidence, the timeline, the map or the ladder.

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::text::Line;
use ratatui::widgets::Paragraph;

use super::case_commands::CaseInHand;
use super::screen::Screen;
use crate::app::CaseFile;
use crate::model::text::{clipped, or_blank};
use crate::model::{Case, CaseId};
use crate::report::case_parts::exposure_sentence;
use crate::tui::command::{CasePage, Command, Motion};
use crate::tui::effect::Effect;
use crate::tui::shared_state::SharedState;
use crate::tui::snapshot::Snapshot;
use crate::tui::theme;
use crate::tui::widgets::case_sections::{self, Section};
use crate::tui::widgets::hint_bar::Hint;
use crate::tui::widgets::text::{inset, line, ruled, span};
use crate::tui::widgets::{ladder, map, timeline};

/// The title and the case's standing take a row each.
const HEADER_HEIGHT: u16 = 2;
const MAX_NAME_WIDTH: usize = 22;

/// From this width the records sit beside the summary, not below it.
const MIN_WIDTH_FOR_TWO_PANES: u16 = 140;
const SUMMARY_PERCENT: u16 = 38;

#[derive(Default)]
pub struct CaseScreen {
    /// The case that has been asked for. It covers the screen beneath only once its file has been read.
    pub id: Option<CaseId>,
    page: CasePage,
    scroll: Scroll,
    /// The exchange selected on the ladder. Without one, the selection follows the newest.
    exchange: Option<usize>,
}

/// How far the page is scrolled. Drawing fills in all but `top`.
#[derive(Default)]
struct Scroll {
    top: usize,
    height: usize,
    /// The greatest `top` that is of any use.
    max_top: usize,
    section_starts: Vec<usize>,
}

impl Scroll {
    /// After the last section, it goes back to the top.
    fn next_section(&mut self) {
        let mut stops = self.section_starts.iter().map(|&start| start.min(self.max_top));
        self.top = stops.find(|&stop| stop > self.top).unwrap_or(0);
    }

    /// Panes side by side scroll together, and each stops at its own end.
    fn draw_pane(&mut self, frame: &mut Frame, area: Rect, sections: Vec<Section>) {
        let mut lines = Vec::new();
        for section in sections.into_iter().filter(|section| !section.is_empty()) {
            if !lines.is_empty() {
                lines.push(Line::default());
            }
            self.section_starts.push(lines.len());
            lines.extend(section);
        }

        let max_top = lines.len().saturating_sub(self.height);
        self.max_top = self.max_top.max(max_top);
        frame.render_widget(Paragraph::new(lines.split_off(self.top.min(max_top))), area);
    }

    fn indicator(&self) -> &'static str {
        let has_more_above = self.top > 0;
        let has_more_below = self.top < self.max_top;
        match (has_more_above, has_more_below) {
            (false, false) => "",
            (false, true) => " more below ─",
            (true, true) => " more above and below ─",
            (true, false) => " more above ─",
        }
    }
}

impl Screen for CaseScreen {
    fn handle(&mut self, command: Command, shared: &SharedState) -> Option<Effect> {
        let file = self.file(&shared.snapshot)?;
        match command {
            Command::Move(motion) if self.page == CasePage::Ladder => self.select_exchange(motion, file),
            Command::Move(motion) => {
                self.scroll.top = motion.apply(self.scroll.top, self.scroll.height, self.scroll.max_top);
            }
            Command::NextTab => self.scroll.next_section(),
            Command::Show(page) if page == self.page => self.turn_to(CasePage::Summary),
            Command::Show(page) => self.turn_to(page),
            Command::Back if self.page == CasePage::Summary => self.id = None,
            Command::Back => self.turn_to(CasePage::Summary),
            _ => {
                let in_hand = CaseInHand { case: &file.case, file: Some(file), targets: vec![file.case.id] };
                return in_hand.handle(command, shared);
            }
        }
        Some(Effect::Nothing)
    }

    fn hints(&self, shared: &SharedState) -> Vec<Hint> {
        let is_open = self.current_case(&shared.snapshot).is_some_and(|case| case.closed.is_none());
        let hints = [
            Some(Hint::new(Command::Back, "back")),
            Hint::when(is_open, Command::FollowAdvice, "as advised"),
            Some(Hint::new(Command::Act, "act")),
            Hint::when(is_open, Command::Close, "close"),
            Hint::when(!is_open, Command::Reopen, "reopen"),
            Some(Hint::new(Command::Show(CasePage::Timeline), "timeline")),
            Some(Hint::new(Command::Show(CasePage::Map), "map")),
            Some(Hint::new(Command::Show(CasePage::Ladder), "ladder")),
            Hint::when(is_open, Command::Assign, "assign"),
            Some(Hint::new(Command::Note, "note")),
            Some(Hint::new(Command::Show(CasePage::Evidence), "evidence")),
            Some(Hint::new(Command::Linked, "linked")),
            Some(Hint::new(Command::NextTab, "next")),
            Some(Hint::new(Command::Export, "export")),
        ];
        hints.into_iter().flatten().collect()
    }

    fn draw(&mut self, frame: &mut Frame, area: Rect, shared: &SharedState) {
        let Some(file) = self.file(&shared.snapshot) else { return };
        let body_offset = HEADER_HEIGHT + 1;
        let body = inset(Rect { y: area.y + body_offset, height: area.height - body_offset, ..area });

        self.scroll = Scroll { top: self.scroll.top, height: body.height.into(), ..Scroll::default() };
        match self.page {
            CasePage::Summary => self.draw_summary(frame, body, file, area.width >= MIN_WIDTH_FOR_TWO_PANES),
            CasePage::Evidence => self.scroll.draw_pane(frame, body, vec![case_sections::evidence(file, body.width)]),
            CasePage::Timeline => self.scroll.draw_pane(frame, body, vec![timeline::lines(file, body.width)]),
            CasePage::Ladder => ladder::draw(frame, body, file, self.exchange),
            CasePage::Map => map::draw(frame, body, file),
        }
        self.scroll.top = self.scroll.top.min(self.scroll.max_top);

        // The header comes last, since only drawing the body tells whether there is more of it.
        let header = Rect { height: HEADER_HEIGHT, ..area };
        let under_title = ruled(frame, header, title(file), line(self.scroll.indicator(), theme::QUIET));
        frame.render_widget(standing(file), inset(under_title));
    }

    fn current_case<'a>(&self, snapshot: &'a Snapshot) -> Option<&'a Case> {
        self.file(snapshot).map(|file| &file.case)
    }
}

impl CaseScreen {
    /// The file of the case that has been asked for, once it has been read.
    pub fn file<'a>(&self, snapshot: &'a Snapshot) -> Option<&'a CaseFile> {
        snapshot.file.as_ref().filter(|file| Some(file.case.id) == self.id)
    }

    /// Shows another case from its top, on the same page.
    pub fn switch_to(&mut self, id: Option<CaseId>) {
        self.id = id;
        self.scroll = Scroll::default();
    }

    pub fn turn_to(&mut self, page: CasePage) {
        *self = Self { id: self.id, page, ..Self::default() };
    }

    fn select_exchange(&mut self, motion: Motion, file: &CaseFile) {
        let newest = file.exchanges.len().saturating_sub(1);
        let index = motion.apply(self.exchange.unwrap_or(newest), self.scroll.height, newest);
        self.exchange = (index < newest).then_some(index);
    }

    fn draw_summary(&mut self, frame: &mut Frame, area: Rect, file: &CaseFile, has_two_panes: bool) {
        if has_two_panes {
            let [left, right] = Layout::horizontal([Constraint::Percentage(SUMMARY_PERCENT), Constraint::Fill(1)])
                .spacing(2)
                .areas(area);
            self.scroll.draw_pane(frame, left, case_sections::summary(file, left.width));
            self.scroll.draw_pane(frame, right, vec![case_sections::activity(file, right.width)]);
        } else {
            let mut sections = case_sections::summary(file, area.width);
            sections.push(case_sections::activity(file, area.width));
            self.scroll.draw_pane(frame, area, sections);
        }
    }
}

fn title(file: &CaseFile) -> Line<'static> {
    let case = &file.case;
    let name = file.subscriber.as_ref().and_then(|subscriber| subscriber.name.as_ref());
    let name = or_blank(name.map(|name| format!(", {}", clipped(name, MAX_NAME_WIDTH))));
    Line::from(vec![
        span("─", theme::QUIET),
        span(format!(" Case {}: {}, {}{name} ", case.id, case.fraud_type, case.subject), theme::HEADING),
    ])
}

fn standing(file: &CaseFile) -> Line<'static> {
    let case = &file.case;
    let severity = case.score.severity();
    let status = if case.closed.is_some() {
        span(case.standing(), theme::SUCCESS)
    } else if let Some(name) = &case.assignee {
        span(format!("{}, with {name}", case.standing()), theme::PLAIN)
    } else {
        span(format!("{}, unassigned", case.standing()), theme::PLAIN)
    };

    let divider = span("  │  ", theme::QUIET);
    Line::from(vec![
        span(format!("{severity} {}", case.score), theme::severity(severity)),
        divider.clone(),
        span(format!("exposure {}", exposure_sentence(file)), theme::STRONG),
        divider,
        status,
    ])
}
