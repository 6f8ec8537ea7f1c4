//! The cells that a case's lines used, to scale, with the fastest hop between two of them.

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::style::Color;
use ratatui::text::Line;
use ratatui::widgets::Paragraph;
use ratatui::widgets::canvas::{self, Canvas};

use crate::app::CaseFile;
use crate::model::text::{clipped, counted, lapse, thousands};
use crate::model::{CellSite, Record};
use crate::tui::theme;
use crate::tui::widgets::text::{labelled, span};

/// A shorter hop is an ordinary change of cell.
const HOP_KM: f64 = 50.0;
const KM_A_DEGREE: f64 = 111.2;

pub fn draw(frame: &mut Frame, area: Rect, file: &CaseFile) {
    let placed: Vec<(&Record, &CellSite)> =
        file.records.iter().filter_map(|shown| Some((&shown.record, file.cell(shown.record.cell.as_ref())?))).collect();
    let Some(&(_, origin)) = placed.first() else {
        return frame.render_widget(Line::from("None of its records has a cell that the cell file knows."), area);
    };
    let speed = |[(from, here), (to, there)]: &[(&Record, &CellSite); 2]| {
        here.km_to(there) / (to.start - from.end()).max(1) as f64 * 3600.0
    };
    let hops = placed.array_windows().filter(|[a, b]| a.0.line() == b.0.line() && a.1.km_to(b.1) >= HOP_KM);
    let hop = hops.max_by(|a, b| speed(a).total_cmp(&speed(b)));
    let mut cells: Vec<_> = placed.iter().map(|(_, cell)| *cell).collect();
    cells.sort_by_key(|cell| &cell.id);
    cells.dedup();

    let km = |cell: &CellSite| {
        (
            ((cell.lon - origin.lon + 540.0) % 360.0 - 180.0) * origin.lat.to_radians().cos() * KM_A_DEGREE,
            (cell.lat - origin.lat) * KM_A_DEGREE,
        )
    };
    let bounds = |axis: fn((f64, f64)) -> f64| {
        cells.iter().map(|cell| axis(km(cell))).fold((0f64, 0f64), |(low, high), at| (low.min(at), high.max(at)))
    };
    let (east, north) = (bounds(|at| at.0), bounds(|at| at.1));
    let [words, picture] = Layout::vertical([Constraint::Length(2), Constraint::Fill(1)]).areas(area);
    // A character is about twice as tall as it is wide, and labels need room at the sides.
    let (columns, rows) = (f64::from(picture.width), 2.0 * f64::from(picture.height));
    let km_a_column =
        ((east.1 - east.0) / (columns - 44.0).max(1.0)).max((north.1 - north.0) / (rows - 4.0).max(1.0)).max(0.02);
    let around = |(low, high): (f64, f64), steps: f64| {
        [-0.5, 0.5].map(|side| f64::midpoint(low, high) + side * steps * km_a_column)
    };

    let sentence = match hop {
        Some(hop @ [(from, here), (to, there)]) => {
            let pace = match to.start - from.end() {
                ..=0 => "at the same time".into(),
                gap => format!("{} later: {} km/h", lapse(gap), thousands(speed(hop) as u64)),
            };
            format!("{}, then {}, {:.0} km away, {pace}.", here.place(), there.place(), here.km_to(there))
        }
        None => format!("{}, and no long hop.", counted(cells.len() as u64, "cell")),
    };
    let sentence = format!("{sentence} North is up, and the map is {:.0} km wide.", columns * km_a_column);
    frame.render_widget(Paragraph::new(labelled(span("Map  ", theme::HEADING), &sentence, area.width)), words);
    let canvas = Canvas::default().x_bounds(around(east, columns)).y_bounds(around(north, rows)).paint(|context| {
        if let Some([(x1, y1), (x2, y2)]) = hop.map(|ends| ends.map(|(_, cell)| km(cell))) {
            context.draw(&canvas::Line { x1, y1, x2, y2, color: Color::Red });
        }
        for cell in &cells {
            let (x, y) = km(cell);
            context.print(x, y, span("o", theme::KEY));
        }
        let named: Vec<_> = hop.map_or_else(
            || cells.iter().copied().take(6).collect(),
            |ends| ends.iter().map(|(_, cell)| *cell).collect(),
        );
        for cell in named {
            context.print(km(cell).0, km(cell).1, span(format!("O {}", clipped(&cell.place(), 20)), theme::STRONG));
        }
    });
    frame.render_widget(canvas, picture);
}
