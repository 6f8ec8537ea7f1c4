//! How an input is to be read.

use std::fs;
use std::path::PathBuf;

use anyhow::{Context as _, Result, ensure};

use crate::ingest::{self, Catalogue, Context, DateOrder, Dates, Source};
use crate::model::{Locale, Zone};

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
        (context.zone_is_certain, context.ss7) = (self.zone.is_some(), self.ss7);
        (context.catalogue, context.code_page) =
            (self.catalogue.unwrap_or(context.catalogue), self.code_page.unwrap_or(context.code_page));
        context
    }

    /// With the user's own layouts, each of which must read its sample, and `COLUMN=NAME` pairs.
    pub fn with_layouts(self, files: &[PathBuf], pairs: &[String]) -> Result<Self> {
        if files.is_empty() && pairs.is_empty() {
            return Ok(self);
        }
        let add = |catalogue: Catalogue, path: &PathBuf| {
            fs::read_to_string(path)
                .map_err(Into::into)
                .and_then(|text| catalogue.after(&text))
                .with_context(|| path.display().to_string())
        };
        let mut catalogue = files.iter().try_fold(Catalogue::built_in().clone(), add)?;
        pairs.iter().try_for_each(|pair| catalogue.map(pair))?;
        // It lasts as long as the process, and every reading thread shares it.
        let catalogue: &'static Catalogue = Box::leak(Box::new(catalogue));
        let options = Self { catalogue: Some(catalogue), ..self };
        let is_own = |(name, _): &(&str, &str)| Catalogue::built_in().samples().all(|(known, _)| known != *name);
        for (name, sample) in catalogue.samples().filter(is_own) {
            let source =
                Source::new(&format!("the sample of the layout {name:?}"), std::io::Cursor::new(sample.to_owned()));
            let tally = super::inspect::read(
                source,
                &options.context(Locale { country: None, zone: Zone::UTC }),
                &mut (),
                |_, _| Ok(()),
            )?;
            ensure!(
                tally.stored > 0 && tally.rejected == 0,
                "the layout {name:?} cannot read its own sample; check its columns"
            );
        }
        Ok(options)
    }
}
