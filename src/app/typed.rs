//! Reads what a person has typed, by the store's country and zone.

use anyhow::{Context, Result, anyhow};

use super::{App, ReadOptions};
use crate::model::{DAY, HOUR, MINUTE, Min, Numbering, Party, Timestamp, Zone, resolvable_number};

impl App {
    /// A number as a person typed it, in the form that the store keeps.
    pub fn party(&self, text: &str) -> Result<Party> {
        Ok(Numbering::new(self.locale()?.country).party(text.trim()))
    }

    /// A number, a handset or a SIM, as a person typed it.
    pub fn identity(&self, text: &str) -> Result<Party> {
        let is_equipment =
            text.len() >= 14 && text.bytes().all(|byte| byte.is_ascii_digit()) && !text.starts_with("00");
        if is_equipment { Ok(Party::new(text)) } else { self.party(text) }
    }

    /// A date or time in the store's zone, or a length from now such as `30d`, `12h` or `45m`.
    pub fn moment(&self, text: &str) -> Result<Timestamp> {
        let length = [('d', DAY), ('h', HOUR), ('m', MINUTE)].into_iter().find_map(|(unit, seconds)| {
            text.strip_suffix(unit)?
                .parse::<i32>()
                .ok()
                .map(|count| (Timestamp::now() + i64::from(count) * seconds).clamp(Timestamp::MIN, Timestamp::MAX))
        });
        let dates = ReadOptions::default().context(self.locale()?).dates;
        length.or_else(|| dates.day_or_instant(text).ok()).with_context(|| {
            format!("{text:?} is not a time; write it like 2026-01-05, 2026-01-05T10:49:18-05:00, or 30d from now")
        })
    }

    /// One end of a period, in `zone`. A length counts back from now, and a last date includes its day.
    pub fn bound(&self, text: &str, zone: Zone, is_end: bool) -> Result<Timestamp> {
        let dates = crate::ingest::Dates { zone, order: None };
        match (dates.day_or_instant(text), text.parse::<chrono::NaiveDate>().ok().and_then(|day| day.succ_opt())) {
            (_, Some(next)) if is_end => Ok(Timestamp::from_local(next.into(), zone) - 1),
            (Ok(time), _) => Ok(time),
            _ => self.moment(&format!("-{text}")).or_else(|_| self.moment(text)),
        }
    }

    /// The MIN that a person means by a MIN or by a subscriber's number.
    pub fn min(&self, text: &str) -> Result<Min> {
        let party = self.party(text)?;
        let known =
            self.store.read(|tx| crate::actions::Target::line(tx, text, &party))?.mobile().map(|mobile| mobile.min);
        known.map_or_else(|| text.parse().map_err(|cause| anyhow!("{text:?} {cause}")), Ok)
    }

    /// A public or private number as a person typed it.
    pub fn resolvable_number(&self, text: &str) -> Result<Party> {
        resolvable_number(text, &Numbering::new(self.locale()?.country)).map_err(|cause| anyhow!("{text} {cause}"))
    }
}
