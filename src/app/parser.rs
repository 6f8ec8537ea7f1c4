//! Reads what a person has typed, by the store's country and zone.

use anyhow::{Context, Result, anyhow};
use chrono::NaiveDate;

use super::subject::subject;
use crate::actions::Target;
use crate::ingest::Dates;
use crate::model::{DAY, HOUR, MINUTE, Min, Party, Timestamp, Zone, resolvable_number};

subject!(parser: Parser);

impl Parser<'_> {
    /// Reads a number into the form that the store keeps.
    pub fn party(&self, text: &str) -> Result<Party> {
        Ok(self.app.numbering()?.party(text.trim()))
    }

    /// Reads a number, a handset or a SIM.
    pub fn identity(&self, text: &str) -> Result<Party> {
        // An IMEI or an IMSI is longer than a number, unless the number is dialled with `00`.
        const MIN_EQUIPMENT_DIGITS: usize = 14;
        let is_digits = text.bytes().all(|byte| byte.is_ascii_digit());
        let is_equipment = is_digits && text.len() >= MIN_EQUIPMENT_DIGITS && !text.starts_with("00");
        if is_equipment { Ok(Party::new(text)) } else { self.party(text) }
    }

    /// Reads a date or a time in the store's zone, or a length from now such as `30d`, `12h` or `45m`.
    pub fn moment(&self, text: &str) -> Result<Timestamp> {
        if let Some(seconds) = length_in_seconds(text) {
            return Ok((Timestamp::now() + seconds).clamp(Timestamp::MIN, Timestamp::MAX));
        }
        let dates = Dates { zone: self.app.locale()?.zone, order: None };
        dates.day_or_instant(text).ok().with_context(|| {
            format!("{text:?} is not a time; write it like 2026-01-05, 2026-01-05T10:49:18-05:00, or 30d from now")
        })
    }

    /// Reads the start of a period, in `zone`. A length counts back from now.
    pub fn period_start(&self, text: &str, zone: Zone) -> Result<Timestamp> {
        if let Ok(time) = (Dates { zone, order: None }).day_or_instant(text) {
            return Ok(time);
        }
        self.moment(&format!("-{text}")).or_else(|_| self.moment(text))
    }

    /// Reads the end of a period in the same way, except that a date includes the whole of its day.
    pub fn period_end(&self, text: &str, zone: Zone) -> Result<Timestamp> {
        match text.parse::<NaiveDate>().ok().and_then(|day| day.succ_opt()) {
            Some(next_day) => Ok(Timestamp::from_local(next_day.into(), zone) - 1),
            None => self.period_start(text, zone),
        }
    }

    /// Reads a MIN, or the number of a subscriber who has one.
    pub fn min(&self, text: &str) -> Result<Min> {
        let number = self.party(text)?;
        match self.app.store.read(|tx| Target::line(tx, text, &number))?.mobile() {
            Some(mobile) => Ok(mobile.min),
            None => text.parse().map_err(|cause| anyhow!("{text:?} {cause}")),
        }
    }

    /// Reads a public or a private number.
    pub fn resolvable_number(&self, text: &str) -> Result<Party> {
        resolvable_number(text, &self.app.numbering()?).map_err(|cause| anyhow!("{text} {cause}"))
    }
}

fn length_in_seconds(text: &str) -> Option<i64> {
    [('d', DAY), ('h', HOUR), ('m', MINUTE)].into_iter().find_map(|(unit, seconds)| {
        let count: i32 = text.strip_suffix(unit)?.parse().ok()?;
        Some(i64::from(count) * seconds)
    })
}
