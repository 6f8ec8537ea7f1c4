//! The pipeline's promises, on a store in memory.

use proptest::prelude::*;

use super::*;
use crate::model::{
    Access, CallStatus, Cell, CellId, Device, Event, FailureKind, FailureReport, HOUR, Money, Party, Record,
    Subscriber, call,
};
use crate::store::{AlarmFilter, CaseFilter, Store};

fn store() -> Store {
    let mut store = Store::in_memory().unwrap();
    let furnish = |tx: &Tx| {
        for (id, lat) in [("0", 0.0), ("1", 0.1), ("2", 3.0), ("3", 40.0)] {
            tx.put_cell(&Cell { id: CellId::new(id), lat, lon: 1.0, range_m: None, name: None, market: None })?;
        }
        // A day's counters, unlike these rules, need the days to come in order.
        tx.set_settings(&tx.settings()?.with("usage.enabled", "false")?)?;
        (0..2).try_for_each(|line| tx.put_subscriber(&Subscriber::new(number(line))))
    };
    store.write(furnish).unwrap();
    store
}

fn number(line: u8) -> Party {
    Party::new(&format!("+59399000000{line}"))
}

fn commit(store: &mut Store, pipeline: &mut Pipeline, events: &[Event]) -> Tally {
    let mut batch = Batch::default();
    events.iter().cloned().for_each(|event| batch.push(event));
    store.write(|tx| pipeline.run(tx, &mut batch, &mut Raised::default())).unwrap()
}

/// Alarms and cases, without the ids and opening times that depend on the order of arrival.
fn results(store: &Store) -> (Vec<String>, Vec<String>) {
    let (mut alarms, mut cases) = (Vec::new(), Vec::new());
    let read = |tx: &Tx| {
        tx.each_alarm(&AlarmFilter::default(), |alarm| {
            alarms.push(format!(
                "{} {} {:?} x{} {} {}",
                alarm.rule, alarm.subject, alarm.span, alarm.count, alarm.score, alarm.reason
            ));
            Ok(())
        })?;
        tx.each_case(&CaseFilter::default(), |case| {
            cases.push(format!("{} {} {} {}", case.subject, case.fraud_type, case.score, case.exposure));
            Ok(())
        })
    };
    store.read(read).unwrap();
    cases.sort();
    (alarms, cases)
}

fn failure(line: u8, seconds: i64, cell: &str) -> Event {
    let (time, kind, access) = (call("", "", seconds, 0).start, FailureKind::AuthrMismatch, Access::Origination);
    Event::Failure(FailureReport {
        time,
        subscriber: number(line),
        device: None,
        kind,
        access,
        cell: Some(CellId::new(cell)),
        serial: 0,
    })
}

/// Few lines, cells and hours, so that events often bear on one another.
fn any_event() -> impl Strategy<Value = Event> {
    let seconds =
        || (prop::sample::select(vec![0, 2, 20, 30, 80]), 0..HOUR).prop_map(|(hour, second)| hour * HOUR + second);
    let record = (0u8..3, seconds(), prop_oneof![0u32..900, 0u32..20_000], 0u8..5, any::<bool>()).prop_map(
        |(line, seconds, duration, cell, answered)| {
            Event::Record(Record {
                cell: Some(CellId::new(&cell.to_string())),
                device: Some(Device::new(&format!("E69FFF0{line}"))),
                status: Some(if answered { CallStatus::Answered } else { CallStatus::Busy }),
                charge: Some(Money(duration.into())),
                ..call(&number(line).to_string(), &format!("+5939800{:05}", seconds % 7), seconds, duration)
            })
        },
    );
    prop_oneof![3 => record, 1 => (0u8..7, 0..2 * HOUR).prop_map(|(line, seconds)| failure(line, seconds, "0"))]
}

proptest! {
    #![proptest_config(crate::testing::seeded())]
    #[test]
    fn neither_order_nor_batches_nor_restarts_nor_repeats_change_the_result(
        (events, shuffled) in prop::collection::vec(any_event(), 1..60).prop_flat_map(|events| (Just(events.clone()), Just(events).prop_shuffle())),
        batch in 1usize..12,
        writers in prop::collection::vec(0usize..5, 60),
    ) {
        let mut whole = store();
        let stored = commit(&mut whole, &mut Pipeline::default(), &events).stored;

        let (mut parts, mut pipelines, mut tally) = (store(), [Pipeline::default(), Pipeline::default()], Tally::default());
        for (part, writer) in shuffled.chunks(batch).zip(writers) {
            tally += commit(&mut parts, &mut pipelines[writer / 4], part);
        }
        tally += commit(&mut parts, &mut pipelines[0], &events);

        prop_assert_eq!(tally.stored, stored);
        let ((alarms, cases), (expected_alarms, expected_cases)) = (results(&parts), results(&whole));
        prop_assert_eq!(alarms, expected_alarms);
        prop_assert_eq!(cases, expected_cases);
    }
}

#[test]
fn an_outage_withdraws_the_case_that_its_first_failures_opened() {
    let (mut store, mut pipeline) = (store(), Pipeline::default());
    commit(&mut store, &mut pipeline, &[failure(0, 0, "1"), failure(0, 20, "1"), failure(0, 40, "1")]);
    assert_eq!(results(&store).1.len(), 1);
    commit(
        &mut store,
        &mut pipeline,
        &[failure(1, 60, "2"), failure(2, 70, "2"), failure(3, 80, "2"), failure(4, 90, "2")],
    );
    assert_eq!(results(&store).1.len(), 1, "failures in another cell explain nothing");
    commit(
        &mut store,
        &mut pipeline,
        &[failure(1, 61, "1"), failure(2, 71, "1"), failure(3, 81, "1"), failure(4, 91, "1")],
    );
    assert_eq!(results(&store), (vec![], vec![]));
}

#[test]
fn a_report_by_min_reaches_the_number_s_line() {
    let (mut store, mut pipeline) = (store(), Pipeline::default());
    store.write(|tx| tx.put_subscriber(&Subscriber { min: Some(number(9)), ..Subscriber::new(number(0)) })).unwrap();
    commit(&mut store, &mut pipeline, &[failure(9, 0, "1"), failure(9, 20, "1"), failure(0, 40, "1")]);
    assert_eq!(results(&store).1, ["+593990000000 cloning 60 0.00"]);
}
