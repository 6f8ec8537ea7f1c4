//! The options that say how an input is to be read.

use std::path::PathBuf;

use anyhow::Result;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use encoding_rs::Encoding;

use crate::app::{App, DateOrder, ReadOptions, Ss7};
use crate::model::Zone;

#[derive(Default, clap::Args)]
pub struct Reading {
    /// The zone of this input's times that carry none [default: the store's]
    #[arg(long, value_name = "ZONE")]
    timezone: Option<Zone>,

    /// Say which column is which, as in callee=Dialled, or that there is no such column, as in duration=none
    #[arg(long, value_name = "COLUMN=NAME", value_delimiter = ',')]
    map: Vec<String>,

    /// A file of your own layouts
    #[arg(long, value_name = "FILE")]
    layout: Option<PathBuf>,

    /// The code page of text that is not Unicode [default: the one usual in the store's country]
    #[arg(long, value_name = "NAME", value_parser = code_page)]
    encoding: Option<&'static Encoding>,

    /// How to read a date such as 05/01/2026 [default: as the file shows, or as in the store's country]
    #[arg(long, value_name = "ORDER", value_parser = date_order())]
    date_order: Option<DateOrder>,

    /// A capture's kind of MTP3 [default: as its messages show]
    #[arg(long, value_name = "KIND", value_parser = ss7_kind())]
    ss7: Option<Ss7>,
}

fn code_page(name: &str) -> Result<&'static Encoding, &'static str> {
    let encoding = Encoding::for_label(name.as_bytes()).filter(|encoding| encoding.is_single_byte());
    encoding.ok_or("not a code page of single bytes, such as windows-1251")
}

fn date_order() -> impl TypedValueParser<Value = DateOrder> {
    PossibleValuesParser::new(["dmy", "mdy"])
        .map(|order| if order == "dmy" { DateOrder::DayFirst } else { DateOrder::MonthFirst })
}

fn ss7_kind() -> impl TypedValueParser<Value = Ss7> {
    PossibleValuesParser::new(["itu", "ansi"]).map(|kind| if kind == "itu" { Ss7::Itu } else { Ss7::Ansi })
}

/// Lists the layout files in the user's own folder, by name.
fn saved_layouts() -> Vec<PathBuf> {
    let Ok(entries) = std::fs::read_dir(App::config_folder().join("layouts")) else { return Vec::new() };
    let mut files: Vec<_> = entries.flatten().map(|entry| entry.path()).collect();
    files.retain(|path| path.extension().is_some_and(|extension| extension == "toml"));
    files.sort();
    files
}

impl Reading {
    pub fn options(&self) -> Result<ReadOptions> {
        let mut files = saved_layouts();
        files.extend(self.layout.clone());
        let options = ReadOptions {
            zone: self.timezone,
            date_order: self.date_order,
            ss7: self.ss7,
            code_page: self.encoding,
            catalogue: None,
        };
        options.with_layouts(&files, &self.map)
    }
}
