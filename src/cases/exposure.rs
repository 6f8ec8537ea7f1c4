//! What a record costs.

use crate::model::settings::Tariff;
use crate::model::{Country, Direction, Money, Party, Record, Service};

/// The record's own charge, or else the tariff's price. Top-ups and refunds cost nothing.
pub fn cost(record: &Record, tariff: &Tariff, country: Option<Country>) -> Money {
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
    let home_code =
        country.and_then(Country::calling_code).or_else(|| record.caller.as_ref().and_then(Party::calling_code));
    let abroad = callee.calling_code().is_some_and(|code| Some(code) != home_code);
    match record.service {
        Service::Voice if abroad => tariff.international_minute.for_seconds(record.duration.unwrap_or(0)),
        Service::Voice => tariff.national_minute.for_seconds(record.duration.unwrap_or(0)),
        Service::Sms => tariff.sms,
        Service::Data | Service::Topup => Money::default(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::call;
    use crate::model::settings::Settings;

    #[test]
    fn a_charge_wins_and_the_tariff_fills_in() {
        let price = |record: Record| cost(&record, &Settings::default().desk.money, "EC".parse().ok()).to_string();
        let national = call("+593991234567", "+593980000001", 0, 90);
        assert_eq!(price(national.clone()), "0.15");
        assert_eq!(price(call("1002", "+34612345678", 0, 90)), "0.75");
        assert_eq!(price(call("1002", "1004", 0, 90)), "0.00");
        assert_eq!(price(Record { charge: Money::parse("2"), ..national.clone() }), "2.00");
        assert_eq!(price(Record { charge: Money::parse("2"), service: Service::Topup, ..national }), "0.00");
    }
}
