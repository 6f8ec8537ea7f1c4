//! One connection to NATS. After any error it is dropped and another is made, so that nothing is ever sent
//! or delivered out of its turn.

use std::collections::BTreeMap;
use std::str::FromStr;
use std::time::Duration;
use std::{env, fmt};

use anyhow::{Context, Result, anyhow};
use async_nats::jetstream::context::GetStreamErrorKind;
use async_nats::jetstream::message::PublishMessage;
use async_nats::jetstream::stream::{Config, DiscardPolicy, RetentionPolicy};
use async_nats::jetstream::{self, ErrorCode};
use async_nats::{ConnectOptions, ServerAddr};
use futures_util::TryStreamExt;
use futures_util::future::try_join_all;
use tokio::runtime::Runtime;

pub(super) const REQUEST_TIMEOUT: Duration = Duration::from_secs(5);
/// How long a question may wait for a slice of its answer.
const ANSWER_TIMEOUT: Duration = Duration::from_secs(30);
const MAX_NAME_BYTES: usize = 64;

/// One or more addresses, with commas between, and no password among them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Server(String);

impl FromStr for Server {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        if text.contains('@') {
            return Err(
                "give the password in CENTINELA_NATS_USER and CENTINELA_NATS_PASSWORD, or CENTINELA_NATS_TOKEN",
            );
        }
        let is_address = |part: &str| part.parse::<ServerAddr>().is_ok();
        if !text.split(',').all(is_address) {
            return Err("not an address, such as nats://127.0.0.1:4222");
        }
        Ok(Self(text.into()))
    }
}

impl fmt::Display for Server {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// Checks the name of a stream or a consumer.
pub fn name(text: &str) -> Result<String, &'static str> {
    let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"-_".contains(&byte);
    if (1..=MAX_NAME_BYTES).contains(&text.len()) && text.bytes().all(is_allowed) {
        Ok(text.to_owned())
    } else {
        Err("not a name; write up to 64 letters, digits, hyphens and underscores")
    }
}

/// Options with the credentials that the environment gives. A token comes before a user and password.
fn options_with_credentials() -> ConnectOptions {
    if let Ok(token) = env::var("CENTINELA_NATS_TOKEN") {
        ConnectOptions::with_token(token)
    } else if let Ok(user) = env::var("CENTINELA_NATS_USER")
        && let Ok(password) = env::var("CENTINELA_NATS_PASSWORD")
    {
        ConnectOptions::with_user_and_password(user, password)
    } else {
        ConnectOptions::new()
    }
}

pub struct Link {
    pub(super) jetstream: jetstream::Context,
    pub(super) runtime: Runtime,
}

/// How a consumer stands.
pub struct Standing {
    pub description: Option<String>,
    pub is_listening: bool,
}

impl Link {
    pub fn connect(server: &Server) -> Result<Self> {
        let runtime =
            tokio::runtime::Builder::new_multi_thread().worker_threads(1).thread_name("nats").enable_all().build()?;
        let options = options_with_credentials()
            .name("centinela")
            .connection_timeout(REQUEST_TIMEOUT)
            .request_timeout(Some(ANSWER_TIMEOUT));
        let addresses: Vec<ServerAddr> = server.0.split(',').map(str::parse).collect::<Result<_, _>>()?;

        let jetstream = runtime
            .block_on(async { options.connect(addresses).await.map(jetstream::new) })
            .map_err(|error| anyhow!("cannot reach NATS at {server}: {error}"))?;
        Ok(Self { jetstream, runtime })
    }

    /// Returns the stream's description, or `None` if there is no such stream.
    pub fn stream(&self, name: &str) -> Result<Option<String>> {
        match self.runtime.block_on(self.jetstream.get_stream(name)) {
            Ok(stream) => Ok(Some(stream.cached_info().config.description.clone().unwrap_or_default())),
            Err(error) => match error.kind() {
                GetStreamErrorKind::JetStream(error) if error.error_code() == ErrorCode::STREAM_NOT_FOUND => Ok(None),
                _ => Err(anyhow!("cannot ask NATS for the stream {name}: {error}. Is JetStream on?")),
            },
        }
    }

    /// Makes a stream that keeps each message until that is acknowledged, and when full refuses new ones.
    pub fn make_queue(&self, name: &str, subjects: &str, description: &str, replicas: usize) -> Result<()> {
        let config = Config {
            name: name.into(),
            subjects: vec![subjects.into()],
            description: Some(description.into()),
            retention: RetentionPolicy::WorkQueue,
            discard: DiscardPolicy::New,
            num_replicas: replicas,
            ..Config::default()
        };
        let made = self.runtime.block_on(self.jetstream.create_stream(config));
        made.map_err(|error| anyhow!("cannot make the stream {name}: {error}"))?;
        Ok(())
    }

    /// How many messages the stream holds on each subject that has any.
    pub fn backlog(&self, stream: &str) -> Result<BTreeMap<String, usize>> {
        self.runtime.block_on(async {
            let stream = self.jetstream.get_stream(stream).await?;
            let counts = stream.info_with_subjects(">").await?;
            Ok(counts.try_collect().await?)
        })
    }

    /// How each of the stream's consumers stands, by its name.
    pub fn consumers(&self, stream: &str) -> Result<BTreeMap<String, Standing>> {
        self.runtime.block_on(async {
            let standing = |info: jetstream::consumer::Info| {
                let is_listening = info.num_waiting + info.num_ack_pending > 0;
                (info.name, Standing { description: info.config.description, is_listening })
            };
            let stream = self.jetstream.get_stream(stream).await?;
            Ok(stream.consumers().map_ok(standing).try_collect().await?)
        })
    }

    /// Each message is a subject, an id by which the server knows a repeat, and a payload. The messages
    /// of one subject go in order, each only once the server has the one before.
    pub fn publish(&self, messages: Vec<(String, String, Vec<u8>)>) -> Result<()> {
        let mut by_subject = BTreeMap::<_, Vec<_>>::new();
        for (subject, id, payload) in messages {
            let message = PublishMessage::build().message_id(id).payload(payload.into());
            by_subject.entry(subject).or_default().push(message);
        }

        let subjects = by_subject.into_iter().map(|(subject, messages)| self.publish_in_order(subject, messages));
        let sent = self.runtime.block_on(try_join_all(subjects));
        sent.map_err(|error| anyhow!("{error}")).context("cannot publish to NATS")?;
        Ok(())
    }

    async fn publish_in_order(&self, subject: String, messages: Vec<PublishMessage>) -> Result<()> {
        for message in messages {
            let acknowledgement = self.jetstream.send_publish(subject.clone(), message).await?;
            acknowledgement.await?;
        }
        Ok(())
    }
}
