//! A case's calls as bars on a shared scale, so that those that overlap are seen to.

use ratatui::text::Line;

use super::text::{line, span};
use crate::app::{CaseFile, CaseRecord};
use crate::model::text::{clipped, lapse, or_blank};
use crate::model::{MINUTE, Record};
use crate::report::case_parts::zone_label;
use crate::tui::theme;

/// A longer silence starts another stretch, with a scale of its own.
const GAP: i64 = 20 * MINUTE;
/// A stretch grows past this only with records that overlap it.
const MAX_RECORDS_PER_STRETCH: usize = 12;
const LABEL_WIDTH: usize = 38;
const PARTY_WIDTH: usize = 14;
const PLACE_WIDTH: usize = 12;

pub fn lines(file: &CaseFile, width: u16) -> Vec<Line<'static>> {
    let stretches = stretches_with_evidence(&file.records);
    if stretches.is_empty() {
        return vec![Line::from("No alarm of this case rests on call records.")];
    }

    let mut lines = vec![Line::from(vec![
        span("Timeline  ", theme::HEADING),
        span("█ at once with another  ", theme::FAILURE),
        span("▒ alone  ", theme::PLAIN),
        span("* evidence", theme::EVIDENCE),
    ])];
    let room = usize::from(width).saturating_sub(LABEL_WIDTH + 1).max(1);
    for stretch in stretches {
        lines.extend(stretch_lines(file, &stretch, room));
    }
    lines
}

fn stretches_with_evidence(records: &[CaseRecord]) -> Vec<Vec<&CaseRecord>> {
    let mut stretches: Vec<Vec<&CaseRecord>> = Vec::new();
    for shown in records {
        match stretches.last_mut() {
            Some(stretch) if continues(stretch, &shown.record) => stretch.push(shown),
            _ => stretches.push(vec![shown]),
        }
    }
    stretches.retain(|stretch| stretch.iter().any(|shown| shown.is_evidence));
    stretches
}

fn continues(stretch: &[&CaseRecord], record: &Record) -> bool {
    let silence = stretch.iter().map(|other| record.start - other.record.end()).min().unwrap_or(0);
    silence < 0 || (silence < GAP && stretch.len() < MAX_RECORDS_PER_STRETCH)
}

/// Draws a scale that is `room` columns wide, then a bar for each record.
fn stretch_lines(file: &CaseFile, stretch: &[&CaseRecord], room: usize) -> Vec<Line<'static>> {
    let zone = file.presentation.zone;
    let first = stretch[0].record.start;
    let length = stretch.iter().map(|shown| shown.record.end() - first).max().unwrap_or(0).max(1);
    let columns = |record: &Record| {
        let column = |time| ((time - first) as f64 / length as f64 * (room - 1) as f64).round() as usize;
        column(record.start)..=column(record.end())
    };

    let day = format!("{} {}", first.in_zone(zone).format("%b %d"), zone_label(first, zone));
    let duration = format!(" {} ", lapse(length));
    let scale_width = room.saturating_sub(2);
    let scale = format!("{day:LABEL_WIDTH$}├{duration:─^scale_width$}┤");
    let mut lines = vec![line(scale, theme::QUIET)];

    for shown in stretch {
        let record = &shown.record;
        let overlapping = stretch.iter().filter(|other| overlaps(record, &other.record));
        let shared: Vec<_> = overlapping.map(|other| columns(&other.record)).collect();

        let mut line = label(file, shown);
        let indent = (LABEL_WIDTH + columns(record).start()).saturating_sub(line.width());
        line.push_span(" ".repeat(indent));
        for column in columns(record) {
            let is_shared = shared.iter().any(|other| other.contains(&column));
            line.push_span(if is_shared { span("█", theme::FAILURE) } else { span("▒", theme::PLAIN) });
        }
        lines.push(line);
    }
    lines
}

fn overlaps(record: &Record, other: &Record) -> bool {
    other != record && other.line() == record.line() && other.start < record.end() && record.start < other.end()
}

fn label(file: &CaseFile, shown: &CaseRecord) -> Line<'static> {
    let record = &shown.record;
    let mark = if shown.is_evidence { '*' } else { ' ' };
    let style = if shown.is_evidence { theme::EVIDENCE } else { theme::PLAIN };
    let time = record.start.in_zone(file.presentation.zone).format("%H:%M:%S");
    let party = clipped(&or_blank(record.other_party()), PARTY_WIDTH);
    let place = clipped(&file.place(record.cell.as_ref()), PLACE_WIDTH);
    line(format!("{mark}{time} {party:PARTY_WIDTH$} {place}"), style)
}
