//! The last pass over a drawn screen: the theme's colours, ASCII, and masked numbers. Done here, no
//! screen can forget any of them.

use ratatui::buffer::{Buffer, Cell};
use ratatui::style::{Color, Modifier};
use serde::{Deserialize, Deserializer};

/// A run of this many digits identifies somebody.
const MIN_MASKED_DIGITS: usize = 7;
const VISIBLE_LEADING_DIGITS: usize = 3;
const VISIBLE_TRAILING_DIGITS: usize = 2;

#[derive(Clone, Copy, Debug)]
struct Colour(Color);

impl<'de> Deserialize<'de> for Colour {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let name = String::deserialize(deserializer)?;
        name.parse().map(Self).map_err(|_| serde::de::Error::custom(format!("{name:?} is not a colour")))
    }
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Palette {
    text: Colour,
    background: Colour,
    accent: Colour,
    warning: Colour,
    danger: Colour,
    success: Colour,
    dims: bool,
}

impl Palette {
    /// The terminal's own colours, for everything.
    pub const NONE: Self = {
        let own = Colour(Color::Reset);
        Self { text: own, background: own, accent: own, warning: own, danger: own, success: own, dims: true }
    };
}

pub struct Postprocess {
    pub palette: Palette,
    pub is_ascii: bool,
    pub masks_numbers: bool,
}

impl Postprocess {
    pub fn apply(&self, buffer: &mut Buffer) {
        let palette = &self.palette;
        for cell in &mut buffer.content {
            // The four colours of `theme` stand for these meanings.
            let Colour(colour) = match cell.fg {
                Color::Cyan => palette.accent,
                Color::Yellow => palette.warning,
                Color::Red => palette.danger,
                Color::Green => palette.success,
                _ => palette.text,
            };
            cell.fg = colour;
            cell.bg = palette.background.0;
            if !palette.dims {
                cell.modifier.remove(Modifier::DIM);
            }

            if self.is_ascii
                && !cell.symbol().is_ascii()
                && let Some(symbol) = cell.symbol().chars().next()
            {
                cell.set_char(to_ascii(symbol));
            }
        }

        if self.masks_numbers {
            let width = usize::from(buffer.area.width).max(1);
            for row in buffer.content.chunks_mut(width) {
                mask(row);
            }
        }
    }
}

fn to_ascii(symbol: char) -> char {
    const ACCENTED: &str = "áàâäãéèêëíìîïóòôöõúùûüñçÁÉÍÓÚÑ";
    const UNACCENTED: &str = "aaaaaeeeeiiiiooooouuuuncAEIOUN";
    match symbol {
        '─' | '━' | '╌' => '-',
        '│' | '┃' => '|',
        '\u{2500}'..='\u{257f}' => '+',
        '▁'..='▃' => '_',
        '▒' | '░' => '=',
        '\u{2580}'..='\u{259f}' => '#',
        '…' | '·' | '\u{2801}'..='\u{28ff}' => '.',
        '•' => '*',
        _ => {
            let mut letters = ACCENTED.chars().zip(UNACCENTED.chars());
            letters.find(|(accented, _)| *accented == symbol).map_or('?', |(_, bare)| bare)
        }
    }
}

/// Leaves a number's first three digits and its last two, by which it can still be told from others.
fn mask(row: &mut [Cell]) {
    let is_digit = |cell: &Cell| matches!(cell.symbol().as_bytes(), [b'0'..=b'9' | b'A'..=b'F']);
    for run in row.chunk_by_mut(|a, b| is_digit(a) && is_digit(b)).filter(|run| run.len() >= MIN_MASKED_DIGITS) {
        let end = run.len() - VISIBLE_TRAILING_DIGITS;
        for cell in &mut run[VISIBLE_LEADING_DIGITS..end] {
            cell.set_char('*');
        }
    }
}
