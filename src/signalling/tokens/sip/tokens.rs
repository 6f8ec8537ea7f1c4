//! Whether a withheld call carries a token, and which.

use super::message::Message;
use super::privacy::callers_names;
use super::sealing::ProxyKey;
use crate::model::{Numbering, Party, Token};
use crate::settings::Tokens;
use crate::signalling::tokens::Recipe;

const HEADER: &str = "x-qualif-id";

/// What the store says about the tokens that the proxy makes.
pub struct TokenPolicy {
    pub settings: Tokens,
    pub numbering: Numbering,
}

/// What a request's `x-qualif-id` says.
pub(super) enum TokenHeader {
    Absent,
    Yes,
    No,
    /// A token and its seed, as they are written.
    Token(String),
}

/// Takes the header out. A word that is not understood is a refusal, since that is the safer mistake.
pub(super) fn take_request(message: &mut Message) -> TokenHeader {
    let Some(value) = message.take(HEADER) else { return TokenHeader::Absent };
    message.remove(HEADER);
    let first_word = value.split_whitespace().next().unwrap_or_default().trim_matches('"').to_lowercase();
    match first_word.as_str() {
        "yes" | "sí" | "si" | "oui" => TokenHeader::Yes,
        piece if Token::new(piece, "").is_ok() => TokenHeader::Token(value),
        _ => TokenHeader::No,
    }
}

impl TokenHeader {
    /// Only a token goes on to the callee.
    pub(super) fn put_in(self, message: &mut Message) {
        if let Self::Token(value) = self {
            message.push(HEADER, value);
        }
    }
}

impl TokenPolicy {
    /// Makes a token if one is authorised. The call's own word overrides the caller's entry in the
    /// settings, which overrides `by_default`. A token that the caller made is kept.
    pub(super) fn grant(&self, asked: TokenHeader, by_default: bool, invite: &Message, key: &ProxyKey) -> TokenHeader {
        let Some(caller) = self.caller(invite) else { return asked };
        let is_authorised = match asked {
            TokenHeader::Yes => true,
            TokenHeader::Absent => self.settings.authorisation_of(&caller).unwrap_or(by_default),
            TokenHeader::No | TokenHeader::Token(_) => false,
        };
        if !is_authorised {
            return asked;
        }

        // The seed comes from the call and the key, so it is fresh for each call and the same in a retransmission.
        let header = |name| invite.get(name).unwrap_or_default().as_bytes();
        let random = key.derive(&[b"seed", header("Call-ID"), header("From")]);
        let seed = hex::encode(&random[..8]);
        let place = random[8].into();
        let token = Recipe::from(&self.settings).make(&seed, &caller.to_string(), Recipe::USUAL_LENGTH, place);
        TokenHeader::Token(token.to_string())
    }

    /// Gives the caller as a number in E.164 if the call names one, since that is what a directory is matched in.
    fn caller(&self, invite: &Message) -> Option<Party> {
        let mut names = callers_names(invite, "From");
        names.retain(|name| !name.is_empty() && !name.eq_ignore_ascii_case("anonymous"));
        let callers: Vec<_> = names.iter().map(|name| self.numbering.party(name)).collect();
        callers.iter().find(|caller| caller.is_line()).or(callers.first()).cloned()
    }
}
