//! The cells that a case's lines used, to scale, with the fastest hop between two of them.

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::style::Color;
use ratatui::text::Line;
use ratatui::widgets::Paragraph;
use ratatui::widgets::canvas::{self, Canvas};

use super::text::{labelled, span};
use crate::app::CaseFile;
use crate::model::text::{clipped, counted, lapse, thousands};
use crate::model::{CellSite, HOUR, Record};
use crate::tui::theme;

/// A shorter hop is an ordinary change of cell.
const MIN_HOP_KM: f64 = 50.0;
const KM_PER_DEGREE: f64 = 111.2;
/// The scale stops here, so that a map of one cell still has a size.
const MIN_KM_PER_COLUMN: f64 = 0.02;

/// A character is about twice as tall as it is wide.
const COLUMNS_PER_ROW: f64 = 2.0;
/// The room that is kept round the cells for their labels, in the width of a column.
const SIDE_MARGINS: f64 = 44.0;
const TOP_AND_BOTTOM_MARGINS: f64 = 4.0;

const MAX_LABELS: usize = 6;
const MAX_LABEL_WIDTH: usize = 20;

/// A record whose cell is in the cell file.
#[derive(Clone, Copy)]
struct Visit<'a> {
    record: &'a Record,
    cell: &'a CellSite,
}

#[derive(Clone, Copy)]
struct Hop<'a> {
    from: Visit<'a>,
    to: Visit<'a>,
}

impl Hop<'_> {
    fn km(self) -> f64 {
        self.from.cell.km_to(self.to.cell)
    }

    fn seconds(self) -> i64 {
        self.to.record.start - self.from.record.end()
    }

    fn km_per_hour(self) -> f64 {
        self.km() / self.seconds().max(1) as f64 * HOUR as f64
    }

    fn sentence(self) -> String {
        let pace = if self.seconds() <= 0 {
            "at the same time".to_owned()
        } else {
            format!("{} later: {} km/h", lapse(self.seconds()), thousands(self.km_per_hour() as u64))
        };
        format!("{}, then {}, {:.0} km away, {pace}.", self.from.cell.place(), self.to.cell.place(), self.km())
    }
}

/// Kilometres from the map's origin.
struct Point {
    east: f64,
    north: f64,
}

impl Point {
    fn of(cell: &CellSite, origin: &CellSite) -> Self {
        // This goes the short way round the globe: from 179° E to 179° W is 2° east.
        let degrees_east = (cell.lon - origin.lon + 540.0) % 360.0 - 180.0;
        Self {
            east: degrees_east * origin.lat.to_radians().cos() * KM_PER_DEGREE,
            north: (cell.lat - origin.lat) * KM_PER_DEGREE,
        }
    }
}

/// How far the cells reach along one axis. It always takes in the origin.
#[derive(Default)]
struct Extent {
    low: f64,
    high: f64,
}

impl Extent {
    fn include(&mut self, km: f64) {
        self.low = self.low.min(km);
        self.high = self.high.max(km);
    }

    fn km_per_column(&self, columns: f64) -> f64 {
        (self.high - self.low) / columns.max(1.0)
    }

    /// The ends of an axis of `km` that has this extent in its middle.
    fn centred_in(&self, km: f64) -> [f64; 2] {
        let middle = f64::midpoint(self.low, self.high);
        [middle - km / 2.0, middle + km / 2.0]
    }
}

/// The ground that the picture covers, at one scale on both axes.
struct Bounds {
    east: [f64; 2],
    north: [f64; 2],
    width_km: f64,
}

impl Bounds {
    fn around(cells: &[&CellSite], origin: &CellSite, picture: Rect) -> Self {
        let mut east = Extent::default();
        let mut north = Extent::default();
        for cell in cells {
            let point = Point::of(cell, origin);
            east.include(point.east);
            north.include(point.north);
        }

        let width = f64::from(picture.width);
        let height = COLUMNS_PER_ROW * f64::from(picture.height);
        let to_fit_across = east.km_per_column(width - SIDE_MARGINS);
        let to_fit_down = north.km_per_column(height - TOP_AND_BOTTOM_MARGINS);
        let km_per_column = to_fit_across.max(to_fit_down).max(MIN_KM_PER_COLUMN);

        let width_km = width * km_per_column;
        Self { east: east.centred_in(width_km), north: north.centred_in(height * km_per_column), width_km }
    }
}

pub fn draw(frame: &mut Frame, area: Rect, file: &CaseFile) {
    let visits = visits(file);
    let Some(&Visit { cell: origin, .. }) = visits.first() else {
        frame.render_widget(Line::from("None of its records has a cell that the cell file knows."), area);
        return;
    };
    let hop = fastest_hop(&visits);
    let mut cells: Vec<_> = visits.iter().map(|visit| visit.cell).collect();
    cells.sort_by_key(|cell| &cell.id);
    cells.dedup();

    let [caption, picture] = Layout::vertical([Constraint::Length(2), Constraint::Fill(1)]).areas(area);
    let bounds = Bounds::around(&cells, origin, picture);

    let summary = match hop {
        Some(hop) => hop.sentence(),
        None => format!("{}, and no long hop.", counted(cells.len() as u64, "cell")),
    };
    let text = format!("{summary} North is up, and the map is {:.0} km wide.", bounds.width_km);
    frame.render_widget(Paragraph::new(labelled(span("Map  ", theme::HEADING), &text, area.width)), caption);

    let canvas = Canvas::default().x_bounds(bounds.east).y_bounds(bounds.north);
    frame.render_widget(canvas.paint(|context| paint(context, &cells, hop, origin)), picture);
}

fn visits(file: &CaseFile) -> Vec<Visit<'_>> {
    let records = file.records.iter().map(|shown| &shown.record);
    records.filter_map(|record| Some(Visit { record, cell: file.cell(record.cell.as_ref())? })).collect()
}

fn fastest_hop<'a>(visits: &[Visit<'a>]) -> Option<Hop<'a>> {
    visits
        .array_windows()
        .map(|&[from, to]| Hop { from, to })
        .filter(|hop| hop.from.record.line() == hop.to.record.line() && hop.km() >= MIN_HOP_KM)
        .max_by(|a, b| a.km_per_hour().total_cmp(&b.km_per_hour()))
}

fn paint(context: &mut canvas::Context, cells: &[&CellSite], hop: Option<Hop>, origin: &CellSite) {
    if let Some(hop) = hop {
        let from = Point::of(hop.from.cell, origin);
        let to = Point::of(hop.to.cell, origin);
        context.draw(&canvas::Line { x1: from.east, y1: from.north, x2: to.east, y2: to.north, color: Color::Red });
    }

    for cell in cells {
        let point = Point::of(cell, origin);
        context.print(point.east, point.north, span("o", theme::KEY));
    }

    let named = match hop {
        Some(hop) => vec![hop.from.cell, hop.to.cell],
        None => cells.iter().copied().take(MAX_LABELS).collect(),
    };
    for cell in named {
        let point = Point::of(cell, origin);
        let label = format!("O {}", clipped(&cell.place(), MAX_LABEL_WIDTH));
        context.print(point.east, point.north, span(label, theme::STRONG));
    }
}
