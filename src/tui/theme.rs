//! Styles by what they mean. A theme replaces their four colours, and none relies on colour alone.

use ratatui::style::Style;

use crate::model::Severity;

pub const PLAIN: Style = Style::new();
pub const STRONG: Style = Style::new().bold();
pub const QUIET: Style = Style::new().dim();
pub const HEADING: Style = Style::new().cyan().bold();
pub const KEY: Style = Style::new().cyan().bold();
pub const BRAND: Style = Style::new().cyan().reversed().bold();
pub const BADGE: Style = Style::new().yellow().reversed().bold();
pub const SELECTED: Style = Style::new().reversed();
pub const EVIDENCE: Style = Style::new().yellow();
pub const WARNING: Style = Style::new().yellow();
pub const SUCCESS: Style = Style::new().green();
pub const FAILURE: Style = Style::new().red().bold();

pub fn severity(severity: Severity) -> Style {
    match severity {
        Severity::Low => QUIET,
        Severity::Medium => Style::new().yellow(),
        Severity::High => Style::new().red(),
        Severity::Critical => Style::new().red().bold(),
    }
}
