//! Keeping each subscriber's aliases, and rewriting their messages and calls by them.

use anyhow::Result;

use super::Session;
use crate::model::{Instant, Party};
use crate::network::Reply;
use crate::network::alias::{self, AliasMessage, Command};
use crate::store::Alias;

/// Adds a text, and its `parts` if one USSD cannot hold it.
fn with_ussd(reply: Reply, field: &'static str, text: String) -> Reply {
    let (parts, reply) = (alias::parts(&text), reply.with(field, text));
    if parts.len() > 1 { reply.with("parts", parts) } else { reply }
}

fn say(text: impl Into<String>) -> Reply {
    with_ussd(Reply::default(), "text", text.into())
}

impl Session<'_> {
    pub(super) fn for_aliases(&mut self, message: &AliasMessage, time: Instant) -> Result<Reply> {
        match message {
            AliasMessage::Traffic { from, to } => self.rewrite(from, to, time),
            AliasMessage::Ussd { line, text, part: (part, parts) } => {
                let whole = if *parts == 1 {
                    Some(text.clone())
                } else {
                    self.tx.add_ussd_part(line, *part, *parts, text, time)?
                };
                match whole.as_deref().map(Command::parse) {
                    None => Ok(say("").with("more", true)),
                    Some(None) => Ok(say(alias::HELP)),
                    Some(Some(command)) => self.obey_ussd(line, command, time),
                }
            }
        }
    }

    fn obey_ussd(&mut self, line: &Party, command: Command, time: Instant) -> Result<Reply> {
        let (plan, held) = (&self.knowledge.settings.desk.aliases, self.tx.aliases(line)?);
        let each = |show: fn(&Alias) -> String| held.iter().map(show).collect::<Vec<_>>().join("\n");
        Ok(match command {
            Command::Create { proposed: Some(slot), .. } if slot >= plan.slots() => {
                say(format!("Propose last digits from 0 to {}.", plan.slots() - 1))
            }
            Command::Create { address, proposed, is_single_use } => {
                match self.assign(line, &held, address, proposed, is_single_use, time)? {
                    Some((Alias { number, address, .. }, _)) => say(format!("{number} now reaches {address}."))
                        .with("alias", number.to_string())
                        .with("ussd", alias::push(&address, &number)),
                    None => say(format!(
                        "All {} of your alias numbers are in use. Delete one with *77*3*NUMBER#.",
                        plan.slots()
                    )),
                }
            }
            Command::List | Command::PhoneBook if held.is_empty() => say("You have no alias numbers."),
            Command::List => say(each(|one| format!("{} {}", one.number, one.address))),
            Command::PhoneBook => say(each(|one| alias::push(&one.address, &one.number))),
            Command::Delete(which) => {
                let by_digits =
                    which.parse().ok().filter(|slot| *slot < plan.slots()).map(|slot| plan.number(line, slot));
                let named = alias::address(&which)
                    .or(by_digits)
                    .unwrap_or_else(|| Party::new(&format!("+{}", which.trim_start_matches(['+', '0']))));
                match held.iter().find(|one| one.number == named || one.address == named) {
                    Some(one) => self
                        .tx
                        .end_alias(line, &one.number, time)
                        .map(|()| say(format!("{} is deleted.", one.number)))?,
                    None => say("You have no such alias number."),
                }
            }
        })
    }

    /// The address's alias, and whether it is new. `None` means that the range is full.
    fn assign(
        &self,
        line: &Party,
        held: &[Alias],
        address: Party,
        proposed: Option<u64>,
        is_single_use: bool,
        time: Instant,
    ) -> Result<Option<(Alias, bool)>> {
        let (plan, own) = (&self.knowledge.settings.desk.aliases, held.iter().find(|one| one.address == address));
        if let Some(own) = own.filter(|_| proposed.is_none()) {
            return Ok(Some((own.clone(), false)));
        }
        // After the highest in use, so that a number just deleted is not at once somebody else's.
        let next = held.last().and_then(|last| last.number.0.number()).map_or(1, |(value, _)| value % plan.slots() + 1);
        let mut free = (next..next + plan.slots()).map(|slot| plan.number(line, slot % plan.slots()));
        let is_free = |number: &Party| held.binary_search_by(|one| one.number.cmp(number)).is_err();
        let Some(number) = proposed.map(|slot| plan.number(line, slot)).or_else(|| free.find(is_free)) else {
            return Ok(None);
        };
        own.iter().map(|own| &own.number).chain([&number]).try_for_each(|old| self.tx.end_alias(line, old, time))?;
        let alias = Alias { number, address, is_single_use };
        self.tx.add_alias(line, &alias, time).map(|()| Some((alias, true)))
    }

    fn rewrite(&mut self, from: &Party, to: &Party, time: Instant) -> Result<Reply> {
        let forward =
            |from: &Party, to: &Party| Reply::default().with("from", from.to_string()).with("to", to.to_string());
        let reject = |reason| Reply::default().with("reject", reason);
        if self.knowledge.settings.desk.aliases.has(to) {
            let Some(own) = self.tx.aliases(from)?.into_iter().find(|one| one.number == *to) else {
                return Ok(reject("unknown-alias"));
            };
            own.is_single_use.then(|| self.tx.end_alias(from, to, time)).transpose()?;
            return Ok(forward(from, &own.address));
        }
        if !to.is_line() || alias::address(&from.to_string()).is_none() {
            return Ok(forward(from, to));
        }
        if self.knowledge.reference.lists.blocks(crate::model::ListKind::Number, &from.0, time) {
            return Ok(reject("blocked-sender"));
        }
        Ok(match self.assign(to, &self.tx.aliases(to)?, from.clone(), None, false, time)? {
            Some((own, true)) => with_ussd(forward(&own.number, to), "ussd", alias::push(from, &own.number)),
            Some((own, false)) => forward(&own.number, to),
            None => reject("range-full"),
        })
    }
}
