//! Durable consumers, whose messages come in the stream's order and are acknowledged only when the caller says.

use std::collections::BTreeMap;
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::time::Duration;

use anyhow::{Result, anyhow, bail};
use async_nats::jetstream::Message;
use async_nats::jetstream::consumer::pull::{Batch, Config};
use async_nats::jetstream::consumer::{AckPolicy, Info, PullConsumer};
use async_nats::jetstream::stream::{RetentionPolicy, Stream};
use futures_util::StreamExt;
use tokio::sync::oneshot;
use tokio::time::{Instant, sleep, timeout};

use super::link::{Link, REQUEST_TIMEOUT};

/// After this long the server delivers a message again.
const ACK_WAIT: Duration = Duration::from_secs(3);
/// How long one request for messages waits at the server.
const POLL_WAIT: Duration = Duration::from_secs(1);
/// A pause this long is sure to outlast [`ACK_WAIT`].
const REDELIVERY_PAUSE: Duration = ACK_WAIT.saturating_add(Duration::from_millis(250));
/// How long a delivery is held back for messages that an earlier process left unacknowledged.
const REDELIVERY_TIMEOUT: Duration = ACK_WAIT.saturating_mul(4);

const MAX_MESSAGES: usize = 8192;
/// A delivery stops growing at about this size.
const TARGET_BYTES: usize = 4 << 20;
/// A fetch asks for at most this multiple of the messages in hand, whose sizes are its only guide.
const MAX_FETCH_GROWTH: usize = 8;

type NatsResult<T> = Result<T, async_nats::Error>;
/// Messages that are not yet acknowledged, by their sequence in the stream.
type Held = BTreeMap<u64, Message>;

/// Some of one consumer's messages. It gets no more until these are acknowledged.
pub struct Delivery {
    /// The consumer's place among those that the inbox was opened with.
    pub consumer: usize,
    /// The payloads in order, each after its sequence in the stream.
    pub messages: Vec<(u64, Vec<u8>)>,
    done: oneshot::Sender<()>,
}

impl Delivery {
    pub fn acknowledge(self) {
        // If the connection has gone, they will come again.
        let _ = self.done.send(());
    }
}

pub struct Inbox(Receiver<Result<Delivery>>);

impl Inbox {
    /// Waits up to `wait` for a delivery, and returns all that are then ready.
    pub fn take(&self, wait: Duration) -> Result<Vec<Delivery>> {
        match self.0.recv_timeout(wait) {
            Ok(first) => std::iter::once(first).chain(self.0.try_iter()).collect(),
            Err(RecvTimeoutError::Timeout) => Ok(Vec::new()),
            Err(RecvTimeoutError::Disconnected) => bail!("the connection to NATS has ended"),
        }
    }
}

impl Link {
    /// Makes or takes up each consumer, given as its name and its subjects.
    pub fn claim(
        &self,
        stream: &str,
        consumers: &[(String, String)],
        description: &str,
    ) -> Result<Vec<(PullConsumer, Config)>> {
        let mut claimed = Vec::new();
        for (name, subjects) in consumers {
            let config = Config {
                durable_name: Some(name.clone()),
                description: Some(description.into()),
                filter_subject: subjects.clone(),
                ack_policy: AckPolicy::Explicit,
                ack_wait: ACK_WAIT,
                max_ack_pending: MAX_MESSAGES as i64,
                ..Config::default()
            };
            let made = self.runtime.block_on(self.jetstream.create_consumer_on_stream(config.clone(), stream));
            let consumer = made.map_err(|error| anyhow!("cannot consume {stream} as {name}: {error}"))?;
            claimed.push((consumer, config));
        }
        Ok(claimed)
    }

    /// Claims the consumers, and begins to take their messages.
    pub fn inbox(&self, stream: &str, consumers: &[(String, String)], description: &str) -> Result<Inbox> {
        let found = self.runtime.block_on(self.jetstream.get_stream(stream));
        let source = found.map_err(|error| anyhow!("cannot consume {stream}: {error}"))?;
        let claimed = self.claim(stream, consumers, description)?;

        // Each consumer has one delivery or one error out at a time, so a send never waits.
        let (sender, receiver) = sync_channel(2 * consumers.len());
        for (index, (consumer, config)) in claimed.into_iter().enumerate() {
            let puller = Puller { index, stream: source.clone(), consumer, config, deliveries: sender.clone() };
            self.runtime.spawn(puller.run());
        }
        Ok(Inbox(receiver))
    }
}

/// The task that takes one consumer's messages to the inbox.
struct Puller {
    index: usize,
    stream: Stream,
    consumer: PullConsumer,
    config: Config,
    deliveries: SyncSender<Result<Delivery>>,
}

impl Puller {
    async fn run(self) {
        if let Err(error) = self.deliver_until_closed().await {
            // If the inbox has gone, there is nobody to tell.
            let _ = self.deliveries.try_send(Err(anyhow!("NATS stopped delivering: {error}")));
        }
    }

    async fn deliver_until_closed(&self) -> NatsResult<()> {
        loop {
            let held = self.gather().await?;
            if held.is_empty() {
                self.recover_skipped_messages().await?;
                continue;
            }

            let messages = held.iter().map(|(sequence, message)| (*sequence, message.payload.to_vec())).collect();
            let (done, acknowledged) = oneshot::channel();
            let delivery = Delivery { consumer: self.index, messages, done };
            if self.deliveries.try_send(Ok(delivery)).is_err() {
                return Ok(());
            }

            acknowledged.await?;
            acknowledge(held).await?;
        }
    }

    /// Takes the messages of one delivery. There are none if none comes for a while.
    async fn gather(&self) -> NatsResult<Held> {
        let mut held = Held::new();
        let first = self.consumer.batch().max_messages(1).expires(POLL_WAIT).messages().await?;
        if collect(first, &mut held).await? == 0 {
            return Ok(held);
        }

        loop {
            let wanted = next_fetch_size(&held);
            if wanted == 0 || self.fetch(wanted, &mut held).await? < wanted {
                break;
            }
        }
        self.wait_for_redeliveries(&mut held).await?;
        Ok(held)
    }

    /// Takes up to `count` messages that are ready now, and returns how many came.
    async fn fetch(&self, count: usize, held: &mut Held) -> NatsResult<usize> {
        let batch = self.consumer.fetch().max_messages(count).messages().await?;
        collect(batch, held).await
    }

    /// What a process was given before it died comes again only after a wait, and must not be overtaken.
    ///
    /// Say that it died with 1 to 3, and this process is given 4 and 5. The server counts five
    /// unacknowledged messages against the two that are held, so 4 and 5 wait until 1 to 3 come again.
    async fn wait_for_redeliveries(&self, held: &mut Held) -> NatsResult<()> {
        let began = Instant::now();
        loop {
            let unacknowledged = self.info_if_still_ours().await?.num_ack_pending;
            if unacknowledged <= held.len() || began.elapsed() >= REDELIVERY_TIMEOUT {
                return Ok(());
            }
            sleep(REDELIVERY_PAUSE).await;
            self.fetch(unacknowledged, held).await?;
        }
    }

    /// A server that was killed can come back with messages in a queue that its consumer thinks are
    /// behind it. A new consumer is given them, and the caller knows which it has had.
    async fn recover_skipped_messages(&self) -> NatsResult<()> {
        let info = self.info_if_still_ours().await?;
        let is_queue = self.stream.cached_info().config.retention == RetentionPolicy::WorkQueue;
        if !is_queue || info.num_ack_pending > 0 {
            return Ok(());
        }

        let subjects = if self.config.filter_subject.is_empty() { ">" } else { &self.config.filter_subject };
        let oldest = self.stream.get_first_raw_message_by_subject(subjects, 0).await;
        if oldest.is_ok_and(|message| message.sequence <= info.delivered.stream_sequence) {
            self.stream.delete_consumer(&info.name).await?;
            self.stream.create_consumer(self.config.clone()).await?;
        }
        Ok(())
    }

    /// Whoever takes a consumer up puts their own description on it.
    async fn info_if_still_ours(&self) -> NatsResult<Info> {
        let info = self.consumer.get_info().await?;
        if info.config.description != self.config.description {
            return Err(format!("another process has taken {} up", info.name).into());
        }
        Ok(info)
    }
}

/// How many more messages would fill the delivery, if they are like those held. At least one must be held.
fn next_fetch_size(held: &Held) -> usize {
    // Each counts one byte more, so that empty payloads cannot make the divisor zero.
    let bytes: usize = held.values().map(|message| message.payload.len() + 1).sum();
    let would_fit = TARGET_BYTES.saturating_sub(bytes) * held.len() / bytes;
    would_fit.min(MAX_FETCH_GROWTH * held.len()).min(MAX_MESSAGES - held.len())
}

/// Adds the batch's messages to `held`, and returns how many came.
async fn collect(mut batch: Batch, held: &mut Held) -> NatsResult<usize> {
    let mut count = 0;
    while let Some(message) = timeout(POLL_WAIT + REQUEST_TIMEOUT, batch.next()).await? {
        let message = message?;
        held.insert(message.info()?.stream_sequence, message);
        count += 1;
    }
    Ok(count)
}

/// Only the last acknowledgement waits for the server to confirm it, since they all go in order.
async fn acknowledge(mut held: Held) -> NatsResult<()> {
    let Some((_, last)) = held.pop_last() else { return Ok(()) };
    for message in held.values() {
        message.ack().await?;
    }
    timeout(REQUEST_TIMEOUT, last.double_ack()).await?
}
