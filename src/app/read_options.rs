//! How an input is to be read.

use std::fs;
use std::io::Cursor;
use std::path::PathBuf;

use anyhow::{Context as _, Result, ensure};

use crate::ingest::{self, Catalogue, Context, DateOrder, Dates, Sink, Source, read_events};
use crate::model::{Event, Locale, Rejection, Zone};
use crate::store::ReadTx;

/// What the user said about an input that it does not say itself.
#[derive(Clone, Copy, Debug, Default)]
pub struct ReadOptions {
    pub zone: Option<Zone>,
    pub date_order: Option<DateOrder>,
    pub ss7: Option<ingest::Ss7>,
    pub code_page: Option<&'static encoding_rs::Encoding>,
    pub catalogue: Option<&'static Catalogue>,
}

impl ReadOptions {
    pub(super) fn context(self, locale: Locale) -> Context {
        let mut context = Context::new(locale);
        context.dates = Dates { zone: self.zone.unwrap_or(locale.zone), order: self.date_order };
        context.zone_is_certain = self.zone.is_some();
        context.ss7 = self.ss7;
        context.catalogue = self.catalogue.unwrap_or(context.catalogue);
        context.code_page = self.code_page.unwrap_or(context.code_page);
        context
    }

    /// Gives the context for call records, which the store's dial plan bears on.
    pub(super) fn context_for_calls(self, tx: &ReadTx) -> Result<Context> {
        let settings = tx.meta().settings()?.into_settings().global.calls;
        let mut context = self.context(tx.meta().locale()?);
        context.dial_plan = context.dial_plan.with_settings(&settings);
        context.trunks = settings.trunks;
        context.former_span = tx.meta().former_span()?;
        Ok(context)
    }

    /// Adds the user's own layouts, each of which must read its sample, and the `COLUMN=NAME` pairs of `--map`.
    pub fn with_layouts(self, files: &[PathBuf], pairs: &[String]) -> Result<Self> {
        if files.is_empty() && pairs.is_empty() {
            return Ok(self);
        }
        let mut catalogue = Catalogue::built_in().clone();
        for path in files {
            let name = || path.display().to_string();
            catalogue = catalogue.after(&fs::read_to_string(path).with_context(name)?).with_context(name)?;
        }
        for pair in pairs {
            catalogue.map(pair)?;
        }

        // It lasts as long as the process, and every reading thread shares it.
        let catalogue: &'static Catalogue = Box::leak(Box::new(catalogue));
        let options = Self { catalogue: Some(catalogue), ..self };
        for (name, sample) in catalogue.samples() {
            let is_built_in = Catalogue::built_in().samples().any(|(known, _)| known == name);
            if !is_built_in {
                options.check_sample(name, sample)?;
            }
        }
        Ok(options)
    }

    fn check_sample(self, layout: &str, sample: &str) -> Result<()> {
        let source = Source::new(&format!("the sample of the layout {layout:?}"), Cursor::new(sample.to_owned()));
        let mut counter = SampleCounter::default();
        read_events(source, &self.context(Locale { country: None, zone: Zone::UTC }), &mut counter)?;
        ensure!(
            counter.read > 0 && counter.rejected == 0,
            "the layout {layout:?} cannot read its own sample; check its columns"
        );
        Ok(())
    }
}

#[derive(Default)]
struct SampleCounter {
    read: u64,
    rejected: u64,
}

impl Sink<Event> for SampleCounter {
    fn row(&mut self, _: u64, _: Event) -> Result<()> {
        self.read += 1;
        Ok(())
    }

    fn reject(&mut self, _: Rejection) -> Result<()> {
        self.rejected += 1;
        Ok(())
    }

    fn note(&mut self, _: String) -> Result<()> {
        Ok(())
    }
}
