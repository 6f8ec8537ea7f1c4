//! Call records: dropping repeats, appending to the log, and judging each line's new ones.

use anyhow::Result;
use foldhash::HashMap;

use super::Work;
use crate::detect::{Account, Arrival, History, REACH};
use crate::model::{Instant, Party, Record, Span};
use crate::store::{BUCKETS, Blocks, Bucket};

/// How many lines and records a bucket keeps in memory: about 400 MB for all buckets together.
/// Past it the bucket starts afresh, and reads from the log what it needs.
const MOST_HELD: usize = 2_000_000 / BUCKETS;

/// The recent history of the lines that this process has met.
pub struct Lines([Option<Held>; BUCKETS]);

impl Default for Lines {
    fn default() -> Self {
        Self([const { None }; BUCKETS])
    }
}

struct Held {
    lines: HashMap<Party, Line>,
    /// A line that is not in `lines` has no record later than this.
    strangers_until: Option<Instant>,
    newest: Option<Instant>,
    size: usize,
}

struct Line {
    account: Option<Account>,
    history: History,
}

pub fn by_line(arrivals: &[Arrival]) -> impl Iterator<Item = &[Arrival]> {
    arrivals.chunk_by(|a, b| a.record.line() == b.record.line())
}

fn span_of(run: &[Arrival]) -> Span {
    Span { first: run[0].record.start, last: run[run.len() - 1].record.start }
}

impl Lines {
    /// Leaves in `arrivals` only the records that were new; `blocks` are of them all. Says whether the
    /// log's tail was packed.
    pub fn take_in(
        &mut self,
        work: &mut Work,
        bucket: Bucket,
        arrivals: &mut Vec<Arrival>,
        blocks: Blocks,
    ) -> Result<bool> {
        let slot = &mut self.0[usize::from(bucket.0)];
        let mut held = match slot.take().filter(|held| held.size <= MOST_HELD) {
            Some(held) => held,
            None => {
                let newest = work.tx.newest_in(bucket)?;
                Held { lines: HashMap::default(), strangers_until: newest, newest, size: 0 }
            }
        };
        let read = arrivals.len() as u64;
        let cold = held.drop_repeats(work, bucket, arrivals)?;
        work.tally.stored += arrivals.len() as u64;
        work.tally.duplicates += read - arrivals.len() as u64;

        let logged = if cold.is_empty() { HashMap::default() } else { read_neighbours(work, bucket, arrivals, &cold)? };
        held.judge(work, arrivals, logged);
        *slot = Some(held);
        let blocks = if arrivals.len() as u64 == read {
            blocks
        } else {
            Blocks::of(arrivals.iter().map(|arrival| &arrival.record))?
        };
        work.tx.append(bucket, blocks)
    }

    /// Of a line that the last batch had.
    pub fn account(&self, bucket: Bucket, line: &Party) -> Option<&Account> {
        self.0[usize::from(bucket.0)].as_ref()?.lines.get(line)?.account.as_ref()
    }
}

type Spans = HashMap<Party, Span>;
type Logged = HashMap<Party, Vec<Record>>;

impl Held {
    /// Gives the lines whose history in memory does not reach back far enough: the cold ones.
    fn drop_repeats(&mut self, work: &Work, bucket: Bucket, arrivals: &mut Vec<Arrival>) -> Result<Spans> {
        let (mut cold, mut is_repeat) = (Spans::default(), Vec::with_capacity(arrivals.len()));
        for run in by_line(arrivals) {
            let (party, span) = (run[0].record.line(), span_of(run));
            let history = &self.line(work, party)?.history;
            is_repeat.extend(run.iter().map(|arrival| history.contains(&arrival.record)));
            if !history.covers(span.first) {
                cold.insert(party.clone(), span);
            }
        }
        if let Some(all) = cold.values().copied().reduce(Span::union) {
            work.tx.scan_bucket(
                bucket,
                all,
                |line| cold.get(line).copied(),
                |record| {
                    if let Ok(index) = arrivals.binary_search_by(|arrival| {
                        (arrival.record.line(), &arrival.record).cmp(&(record.line(), &record))
                    }) {
                        is_repeat[index] = true;
                    }
                },
            )?;
        }
        let mut is_repeat = is_repeat.into_iter();
        arrivals.retain(|_| is_repeat.next() != Some(true));
        Ok(cold)
    }

    fn line(&mut self, work: &Work, party: &Party) -> Result<&mut Line> {
        use std::collections::hash_map::Entry;
        Ok(match self.lines.entry(party.clone()) {
            Entry::Occupied(line) => line.into_mut(),
            Entry::Vacant(slot) => {
                let subscriber =
                    if work.knowledge.reference.home.has_subscribers { work.tx.subscriber(party)? } else { None };
                let floor = self.strangers_until.map_or(Instant::MIN, |until| until + REACH + 1);
                self.size += 1;
                slot.insert(Line {
                    account: subscriber.as_ref().map(Account::from),
                    history: History::from_log(Vec::new(), floor),
                })
            }
        })
    }

    fn judge(&mut self, work: &mut Work, arrivals: &[Arrival], mut logged: Logged) {
        let newest_before = self.newest;
        for run in by_line(arrivals) {
            let (party, span) = (run[0].record.line(), span_of(run));
            let Some(Line { account, history }) = self.lines.get_mut(party) else { continue };
            self.size -= history.len();
            let from_log = logged.remove(party).map(|records| *history = History::from_log(records, span.first));
            history.absorb(run, work.knowledge.scene(account.as_ref(), None), &mut work.judgements);
            // A stretch from the middle of the log is no use for the records to come.
            if from_log.is_some() && newest_before.is_some_and(|newest| newest > span.last + REACH) {
                *history = History::unknown();
            }
            self.size += history.len();
            self.newest = self.newest.max(Some(span.last));
        }
    }
}

/// For each cold line that still has new records, the stored ones that a rule could relate to them.
fn read_neighbours(work: &Work, bucket: Bucket, arrivals: &[Arrival], cold: &Spans) -> Result<Logged> {
    let cold_runs = by_line(arrivals).filter(|run| cold.contains_key(run[0].record.line()));
    let spans: Spans = cold_runs.map(|run| (run[0].record.line().clone(), span_of(run).widened(REACH))).collect();
    let mut logged: Logged = spans.keys().map(|line| (line.clone(), Vec::new())).collect();
    if let Some(all) = spans.values().copied().reduce(Span::union) {
        work.tx.scan_bucket(
            bucket,
            all,
            |line| spans.get(line).copied(),
            |record| logged.entry(record.line().clone()).or_default().push(record),
        )?;
    }
    Ok(logged)
}
