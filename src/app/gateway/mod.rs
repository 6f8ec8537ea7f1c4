//! Answering the operator's signalling gateway. All the messages that are waiting share one
//! commit, and no reply leaves before it.

mod stream;

use anyhow::Result;
use serde_json::Value;

use super::App;
use crate::engine::{Batch, Pipeline, Raised};
use crate::ingest::Context;
use crate::model::{Party, Signalling, SmsMessage, Timestamp};
use crate::signalling::sms::Screening;
use crate::signalling::{Keys, Message, Operation, Reply, Session};

/// A message, or why its line was not one.
pub type Received = Result<Message, Malformed>;

pub struct Malformed {
    cause: String,
    /// It may be an emergency call.
    dialled: Option<Party>,
}

pub struct Gateway {
    app: App,
    pipeline: Pipeline,
    keys: Keys,
    /// For messages that are read on this thread.
    context: Option<Context>,
}

impl Gateway {
    pub fn new(app: App) -> Self {
        Self {
            keys: Keys { file: app.key_file.clone(), vault: None, random: Vec::new() },
            app,
            pipeline: Pipeline::default(),
            context: None,
        }
    }

    pub fn read(line: &[u8], context: &Context) -> Received {
        Message::parse(line, &context.numbering, |time| {
            time.map_or(Ok(Timestamp::now()), |text| {
                context.dates.instant(text).map_err(|cause| format!("time {cause}"))
            })
        })
        .map_err(|cause| Malformed { cause, dialled: Message::dialled_in(line) })
    }

    /// One reply for each message. After an error nothing of the group has been kept.
    pub fn answer(&mut self, group: &[Received]) -> Result<Vec<Value>> {
        let (pipeline, keys) = (&mut self.pipeline, &mut self.keys);
        // Others can write while a large list is being read.
        self.app.store.read(|tx| {
            pipeline.catch_up(tx)?;
            Ok(())
        })?;
        let replies = self.app.store.write(|tx| {
            for signalling in [Signalling::Authentication, Signalling::Sms] {
                if group.iter().flatten().any(|message| signalling_of(message) == Some(signalling)) {
                    tx.note_gateway_heard(signalling)?;
                }
            }
            let mut events = Batch::default();
            let (cache, watched) = pipeline.catch_up(tx)?;
            let mut session = Session {
                tx,
                cache,
                watched,
                keys,
                events: &mut events,
                screening: Screening::new(tx, cache, watched),
                identity: None,
            };
            let replies =
                group.iter().map(|received| session.answer(received).map(Reply::into_json)).collect::<Result<_>>()?;
            session.screening.finish()?.into_iter().for_each(|judgement| events.push_judgement(judgement));
            if events.len() > 0 {
                pipeline.run(tx, &mut events, &mut Raised::default())?;
            }
            Ok(replies)
        });
        replies.inspect_err(|_| self.pipeline = Pipeline::default())
    }
}

fn signalling_of(message: &Message) -> Option<Signalling> {
    match message.operation {
        Operation::Auth(_) | Operation::Poll => Some(Signalling::Authentication),
        Operation::Sms(..) => Some(Signalling::Sms),
        Operation::Alias(_) | Operation::Resolve(_) => None,
    }
}

impl Session<'_> {
    fn answer(&mut self, received: &Received) -> Result<Reply> {
        match received {
            Err(Malformed { dialled: Some(dialled), .. })
                if self.cache.settings.rules(None).unauthorized.is_emergency(dialled) =>
            {
                Ok(Reply::default().with("emergency", true))
            }
            Err(Malformed { cause, .. }) => Ok(Reply::error(cause)),
            Ok(Message { operation: Operation::Poll, time, .. }) => self.poll(*time),
            Ok(Message { operation: Operation::Sms(origin, operation), time, .. }) => {
                let mut random = || anyhow::Ok(self.keys.random()?());
                let message = SmsMessage {
                    time: *time,
                    serial: random()?.cast_signed(),
                    origin: origin.clone(),
                    operation: operation.clone(),
                    captured_since: None,
                };
                self.screening.screen(&message, &mut random)
            }
            Ok(Message { operation: Operation::Alias(message), time, .. }) => self.for_aliases(message, *time),
            Ok(Message { operation: Operation::Resolve(message), time, .. }) => self.for_domains(message, *time),
            Ok(message @ Message { operation: Operation::Auth(request), .. }) => self.for_mobile(message, request),
        }
    }
}
