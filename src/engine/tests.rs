//! The pipeline's promises, on a store in memory.

use super::*;
use crate::actions::lists::{ListOptions, put_entries};
use crate::model::{
    Access, CellId, CellSite, Event, FailureKind, FailureReport, ListEntry, ListKind, Party, Subscriber, Timestamp,
    call,
};
use crate::store::{AlarmFilter, CaseFilter, ReadTx, Store, Tally, WriteTx};

fn store() -> Store {
    let mut store = Store::in_memory().unwrap();
    let furnish = |tx: &WriteTx| {
        for (id, lat) in [("0", 0.0), ("1", 0.1), ("2", 3.0), ("3", 40.0)] {
            tx.reference().put_cell(&CellSite {
                id: CellId::new(id),
                lat,
                lon: 1.0,
                range_m: None,
                name: None,
                market: None,
            })?;
        }
        (0..2).try_for_each(|line| tx.reference().put_subscriber(&Subscriber::new(number(line))))
    };
    store.write(furnish).unwrap();
    store
}

pub(super) fn number(line: u8) -> Party {
    Party::new(&format!("+59399000000{line}"))
}

pub(super) fn commit(store: &mut Store, pipeline: &mut Pipeline, events: &[Event]) -> Tally {
    let mut batch = Batch::default();
    events.iter().cloned().for_each(|event| batch.push(event));
    store.write(|tx| pipeline.run(tx, &mut batch, &mut Raised::default())).unwrap()
}

/// Alarms and cases, without the ids and opening times that depend on the order of arrival.
pub(super) fn results(store: &Store) -> (Vec<String>, Vec<String>) {
    let mut alarms = Vec::new();
    let mut cases = Vec::new();
    let read = |tx: &ReadTx| {
        tx.alarms().each(&AlarmFilter::default(), |alarm| {
            alarms.push(format!(
                "{} {} {:?} x{} {} {}",
                alarm.rule, alarm.subject, alarm.span, alarm.count, alarm.score, alarm.reason
            ));
            Ok(())
        })?;
        tx.cases().each(&CaseFilter::default(), |case| {
            cases.push(format!("{} {} {} {}", case.subject, case.fraud_type, case.score, case.exposure));
            Ok(())
        })
    };
    store.read(read).unwrap();
    alarms.sort();
    cases.sort();
    (alarms, cases)
}

pub(super) fn failure(line: u8, seconds: i64, cell: &str) -> Event {
    let time = call("", "", seconds, 0).start;
    let kind = FailureKind::AuthrMismatch;
    let access = Access::Origination;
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

#[test]
fn an_outage_withdraws_the_case_that_its_first_failures_opened() {
    let mut store = store();
    let mut pipeline = Pipeline::default();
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
    let mut store = store();
    let mut pipeline = Pipeline::default();
    store
        .write(|tx| tx.reference().put_subscriber(&Subscriber { min: Some(number(9)), ..Subscriber::new(number(0)) }))
        .unwrap();
    commit(&mut store, &mut pipeline, &[failure(9, 0, "1"), failure(9, 20, "1"), failure(0, 40, "1")]);
    assert_eq!(results(&store).1, ["+593990000000 cloning 60 0.00"]);
}

#[test]
fn a_verdict_does_not_make_a_running_pipeline_read_the_lists_again() {
    let mut store = store();
    let mut pipeline = Pipeline::default();
    let entry = |line| ListEntry { kind: ListKind::Number, value: number(line).0, expires: None, note: None };
    let list = |tx: &WriteTx, line| put_entries(tx, "barred", &ListOptions::default(), [entry(line)].into_iter());
    let mut listed = |store: &Store| {
        let check = |tx: &ReadTx| {
            let lists = &pipeline.catch_up(tx)?.0.reference.lists;
            Ok([0, 1, 2].map(|line| lists.blocks(ListKind::Number, &number(line).0, Timestamp::MIN)))
        };
        store.read(check).unwrap()
    };
    store.write(|tx| list(tx, 0)).unwrap();
    assert_eq!(listed(&store), [true, false, false]);

    // This entry goes in unannounced, so only a pipeline that reads the whole list can find it.
    store.write(|tx| tx.lists().put_entry("barred", &entry(2))).unwrap();
    store.write(|tx| tx.meta().reference_changed()).unwrap();
    assert_eq!(listed(&store), [true, false, false]);

    store.write(|tx| list(tx, 1)).unwrap();
    store.write(|tx| tx.lists().remove_entry("barred", ListKind::Number, &number(0).0)).unwrap();
    assert_eq!(listed(&store), [false, true, false]);

    store.write(|tx| tx.lists().changed_in_bulk()).unwrap();
    assert_eq!(listed(&store), [false, true, true]);
}
