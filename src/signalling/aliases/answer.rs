//! Keeping each subscriber's aliases, and rewriting their messages and calls by them.

use std::collections::BTreeSet;

use anyhow::Result;

use crate::model::{Device, ListKind, Party, Timestamp};
use crate::signalling::aliases::{self, AliasMessage, Command};
use crate::signalling::{Reply, Session};
use crate::store::Alias;

/// An address's alias, and the USSDs that bring the phone book up to date with it.
struct Assignment {
    alias: Alias,
    is_new: bool,
    pushes: Vec<String>,
}

/// Adds a text, and its `parts` if one USSD cannot hold it.
fn with_ussd(reply: Reply, field: &'static str, text: String) -> Reply {
    let parts = aliases::parts(&text);
    let reply = reply.with(field, text);
    if parts.len() > 1 { reply.with("parts", parts) } else { reply }
}

/// Adds the changes to the phone book, if there are any, as the USSDs to send in order.
pub fn with_pushes(reply: Reply, pushes: &[String]) -> Reply {
    if pushes.is_empty() {
        return reply;
    }
    reply.with("pushes", pushes.iter().flat_map(|push| aliases::parts(push)).collect::<Vec<_>>())
}

fn say(text: impl Into<String>) -> Reply {
    with_ussd(Reply::default(), "text", text.into())
}

fn forward(from: &Party, to: &Party) -> Reply {
    Reply::default().with("from", from.to_string()).with("to", to.to_string())
}

fn reject(reason: &'static str) -> Reply {
    Reply::default().with("reject", reason)
}

impl Session<'_> {
    pub fn for_aliases(&mut self, message: &AliasMessage, time: Timestamp) -> Result<Reply> {
        match message {
            AliasMessage::Traffic { from, to } => self.rewrite(from, to, time),
            AliasMessage::Handset { line, device } => {
                Ok(with_pushes(Reply::default(), &self.phone_book_if_new(line, device)?))
            }
            AliasMessage::Ussd { line, text, part: (part, parts) } => {
                let whole = if *parts == 1 {
                    Some(text.clone())
                } else {
                    self.tx.add_ussd_part(line, *part, *parts, text, time)?
                };
                match whole.as_deref().map(Command::parse) {
                    None => Ok(say("").with("more", true)),
                    Some(None) => Ok(say(aliases::HELP)),
                    Some(Some(command)) => self.obey_ussd(line, command, time),
                }
            }
        }
    }

    /// The line's whole phone book, unless this is the handset that was last sent it.
    pub fn phone_book_if_new(&self, line: &Party, device: &Device) -> Result<Vec<String>> {
        if self.tx.has_had_aliases(line)? && self.tx.move_phone_book(line, device)? {
            self.phone_book(line)
        } else {
            Ok(Vec::new())
        }
    }

    /// It deletes the freed numbers too, since the handset may be an old one that still has them.
    fn phone_book(&self, line: &Party) -> Result<Vec<String>> {
        let freed = self.tx.freed_aliases(line, Timestamp::MIN)?;
        let held = self.tx.aliases(line)?;
        let deletions = freed.iter().map(|old| aliases::deletion(&old.number));
        Ok(deletions.chain(held.iter().map(|one| aliases::entry(&one.address, &one.number))).collect())
    }

    fn obey_ussd(&mut self, line: &Party, command: Command, time: Timestamp) -> Result<Reply> {
        let plan = &self.cache.settings.global.aliases;
        let held = self.tx.aliases(line)?;
        let list = |show: fn(&Alias) -> String| {
            if held.is_empty() {
                return say("You have no alias numbers.");
            }
            say(held.iter().map(show).collect::<Vec<_>>().join("\n"))
        };
        Ok(match command {
            Command::Create { proposed: Some(slot), .. } if slot >= plan.slots() => {
                say(format!("Propose last digits from 0 to {}.", plan.slots() - 1))
            }
            Command::Create { address, proposed, is_single_use } => {
                match self.assign(line, &held, address, proposed, is_single_use, time)? {
                    Some(Assignment { alias: Alias { number, address, .. }, pushes, .. }) => {
                        let reply = say(format!("{number} now reaches {address}."))
                            .with("alias", number.to_string())
                            .with("ussd", aliases::entry(&address, &number));
                        with_pushes(reply, &pushes)
                    }
                    None => say(format!(
                        "All {} of your alias numbers are in use or were until lately. \
                         Choose one to replace with *77*1*ADDRESS*DIGITS#.",
                        plan.slots()
                    )),
                }
            }
            Command::List => list(|one| format!("{} {}", one.number, one.address)),
            Command::PhoneBook => {
                with_pushes(list(|one| aliases::entry(&one.address, &one.number)), &self.phone_book(line)?)
            }
            Command::Delete(which) => {
                let by_digits =
                    which.parse().ok().filter(|slot| *slot < plan.slots()).map(|slot| plan.number(line, slot));
                let named = aliases::address(&which)
                    .or(by_digits)
                    .unwrap_or_else(|| Party::new(&format!("+{}", which.trim_start_matches(['+', '0']))));
                match held.iter().find(|one| one.number == named || one.address == named) {
                    Some(one) => self.free(line, &one.number, say(format!("{} is deleted.", one.number)), time)?,
                    None => say("You have no such alias number."),
                }
            }
        })
    }

    /// Ends an alias, and adds to the reply the push that takes it out of the phone book.
    fn free(&self, line: &Party, number: &Party, reply: Reply, time: Timestamp) -> Result<Reply> {
        self.tx.end_alias(line, number, time)?;
        let deletion = aliases::deletion(number);
        Ok(with_pushes(reply.with("ussd", deletion.as_str()), &[deletion]))
    }

    /// `None` means that the range is full.
    fn assign(
        &self,
        line: &Party,
        held: &[Alias],
        address: Party,
        proposed: Option<u64>,
        is_single_use: bool,
        time: Timestamp,
    ) -> Result<Option<Assignment>> {
        let own = held.iter().find(|one| one.address == address);
        let number = match (proposed, own) {
            (Some(slot), _) => Some(self.cache.settings.global.aliases.number(line, slot)),
            (None, None) => self.free_number(line, held, &address, time)?,
            (None, Some(own)) => {
                let pushes = vec![aliases::entry(&own.address, &own.number)];
                return Ok(Some(Assignment { alias: own.clone(), is_new: false, pushes }));
            }
        };
        let Some(number) = number else { return Ok(None) };

        let mut pushes = Vec::new();
        if let Some(moved) = own.filter(|own| own.number != number) {
            self.tx.end_alias(line, &moved.number, time)?;
            pushes.push(aliases::deletion(&moved.number));
        }
        self.tx.end_alias(line, &number, time)?;
        pushes.push(aliases::entry(&address, &number));
        let alias = Alias { number, address, is_single_use };
        self.tx.add_alias(line, &alias, time)?;
        Ok(Some(Assignment { alias, is_new: true, pushes }))
    }

    /// Old messages and phone books still hold a number that was freed. While it is in quarantine
    /// it goes back to the address that had it, and to no other.
    fn free_number(&self, line: &Party, held: &[Alias], address: &Party, time: Timestamp) -> Result<Option<Party>> {
        let plan = &self.cache.settings.global.aliases;
        let quarantined = self.tx.freed_aliases(line, time - plan.quarantine())?;
        if let Some(former) = quarantined.iter().find(|old| old.address == *address && plan.has(&old.number)) {
            return Ok(Some(former.number.clone()));
        }

        let taken: BTreeSet<_> = held.iter().chain(&quarantined).map(|one| &one.number).collect();
        // Going on from the last one made leaves each freed number unused for as long as can be.
        let last = self.tx.newest_alias(line)?.and_then(|number| number.0.number());
        let next = last.map_or(1, |(value, _)| value % plan.slots() + 1);
        let mut numbers = (next..next + plan.slots()).map(|slot| plan.number(line, slot % plan.slots()));
        Ok(numbers.find(|number| !taken.contains(number)))
    }

    fn rewrite(&mut self, from: &Party, to: &Party, time: Timestamp) -> Result<Reply> {
        if self.cache.settings.global.aliases.has(to) {
            let Some(own) = self.tx.aliases(from)?.into_iter().find(|one| one.number == *to) else {
                return Ok(reject("unknown-alias"));
            };
            let reply = forward(from, &own.address);
            return if own.is_single_use { self.free(from, to, reply, time) } else { Ok(reply) };
        }
        if !to.is_line() || aliases::address(&from.to_string()).is_none() {
            return Ok(forward(from, to));
        }
        if self.cache.reference.lists.blocks(ListKind::Number, &from.0, time) {
            return Ok(reject("blocked-sender"));
        }
        Ok(match self.assign(to, &self.tx.aliases(to)?, from.clone(), None, false, time)? {
            Some(Assignment { alias: own, is_new: true, pushes }) => {
                let reply = with_ussd(forward(&own.number, to), "ussd", aliases::entry(from, &own.number));
                with_pushes(reply, &pushes)
            }
            Some(known) => forward(&known.alias.number, to),
            None => reject("range-full"),
        })
    }
}
