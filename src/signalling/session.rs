//! What every signalling system has at hand while it answers a group of messages.

use std::rc::Rc;

use anyhow::Result;

use super::resolution::Identity;
use super::secrets::KeyRing;
use super::sms::Screening;
use crate::model::{Event, Judgement};
use crate::reference::{ReferenceCache, Watched};
use crate::store::WriteTx;

/// One group of messages, which share a commit.
pub struct Session<'a> {
    pub(super) tx: &'a WriteTx<'a>,
    pub(super) cache: &'a ReferenceCache,
    pub(super) watched: &'a Watched,
    pub(super) keys: &'a mut KeyRing,
    pub(super) screening: Screening<'a>,
    pub(super) news: News,
    /// This is read for the first message that needs it, and cannot change within a commit.
    identity: Option<Rc<Identity>>,
}

/// What the messages have shown, for the pipeline to take in.
#[derive(Default)]
pub struct News {
    pub events: Vec<Event>,
    pub judgements: Vec<Judgement>,
}

impl<'a> Session<'a> {
    pub fn new(tx: &'a WriteTx, cache: &'a ReferenceCache, watched: &'a Watched, keys: &'a mut KeyRing) -> Self {
        let screening = Screening::new(tx, cache, watched);
        Self { tx, cache, watched, keys, screening, news: News::default(), identity: None }
    }

    pub(super) fn identity(&mut self) -> Result<Rc<Identity>> {
        let identity = match self.identity.take() {
            Some(identity) => identity,
            None => Rc::new(Identity::read(self.tx, self.keys.key_file())?),
        };
        self.identity = Some(Rc::clone(&identity));
        Ok(identity)
    }

    pub fn finish(mut self) -> Result<News> {
        self.news.judgements.extend(self.screening.finish()?);
        Ok(self.news)
    }
}
