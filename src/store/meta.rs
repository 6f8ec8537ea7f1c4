//! The store's one row about itself: locale, settings and revision counters.

use anyhow::{Context, Result, anyhow};

use super::count;
use super::tx::subject;
use crate::model::{Locale, TimeRange, Timestamp, Topic};
use crate::settings::SettingsDocument;

/// Counters that tell a running process when what it holds in memory is out of date.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Revisions {
    /// This counts changes to the settings, cells, subscribers and lists.
    pub reference: i64,
    /// The reference revision in which the cells last changed.
    pub cells: i64,
    /// The reference revision in which the lists last changed in bulk.
    pub lists: i64,
    pub log: i64,
}

/// How much of each kind of data there is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
pub struct Inventory {
    pub records: u64,
    pub failure_reports: u64,
    pub external_alarms: u64,
    pub rejected: u64,
    pub cells: u64,
    pub subscribers: u64,
    pub list_entries: u64,
    pub alarms: u64,
    pub open_cases: u64,
    pub closed_cases: u64,
    pub mobiles: u64,
    /// Whether the SMS firewall has screened anything.
    pub has_sms: bool,
    pub has_activations: bool,
    pub has_dealers: bool,
    pub has_vouchers: bool,
    pub has_domain: bool,
}

impl Inventory {
    pub fn has_events(&self) -> bool {
        self.records + self.failure_reports + self.external_alarms + self.alarms > 0 || self.has_sms
    }
}

subject!(meta: MetaReader, MetaWriter);

impl MetaReader<'_> {
    pub fn locale(&self) -> Result<Locale> {
        let (country, zone): (Option<String>, String) =
            self.tx.one("SELECT country, zone FROM desk", [], |row| Ok((row.get("country")?, row.get("zone")?)))?;
        let country = match country {
            Some(code) => Some(code.parse().map_err(|cause| anyhow!("the store's country is {cause}"))?),
            None => None,
        };
        let zone = zone.parse().map_err(|_| anyhow!("the store's time zone, {zone:?}, is unknown"))?;
        Ok(Locale { country, zone })
    }

    pub fn settings(&self) -> Result<SettingsDocument> {
        let text: String = self.tx.value("SELECT settings FROM desk", [])?;
        SettingsDocument::parse(&text).context("the settings in the store are not valid")
    }

    pub fn revisions(&self) -> Result<Revisions> {
        let sql = "SELECT reference_revision, cells_revision, lists_revision, log_revision FROM desk";
        self.tx.one(sql, [], |row| {
            Ok(Revisions {
                reference: row.get("reference_revision")?,
                cells: row.get("cells_revision")?,
                lists: row.get("lists_revision")?,
                log: row.get("log_revision")?,
            })
        })
    }

    pub fn inventory(&self) -> Result<Inventory> {
        let sql = "
            SELECT
                coalesce(
                    (SELECT dealt FROM cluster WHERE is_desk),
                    (SELECT sum(records) FROM record_blocks),
                    0
                ) + (SELECT count(record) FROM waiting_legs) AS records,
                (SELECT count(*) FROM auth_failures) AS failure_reports,
                (SELECT count(*) FROM external_alarms) AS external_alarms,
                (SELECT count(*) FROM rejected_rows) AS rejected,
                (SELECT count(*) FROM cells) AS cells,
                (SELECT count(*) FROM subscribers) AS subscribers,
                (SELECT count(*) FROM list_entries) AS list_entries,
                (SELECT count(*) FROM alarms) AS alarms,
                (SELECT count(*) FROM cases WHERE (verdict IS NOT NULL) = 0) AS open_cases,
                (SELECT count(*) FROM cases WHERE (verdict IS NOT NULL) = 1) AS closed_cases,
                (SELECT count(*) FROM mobiles) AS mobiles,
                EXISTS (SELECT 1 FROM query_counts) OR EXISTS (SELECT 1 FROM captured_sms) AS has_sms,
                EXISTS (SELECT 1 FROM subscribers WHERE activated IS NOT NULL) AS has_activations,
                EXISTS (SELECT 1 FROM sightings WHERE topic = ?) OR EXISTS (SELECT 1 FROM cluster) AS has_vouchers,
                EXISTS (SELECT 1 FROM own_domain) AS has_domain";
        let has_dealers = self.tx.reference().has_dealers()?;
        self.tx.one(sql, [Topic::Voucher as u8], |row| {
            Ok(Inventory {
                records: count(row, "records")?,
                failure_reports: count(row, "failure_reports")?,
                external_alarms: count(row, "external_alarms")?,
                rejected: count(row, "rejected")?,
                cells: count(row, "cells")?,
                subscribers: count(row, "subscribers")?,
                list_entries: count(row, "list_entries")?,
                alarms: count(row, "alarms")?,
                open_cases: count(row, "open_cases")?,
                closed_cases: count(row, "closed_cases")?,
                mobiles: count(row, "mobiles")?,
                has_sms: row.get("has_sms")?,
                has_activations: row.get("has_activations")?,
                has_vouchers: row.get("has_vouchers")?,
                has_domain: row.get("has_domain")?,
                has_dealers,
            })
        })
    }

    /// Gives the span of the records that an earlier release stored, which read rows differently.
    pub fn former_span(&self) -> Result<Option<TimeRange>> {
        let sql = "SELECT former_first, former_last FROM desk WHERE former_first IS NOT NULL";
        self.tx.first(sql, [], |row| Ok(TimeRange { first: row.get("former_first")?, last: row.get("former_last")? }))
    }

    /// Gives the start of the newest record.
    pub fn newest_record(&self) -> Result<Option<Timestamp>> {
        Ok(self.tx.heads().log_span()?.map(|span| span.last))
    }
}

impl MetaWriter<'_> {
    pub fn set_locale(&self, locale: Locale) -> Result<()> {
        self.tx.run(
            "UPDATE desk SET country = ?, zone = ?",
            (locale.country.map(|country| country.to_string()), locale.zone.name()),
        )?;
        self.reference_changed()
    }

    pub fn set_settings(&self, settings: &SettingsDocument) -> Result<()> {
        self.tx.run("UPDATE desk SET settings = ?", [settings.text()])?;
        self.tx.outlets().set_has_hook(!settings.clone().into_settings().global.hook.command.is_empty())?;
        self.reference_changed()
    }

    /// Makes every running process read the cells again, with the rest.
    pub fn cells_changed(&self) -> Result<()> {
        self.tx.run("UPDATE desk SET cells_revision = reference_revision + 1", [])?;
        self.reference_changed()
    }

    /// Makes every running process read the settings, subscribers, actions and verdicts again before its next commit.
    pub fn reference_changed(&self) -> Result<()> {
        self.tx.run("UPDATE desk SET reference_revision = reference_revision + 1", [])?;
        Ok(())
    }

    pub fn log_changed(&self) -> Result<()> {
        self.tx.run("UPDATE desk SET log_revision = log_revision + 1", [])?;
        Ok(())
    }
}
