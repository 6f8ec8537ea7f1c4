//! Answers the operator's signalling node. All the messages that are waiting share one commit, and no reply leaves
//! before it.

mod stream;

use anyhow::Result;
use serde_json::Value;

use super::App;
use crate::engine::{Batch, Pipeline, Raised};
use crate::ingest::Context;
use crate::model::{Party, Signalling, Timestamp};
use crate::reference::ReferenceCache;
use crate::signalling::{self, KeyRing, Message, Reply, Session};
use crate::store::WriteTx;

/// A message, or why its line was not one.
pub type Received = Result<Message, Malformed>;

pub struct Malformed {
    cause: String,
    /// The digits are kept, since they may be an emergency call.
    dialled: Option<Party>,
}

pub struct Gateway {
    app: App,
    pipeline: Pipeline,
    keys: KeyRing,
    /// This is for the messages that are read on this thread.
    context: Option<Context>,
}

impl Gateway {
    pub fn new(app: App) -> Self {
        Self { keys: KeyRing::new(app.key_file.clone()), app, pipeline: Pipeline::default(), context: None }
    }

    pub fn read(line: &[u8], context: &Context) -> Received {
        let read_time = |time: Option<&str>| match time {
            Some(text) => context.dates.instant(text).map_err(|cause| format!("time {cause}")),
            None => Ok(Timestamp::now()),
        };
        Message::parse(line, context.numbering(), read_time)
            .map_err(|cause| Malformed { cause, dialled: Message::dialled_in(line) })
    }

    /// Gives one reply for each message. After an error nothing of the group has been kept.
    pub fn answer(&mut self, group: &[Received]) -> Result<Vec<Value>> {
        self.pipeline.catch_up_before_writing(&self.app.store)?;

        let replies = self.app.store.write(|tx| answer_group(tx, &mut self.pipeline, &mut self.keys, group));
        if replies.is_err() {
            self.pipeline = Pipeline::default();
        }
        replies
    }
}

fn answer_group(tx: &WriteTx, pipeline: &mut Pipeline, keys: &mut KeyRing, group: &[Received]) -> Result<Vec<Value>> {
    for kind in [Signalling::Authentication, Signalling::Sms] {
        if group.iter().flatten().any(|message| message.signalling() == Some(kind)) {
            tx.outlets().note_gateway_heard(kind)?;
        }
    }

    let (cache, watched) = pipeline.catch_up(tx)?;
    let mut session = Session::new(tx, cache, watched, keys);
    let mut replies = Vec::with_capacity(group.len());
    for received in group {
        let reply = match received {
            Ok(message) => signalling::answer(&mut session, message)?,
            Err(malformed) => malformed.reply(cache),
        };
        replies.push(reply.into_json());
    }

    let news = session.finish()?;
    if !news.events.is_empty() || !news.judgements.is_empty() {
        let mut batch = Batch::default();
        for event in news.events {
            batch.push(event);
        }
        batch.push_judgements(news.judgements);
        pipeline.run(tx, &mut batch, &mut Raised::default())?;
    }
    Ok(replies)
}

impl Malformed {
    /// An emergency call goes through, however wrong its message is.
    fn reply(&self, cache: &ReferenceCache) -> Reply {
        let rule = &cache.settings.rules(None).unauthorized;
        if self.dialled.as_ref().is_some_and(|dialled| rule.is_emergency(dialled)) {
            Reply::default().with("emergency", true)
        } else {
            Reply::error(&self.cause)
        }
    }
}
