//! `domain`: setting number resolution up, and seeing what it has learnt.

use anyhow::Result;
use serde_json::json;

use super::output::{Rows, warn};
use super::session::Session;
use crate::app::DomainStatus;
use crate::model::text::counted;
use crate::model::{Domain, EntryUri, EntryUris, OwnDomain, Party, Peer, PublicKey, Resolution};
use crate::report::grid::Column;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Name this domain and its entry, and print the public key that its peers need
    Set {
        /// As in voice.example.org
        name: Domain,
        /// Where it takes calls over IP, as in sip:gw.example.org. Repeat it for up to four, in order of preference
        #[arg(long, required = true)]
        uri: Vec<EntryUri>,
        /// Replace its key, which voids every ticket that it has given
        #[arg(long)]
        new_key: bool,
    },
    /// Believe another domain's answers
    AddPeer {
        /// As it calls itself
        name: Domain,
        /// Its public key
        key: PublicKey,
        /// Its `centinela serve`, for answers that do not fit in a call
        #[arg(long)]
        url: Option<String>,
    },
    /// Stop believing a domain, and forget its answers
    RemovePeer { name: Domain },
    /// Tell nobody that this domain has a subscriber's number
    OptOut {
        /// The subscriber's
        number: String,
    },
    /// Undo an opt-out
    OptIn {
        /// The subscriber's
        number: String,
    },
    /// List the numbers that have been resolved
    Numbers { number: Option<String> },
    /// Drop what was learnt of a number. With --domain, this settles a contest
    Forget {
        /// A number that was resolved
        number: String,
        /// Only this domain's answer
        #[arg(long)]
        domain: Option<Domain>,
    },
}

fn own_json(OwnDomain { name, uris, key }: &OwnDomain) -> serde_json::Value {
    json!({ "domain": name.as_str(), "uri": uris.texts().first(), "uris": uris.texts(), "key": key.to_string() })
}

fn peer_json(Peer { name, key, url }: &Peer) -> serde_json::Value {
    json!({ "domain": name.as_str(), "key": key.to_string(), "url": url })
}

pub fn show(session: &mut Session) -> Result<()> {
    let DomainStatus { own, peers, opt_outs } = session.for_reading()?.domains().status()?;
    if session.output.json {
        let mut status = own.as_ref().map_or(json!({ "domain": null }), own_json);
        status["opt_outs"] = opt_outs.into();
        status["peers"] = peers.iter().map(peer_json).collect();
        return session.output.print_json(&status);
    }

    let mut facts = Vec::new();
    match own {
        Some(OwnDomain { name, uris, key }) => facts.extend([
            ("Domain", format!("{name}, at {}", uris.texts().join(", then "))),
            ("Public key", key.to_string()),
            ("Opted out", counted(opt_outs, "number")),
        ]),
        None => warn("this store has no domain; run `centinela domain set NAME --uri URI`"),
    }
    for Peer { name, key, url } in peers {
        let place = url.map(|url| format!(", at {url}")).unwrap_or_default();
        facts.extend([("Peer", format!("{name}{place}")), ("", key.to_string())]);
    }
    session.output.print_facts(12, facts)
}

impl Command {
    pub fn run(self, session: &mut Session) -> Result<()> {
        let (text, json) = match self {
            Self::Numbers { number } => return numbers(session, number),
            Self::Set { name, uri, new_key } => {
                let uris = EntryUris::new(uri).map_err(anyhow::Error::msg)?;
                let own = session.for_writing()?.domains_mut().set_own(name, uris, new_key)?;
                (format!("Give peers this line: centinela domain add-peer {} {}", own.name, own.key), own_json(&own))
            }
            Self::AddPeer { name, key, url } => {
                let peer = Peer { name, key, url };
                session.for_writing()?.domains_mut().add_peer(&peer)?;
                (format!("{} is a peer.", peer.name), peer_json(&peer))
            }
            Self::RemovePeer { name } => {
                session.for_writing()?.domains_mut().remove_peer(&name)?;
                (format!("{name} is no longer a peer."), json!({ "removed": name.as_str() }))
            }
            Self::OptOut { ref number } | Self::OptIn { ref number } => {
                let mut app = session.for_writing()?;
                let is_out = matches!(self, Self::OptOut { .. });
                let number = app.parser().resolvable_number(number)?;
                app.domains_mut().set_opt_out(&number, is_out)?;
                let text =
                    format!("{number} is {} to other domains.", if is_out { "not disclosed" } else { "disclosed" });
                (text, json!({ "number": number, "opted_out": is_out }))
            }
            Self::Forget { number, domain } => {
                let mut app = session.for_writing()?;
                let number = app.parser().resolvable_number(&number)?;
                app.domains_mut().forget_resolutions(&number, domain.as_ref())?;
                ("Forgotten.".into(), json!({ "number": number }))
            }
        };
        session.output.say(text, json)
    }
}

fn numbers(session: &mut Session, number: Option<String>) -> Result<()> {
    let app = session.for_reading()?;
    // What is no number has no answers, and that is not an error.
    let number = number.map(|text| app.parser().resolvable_number(&text).unwrap_or_else(|_| Party::new(&text)));
    let zone = app.locale()?.zone;
    let rows = Rows {
        columns: ["Number", "Domain", "State", "Expires", "Entry"].map(Column::text).into(),
        cells: &|(Resolution { number, domain, uris, expires, .. }, state): &(Resolution, String)| {
            vec![number.to_string(), domain.to_string(), state.clone(), expires.long(zone), uris.to_string()]
        },
        json: &|(Resolution { number, domain, uris, carrier, issued, expires, .. }, state)| {
            let uris = uris.reaching(number);
            json!({
                "number": number, "domain": domain.as_str(), "state": state, "uri": uris.first(), "uris": uris,
                "carrier": carrier, "issued": issued.rfc3339(zone), "expires": expires.rfc3339(zone),
            })
        },
        none: "no number has been resolved",
    };
    session.output.list(rows, |visit| app.domains().each_resolution(number.as_ref(), visit))
}
