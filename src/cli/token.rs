//! `token`: making and matching hidden callers' tokens.

use std::path::PathBuf;

use anyhow::{Context, Result, anyhow};
use serde_json::json;

use super::output::{Output, warn};
use super::parsers::word;
use super::session::Session;
use crate::app::{Digest, Recipe, Source, TokenMatch, make_token};
use crate::model::text::yes_or_no;
use crate::model::{Token, Zone};
use crate::report::Spreadsheet;
use crate::settings::TokenDigest;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Make the token that stands for a number
    Make {
        number: String,
        /// [default: a fresh one]
        #[arg(long)]
        seed: Option<String>,
        /// Its hexadecimal digits. A long one hides nothing
        #[arg(long, value_name = "N", default_value_t = Recipe::USUAL_LENGTH)]
        length: usize,
        /// Where it is cut from the digest, from 0 [default: at random]
        #[arg(long, value_name = "N")]
        at: Option<usize>,
        #[command(flatten)]
        hashing: Hashing,
    },
    /// Print the directory's rows that fit a token: presumed callers, never proof
    Match {
        token: String,
        #[arg(long)]
        seed: String,
        /// CSV with name, number and optionally calls; or vCards
        #[arg(long, value_name = "FILE")]
        directory: PathBuf,
        /// Say only whether the caller is in the directory
        #[arg(long)]
        known: bool,
        #[command(flatten)]
        hashing: Hashing,
    },
}

#[derive(clap::Args)]
pub struct Hashing {
    /// A digest of the seed and the number, or an HMAC of the number that is keyed by the seed
    #[arg(long, default_value = "sha1", value_parser = word::<TokenDigest>(), conflicts_with = "hmac_key")]
    digest: TokenDigest,
    /// Use HMAC-SHA-256, under the key in this file
    #[arg(long, value_name = "FILE")]
    hmac_key: Option<PathBuf>,
    /// Leave out this many of the number's last digits
    #[arg(long, value_name = "N", default_value_t = 0)]
    drop: usize,
}

impl Hashing {
    fn recipe(self) -> Result<Recipe> {
        let digest = match self.hmac_key {
            Some(path) => {
                Digest::Secret(std::fs::read(&path).with_context(|| format!("cannot read {}", path.display()))?.into())
            }
            None => Digest::Public(self.digest),
        };
        Ok(Recipe { digest, dropped: self.drop })
    }
}

impl Command {
    pub fn run(self, session: &mut Session) -> Result<()> {
        match self {
            Self::Make { number, seed, length, at, hashing } => {
                let recipe = hashing.recipe()?;
                let number = session.open()?.parser().party(&number)?.to_string();
                let token = make_token(&recipe, &number, seed, length, at)?;
                session.output.say(token.to_string(), json!({ "token": token.piece, "seed": token.seed }))
            }
            Self::Match { token, seed, directory, known, hashing } => {
                let token = Token::new(&token, &seed).map_err(|cause| anyhow!("{token:?} {cause}"))?;
                let mut app = session.for_writing()?;
                let found = app.tokens_mut().match_against(&hashing.recipe()?, &token, Source::open(&directory)?)?;
                warn_of_doubts(&found, app.locale()?.zone);
                print_match(&mut session.output, &found, known)
            }
        }
    }
}

fn warn_of_doubts(found: &TokenMatch, zone: Zone) {
    if let Some(time) = found.replay_of {
        let time = time.long(zone);
        warn(format!("this seed was matched before, at {time}; if that was another call, this one is a replay"));
    }
    if found.contacts.is_empty() {
        warn("no number in the directory fits");
    } else {
        let percent = (100.0 * found.coincidence).max(0.01);
        warn(format!("a presumption, not proof: the chance of a coincidence is {percent:.2}%"));
    }
}

/// With `only_whether`, it says whether the caller is in the directory, and not who they are.
fn print_match(output: &mut Output, found: &TokenMatch, only_whether: bool) -> Result<()> {
    let TokenMatch { contacts, coincidence, replay_of } = found;
    let replayed = replay_of.is_some();
    if only_whether {
        let known = !contacts.is_empty();
        let json = json!({ "known": known, "coincidence": coincidence, "replayed": replayed });
        return output.say(yes_or_no(known), json);
    }

    if output.json {
        for contact in contacts {
            output.print_json(&json!({
                "name": contact.name,
                "coincidence": coincidence,
                "replayed": replayed,
                "number": contact.number,
            }))?;
        }
        return Ok(());
    }

    let mut sheet = Spreadsheet::headless(&mut output.out);
    for contact in contacts {
        sheet.row(&[&contact.name, &contact.number])?;
    }
    sheet.finish()
}
