//! What a record costs.

use chrono::Timelike;
use serde::Deserialize;

use super::{Hours, Prefix};
use crate::model::text::same_letters;
use crate::model::{Country, Direction, Locale, Money, Record, Service};

#[derive(Clone, Debug, Deserialize)]
pub struct Tariff {
    pub currency: String,
    pub national_minute: Money,
    pub international_minute: Money,
    pub sms: Money,
    pub peak_hours: Hours,
    #[serde(default)]
    pub rates: Vec<Rate>,
}

/// A minute's price to the numbers that begin with `prefix`.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Rate {
    plan: Option<String>,
    prefix: Prefix,
    peak: Money,
    off_peak: Option<Money>,
}

impl Tariff {
    pub fn varies_by_plan(&self) -> bool {
        self.rates.iter().any(|rate| rate.plan.is_some())
    }

    /// The record's own charge, or else the tariff's price. Top-ups and refunds cost nothing.
    pub fn cost(&self, record: &Record, plan: Option<&str>, locale: Locale) -> Money {
        if record.service == Service::Topup {
            return Money::default();
        }
        if let Some(charge) = record.charge {
            return charge.max(Money::default());
        }
        let callee = record.callee.as_ref().filter(|callee| callee.is_line());
        let Some(callee) = callee.filter(|_| record.direction == Direction::Out && record.is_answered()) else {
            return Money::default();
        };
        if record.service != Service::Voice {
            return if record.service == Service::Sms { self.sms } else { Money::default() };
        }
        let fits = |rate: &&Rate| {
            rate.prefix.has(callee)
                && rate.plan.as_ref().is_none_or(|name| plan.is_some_and(|plan| same_letters(plan, name)))
        };
        let minute = match self.rates.iter().filter(fits).max_by_key(|rate| (rate.prefix.digits(), rate.plan.is_some()))
        {
            Some(rate) if self.peak_hours.contains(record.start.in_zone(locale.zone).hour()) => rate.peak,
            Some(rate) => rate.off_peak.unwrap_or(rate.peak),
            None => {
                let home = locale.country.and_then(Country::calling_code);
                let home = home.or_else(|| record.caller.as_ref()?.calling_code());
                let is_abroad = callee.calling_code().is_some_and(|code| Some(code) != home);
                if is_abroad { self.international_minute } else { self.national_minute }
            }
        };
        minute.for_seconds(record.duration.unwrap_or(0))
    }
}

/// What it takes to price a record.
pub struct Prices<'a> {
    pub tariff: &'a Tariff,
    pub locale: Locale,
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{HOUR, call};
    use crate::settings::SettingsDocument;

    fn price(settings: &str, plan: Option<&str>, record: &Record) -> String {
        let tariff = SettingsDocument::parse(settings).unwrap().into_settings().global.money;
        tariff.cost(record, plan, Locale { country: "EC".parse().ok(), zone: crate::model::Zone::UTC }).to_string()
    }

    #[test]
    fn a_charge_wins_and_the_tariff_fills_in() {
        let price = |record: Record| price("", None, &record);
        let national = call("+593991234567", "+593980000001", 0, 90);
        assert_eq!(price(national.clone()), "0.15");
        assert_eq!(price(call("1002", "+34612345678", 0, 90)), "0.75");
        assert_eq!(price(call("1002", "1004", 0, 90)), "0.00");
        assert_eq!(price(Record { charge: Money::parse("2"), ..national.clone() }), "2.00");
        assert_eq!(price(Record { charge: Money::parse("2"), service: Service::Topup, ..national }), "0.00");
    }

    #[test]
    fn the_longest_prefix_wins_and_then_the_plan() {
        let rates = r#"money.rates = [
            { prefix = "+34", peak = 1 },
            { prefix = "+346", peak = 2, off_peak = 0.5 },
            { prefix = "+346", plan = "gold", peak = 3 },
        ]"#;
        let at = |hours, plan, callee| price(rates, plan, &call("1002", callee, hours * HOUR, 60));
        let mobile = "+34612345678";
        let prices =
            [at(0, None, "+34912345678"), at(0, None, mobile), at(12, None, mobile), at(12, Some("Gold"), mobile)];
        assert_eq!(prices, ["1.00", "2.00", "0.50", "3.00"]);
    }
}
