//! How one analyst likes the console: `console.toml`, and the options that override it.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use anyhow::{Context, Result, bail};

use super::keymap::Keymap;
use super::postprocess::{Palette, Postprocess};
use crate::app::App;

#[derive(Clone, Debug, Default, clap::Args, serde::Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Preferences {
    /// terminal, dark, light, high-contrast, colour-blind, or a theme's file
    #[arg(long, value_name = "NAME")]
    theme: Option<String>,
    /// Draw with ASCII characters alone
    #[arg(long)]
    ascii: bool,
    /// Scroll and select with the mouse
    #[arg(long)]
    pub(super) mouse: bool,
    /// Look, and change nothing
    #[arg(long)]
    pub read_only: bool,
    #[arg(skip)]
    keys: BTreeMap<String, Vec<String>>,
}

const THEMES: [(&str, &str); 5] = [
    ("terminal", include_str!("../../themes/terminal.toml")),
    ("dark", include_str!("../../themes/dark.toml")),
    ("light", include_str!("../../themes/light.toml")),
    ("high-contrast", include_str!("../../themes/high-contrast.toml")),
    ("colour-blind", include_str!("../../themes/colour-blind.toml")),
];

impl Preferences {
    /// Lays these options over the user's file, and puts the file's keys into `keymap`.
    pub(super) fn with_saved(self, keymap: &mut Keymap) -> Result<Self> {
        let path = App::config_folder().join("console.toml");
        let file_name = || path.display().to_string();
        let saved = Self::read(&path).with_context(file_name)?;
        keymap.rebind(&saved.keys).with_context(file_name)?;
        Ok(self.or(saved))
    }

    fn read(path: &Path) -> Result<Self> {
        if !path.exists() {
            return Ok(Self::default());
        }
        Ok(toml_edit::de::from_str(&fs::read_to_string(path)?)?)
    }

    /// These preferences, and `others` where these say nothing.
    pub fn or(self, others: Self) -> Self {
        Self {
            theme: self.theme.or(others.theme),
            ascii: self.ascii || others.ascii,
            mouse: self.mouse || others.mouse,
            read_only: self.read_only || others.read_only,
            keys: others.keys,
        }
    }

    pub(super) fn postprocess(&self) -> Result<Postprocess> {
        let has_colour = std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
        let palette = palette(self.theme.as_deref().unwrap_or("terminal"))?;
        Ok(Postprocess {
            palette: if has_colour { palette } else { Palette::NONE },
            is_ascii: self.ascii,
            masks_numbers: false,
        })
    }
}

fn palette(name: &str) -> Result<Palette> {
    let Some(text) = theme_text(name) else {
        let names = THEMES.map(|(name, _)| name).join(", ");
        bail!("there is no theme {name:?}; those built in are {names}");
    };
    toml_edit::de::from_str(&text).with_context(|| format!("the theme {name}"))
}

/// Looks among the built-in themes, then in the user's folder, and then takes `name` for a path.
fn theme_text(name: &str) -> Option<String> {
    if let Some((_, text)) = THEMES.into_iter().find(|(built_in, _)| *built_in == name) {
        return Some(text.to_owned());
    }
    let in_folder = App::config_folder().join("themes").join(format!("{name}.toml"));
    fs::read_to_string(in_folder).or_else(|_| fs::read_to_string(name)).ok()
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_theme_is_read() {
        assert!(super::THEMES.iter().all(|(name, _)| super::palette(name).is_ok()));
        assert!(super::palette("plaid").is_err());
    }
}
