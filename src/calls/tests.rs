//! What must hold of any legs.

use foldhash::HashSet;
use proptest::prelude::*;
use proptest::sample::select;

use super::{Network, assemble};
use crate::model::{CallStatus, FeedOrder, Leg, LegRole, Ordered, Party, Record, Side, Tie, call};
use crate::settings::SettingsDocument;

const PARTIES: [&str; 6] = ["310", "311", "s", "+593985550100", "+59322555010", "+88216555001"];

fn any_leg() -> impl Strategy<Value = Leg> {
    let side = || select(&[Side::Inside, Side::Outside, Side::Unknown][..]);
    let role = select(&[LegRole::Whole, LegRole::Whole, LegRole::Whole, LegRole::Start, LegRole::Stop][..]);
    let parties = (select(&PARTIES[..]), select(&PARTIES[..]), prop::option::weighted(0.2, select(&PARTIES[..])));
    let timing = (0..2000i64, select(&[0, 30, 600][..]));
    let kind = (role, any::<bool>(), prop::collection::vec(0..4i64, 1..3));

    (parties, timing, kind, side(), side()).prop_map(|((caller, callee, routed), (at, seconds), kind, from, to)| {
        let (role, is_echo, ties) = kind;
        let status = Some(if seconds > 0 { CallStatus::Answered } else { CallStatus::NoAnswer });
        let record = Record { status, from_pbx: true, ..call(caller, callee, at, seconds) };
        let ties = ties.into_iter().map(Tie).collect();
        Leg { role, is_echo, ties, from, to, routed_to: routed.map(Party::new), ..Leg::new(record) }
    })
}

fn calls(legs: impl Iterator<Item = Leg>) -> Vec<Record> {
    let settings = SettingsDocument::parse("").unwrap().into_settings();
    let network = Network::new(&settings, Some(593), HashSet::default());
    let legs = legs.zip(0..).map(|(leg, place)| Ordered::at(FeedOrder(place), leg)).collect();
    let mut records = assemble(legs, &network, |_| false).into_records();
    records.sort();
    records
}

proptest! {
    #![proptest_config(crate::testing::seeded())]

    #[test]
    fn neither_the_order_of_the_rows_nor_their_repeats_change_the_calls(legs in prop::collection::vec(any_leg(), 0..10)) {
        let expected = calls(legs.iter().cloned());
        prop_assert_eq!(&calls(legs.iter().rev().cloned()), &expected);
        prop_assert_eq!(&calls(legs.iter().chain(&legs).cloned()), &expected);
    }

    #[test]
    fn no_answered_call_to_a_number_abroad_is_lost(legs in prop::collection::vec(any_leg(), 1..10)) {
        let costly = Some(Party::new(PARTIES[5]));
        let is_costly = |leg: &Leg| {
            !leg.is_moment() && !leg.is_echo && leg.record.is_answered() && leg.to == Side::Outside
                && leg.record.callee == costly && leg.routed_to.is_none()
        };
        let calls = calls(legs.iter().cloned());
        let is_kept = calls.iter().any(|call| call.callee == costly && call.is_answered());
        prop_assert!(is_kept || !legs.iter().any(is_costly), "{calls:?}");
        prop_assert!(calls.len() <= legs.len());
    }
}
