//! A question and its answer, which may be longer than one message can be.
//!
//! The asker sends the question with the offset that it has reached, and gets the slice of the
//! answer that begins there. Each slice carries the whole answer's length and checksum, so that
//! slices of two different answers are never taken for one.

use anyhow::{Result, anyhow, ensure};
use async_nats::RequestErrorKind;
use futures_util::StreamExt;
use serde::{Deserialize, Serialize};
use tokio::sync::mpsc;

use super::link::Link;

const SLICE_BYTES: usize = 512 << 10;
const MAX_ANSWER_BYTES: usize = 1 << 30;
const MAX_QUEUED_REQUESTS: usize = 64;

// Postcard writes fields by position, so the order of the fields below is the wire format.

#[derive(Serialize, Deserialize)]
struct Request<'a> {
    offset: usize,
    question: &'a [u8],
}

#[derive(Serialize, Deserialize)]
struct Slice {
    whole_length: usize,
    whole_checksum: u32,
    bytes: Vec<u8>,
}

type Reply = Result<Slice, String>;

impl Link {
    /// Returns the answer, or `None` if nobody is listening.
    pub fn ask(&self, subject: &str, question: &[u8]) -> Result<Option<Vec<u8>>> {
        let client = self.jetstream.client();
        let mut answer = Vec::new();
        loop {
            let request = postcard::to_stdvec(&Request { offset: answer.len(), question })?;
            let message = match self.runtime.block_on(client.request(subject.to_owned(), request.into())) {
                Ok(message) => message,
                Err(error) if error.kind() == RequestErrorKind::NoResponders => return Ok(None),
                Err(error) => return Err(anyhow!("no answer came over NATS: {error}")),
            };

            let reply: Reply = postcard::from_bytes(&message.payload)?;
            let slice = reply.map_err(anyhow::Error::msg)?;
            ensure!(slice.whole_length <= MAX_ANSWER_BYTES, "the answer is over 1 GiB");
            answer.extend(&slice.bytes);

            if slice.bytes.is_empty() || answer.len() >= slice.whole_length {
                let is_intact = crc32fast::hash(&answer) == slice.whole_checksum;
                ensure!(is_intact, "the answer changed while it was being sent; ask again");
                return Ok(Some(answer));
            }
        }
    }

    /// Answers questions on the subjects for as long as the link lasts, on a thread of its own.
    pub fn answer(
        &self,
        subjects: &[String],
        answer: impl FnMut(&[u8]) -> Result<Vec<u8>> + Send + 'static,
    ) -> Result<()> {
        let client = self.jetstream.client();
        let (sender, mut requests) = mpsc::channel(MAX_QUEUED_REQUESTS);
        for subject in subjects {
            let mut subscription = self.runtime.block_on(client.subscribe(subject.clone()))?;
            let sender = sender.clone();
            self.runtime.spawn(async move {
                while let Some(request) = subscription.next().await {
                    if sender.send(request).await.is_err() {
                        break;
                    }
                }
            });
        }

        let runtime = self.runtime.handle().clone();
        let mut responder = Responder { answer, unfinished: None };
        std::thread::Builder::new().name("answers".into()).spawn(move || {
            while let Some(request) = requests.blocking_recv() {
                let reply: Reply = responder.slice_for(&request.payload).map_err(|error| format!("{error:#}"));
                let Some(subject) = request.reply else { continue };
                let Ok(bytes) = postcard::to_stdvec(&reply) else { continue };
                let client = client.clone();
                runtime.spawn(async move { client.publish(subject, bytes.into()).await });
            }
        })?;
        Ok(())
    }
}

struct Responder<F> {
    answer: F,
    /// The last long answer is kept until its last slice has gone.
    unfinished: Option<Unfinished>,
}

struct Unfinished {
    question: Vec<u8>,
    answer: Vec<u8>,
}

impl<F: FnMut(&[u8]) -> Result<Vec<u8>>> Responder<F> {
    fn slice_for(&mut self, payload: &[u8]) -> Result<Slice> {
        let Request { offset, question } = postcard::from_bytes(payload)?;
        let whole = match self.unfinished.take_if(|kept| offset > 0 && kept.question == question) {
            Some(kept) => kept.answer,
            None => (self.answer)(question)?,
        };

        let rest = whole.get(offset..).unwrap_or_default();
        let slice = Slice {
            whole_length: whole.len(),
            whole_checksum: crc32fast::hash(&whole),
            bytes: rest[..rest.len().min(SLICE_BYTES)].to_vec(),
        };
        if rest.len() > SLICE_BYTES {
            self.unfinished = Some(Unfinished { question: question.to_vec(), answer: whole });
        }
        Ok(slice)
    }
}
