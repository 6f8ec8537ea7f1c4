use proptest::collection::vec;
use proptest::prelude::*;

use super::*;
use crate::model::{any_record, call};
use crate::store::{ReadTx, Store, WriteTx};

fn append(tx: &WriteTx, records: &[Record]) -> Result<()> {
    let mut records = Vec::from_iter(records);
    records.sort_by_key(|record| (Bucket::of(record.line()).0, record.line()));
    records.chunk_by(|a, b| Bucket::of(a.line()) == Bucket::of(b.line())).try_for_each(|records| {
        let bucket = Bucket::of(records[0].line());
        let (appendix, head) = BucketLog::open(tx, bucket)?.extended(&runs(records))?;
        tx.log().append(bucket, appendix, &head)
    })
}

fn everything(tx: &ReadTx) -> Result<Vec<Record>> {
    let mut records = Vec::new();
    tx.log().each_record(None, TimeRange::ALL, |record| {
        records.push(record);
        Ok(ControlFlow::Continue(()))
    })?;
    Ok(records)
}

#[test]
fn buckets_are_part_of_the_format() {
    let buckets = ["+593991234568", "1002", "sip:ana@example.org"].map(|line| Bucket::of(&Party::new(line)).0);
    assert_eq!(buckets, [204, 69, 41]);
}

#[test]
fn a_trickle_is_packed_and_still_replays_from_any_commit_in_the_order_it_came() {
    let line = Party::new("+593991234567");
    let records: Vec<_> = (0..4000).map(|n| call("+593991234567", "1002", n * 7 % 4000, 5)).collect();
    let work = |tx: &WriteTx| {
        records[..600].chunks(1).try_for_each(|one| append(tx, one))?;
        append(tx, &records[600..])?;
        assert!(tx.one("SELECT count(*) FROM record_blocks", [], |row| count(row, 0))? < 25);
        for commits in [0, 1, 17, 255, 599, 600] {
            let mut replayed = Vec::new();
            BucketLog::open(tx, Bucket::of(&line))?.replay(&line, commits as i64, |record| replayed.push(record))?;
            assert!(replayed == records[commits..], "after {commits}");
        }
        Ok(())
    };
    Store::in_memory().unwrap().write(work).unwrap();
}

proptest! {
    #![proptest_config(crate::testing::seeded())]
    #[test]
    fn the_log_gives_back_what_it_was_given_however_it_was_committed(
        pool in vec(any_record(), 1..6),
        commits in vec(vec((any::<prop::sample::Index>(), 0..Timestamp::MAX.0), 1..5), 1..45),
    ) {
        let dated = |(index, start): &(prop::sample::Index, i64)| Record { start: Timestamp(*start), ..index.get(&pool).clone() };
        let commits: Vec<Vec<_>> = commits.iter().map(|commit| commit.iter().map(dated).collect()).collect();
        let line = pool[0].line();
        let mut expected = commits.concat();
        let mut own = Vec::new();
        let read = Store::in_memory().unwrap().write(|tx| {
            commits.iter().try_for_each(|commit| append(tx, commit))?;
            tx.log().scan_line(line, TimeRange::ALL, |record| own.push(record))?;
            everything(tx)
        });
        expected.sort();
        prop_assert_eq!(&read.unwrap(), &expected);
        expected.retain(|record| record.line() == line);
        own.sort();
        prop_assert_eq!(own, expected);
    }
}
