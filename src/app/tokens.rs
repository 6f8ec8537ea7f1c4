//! Making a hidden caller's token, and matching one against a directory.

use anyhow::Result;

use super::subject::subject;
use crate::ingest::{Contact, Source, read_directory};
use crate::model::text::counted;
use crate::model::{Numbering, Timestamp, Token};
use crate::random::random;
use crate::signalling::tokens::Recipe;
use crate::signalling::tokens::sip::TokenPolicy;

/// The store's token policy, as it stood at one revision of the settings.
pub struct CachedTokenPolicy {
    pub policy: TokenPolicy,
    revision: i64,
}

pub struct TokenMatch {
    /// The most frequent callers first.
    pub contacts: Vec<Contact>,
    pub coincidence: f64,
    /// When its seed was first matched here, if it was before.
    pub replay_of: Option<Timestamp>,
}

/// A seed or a place that is not given is random.
pub fn make_token(
    recipe: &Recipe,
    number: &str,
    seed: Option<String>,
    length: usize,
    place: Option<usize>,
) -> Result<Token> {
    let seed = match seed {
        Some(seed) => seed,
        None => format!("{:016x}", u64::from_ne_bytes(random()?)),
    };
    let place = match place {
        Some(place) => place,
        None => usize::from_ne_bytes(random()?),
    };
    Ok(recipe.make(&seed, number, length, place))
}

subject!(tokens: TokenQueries, tokens_mut: TokenCommands);

impl TokenQueries<'_> {
    /// Reads the policy if the settings have changed since it was cached, so that a running proxy follows them.
    pub fn refresh_policy(&self, cached: &mut Option<CachedTokenPolicy>) -> Result<()> {
        self.app.store.read(|tx| {
            let revision = tx.meta().revisions()?.reference;
            if cached.as_ref().is_none_or(|cached| cached.revision != revision) {
                let settings = tx.meta().settings()?.into_settings().global.tokens;
                let numbering = Numbering::new(tx.meta().locale()?.country);
                *cached = Some(CachedTokenPolicy { policy: TokenPolicy { settings, numbering }, revision });
            }
            Ok(())
        })
    }
}

impl TokenCommands<'_> {
    /// Finds the contacts whom a token fits. That is audited, without saying who they are.
    pub fn match_against(&mut self, recipe: &Recipe, token: &Token, directory: Source) -> Result<TokenMatch> {
        let name = directory.name.clone();
        let numbering = self.app.numbering()?;
        let mut contacts = read_directory(directory)?;
        let tried = contacts.len();
        contacts.retain(|Contact { number, .. }| {
            recipe.fits(token, number) || recipe.fits(token, &numbering.party(number).to_string())
        });
        contacts.sort_by_key(|contact| std::cmp::Reverse(contact.calls));

        let replay_of = self.app.store.write(|tx| {
            let fitting = counted(contacts.len() as u64, "number");
            tx.audit().record(&self.app.user, "match", "token", &format!("{token} against {name}: {fitting} fit"))?;
            tx.tokens().note_seed(&token.seed, Timestamp::now())
        })?;
        Ok(TokenMatch { contacts, coincidence: recipe.coincidence(token, tried), replay_of })
    }
}
