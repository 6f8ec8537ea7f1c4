//! Keeps each subscriber's aliases, and rewrites their messages and calls by them.

use std::collections::BTreeSet;

use anyhow::Result;

use super::phone_book::{self, with_pushes};
use super::request::{AliasRequest, sip_address};
use super::ussd::{self, Command, NewAlias};
use crate::model::{ListKind, Party, Timestamp};
use crate::settings::Aliases;
use crate::signalling::{Reply, Session};
use crate::store::{Alias, WriteTx};

pub fn answer(session: &Session, request: &AliasRequest, time: Timestamp) -> Result<Reply> {
    let tx = session.tx;
    match request {
        AliasRequest::Traffic { from, to } => rewrite(session, from, to, time),
        AliasRequest::Handset { line, device } => {
            Ok(with_pushes(Reply::default(), &phone_book::for_new_handset(tx, line, device)?))
        }
        AliasRequest::Ussd { line, text, part, parts } => {
            let whole = if *parts == 1 {
                Some(text.clone())
            } else {
                tx.aliases().add_ussd_part(line, *part, *parts, text, time)?
            };
            let Some(whole) = whole else { return Ok(say("").with("more", true)) };
            let Some(command) = Command::parse(&whole) else { return Ok(say(ussd::HELP)) };
            LineAliases::read(session, line, time)?.obey(command)
        }
    }
}

/// Puts the address in place of an alias that is dialled, and an alias in place of an address that calls.
fn rewrite(session: &Session, from: &Party, to: &Party, time: Timestamp) -> Result<Reply> {
    if session.cache.settings.global.aliases.has(to) {
        let aliases = LineAliases::read(session, from, time)?;
        let Some(alias) = aliases.held.iter().find(|alias| alias.number == *to) else {
            return Ok(reject("unknown-alias"));
        };
        let reply = forward(from, &alias.address);
        return if alias.is_single_use { aliases.free(to, reply) } else { Ok(reply) };
    }

    if !to.is_line() || sip_address(&from.to_string()).is_none() {
        return Ok(forward(from, to));
    }
    if session.cache.reference.lists.blocks(ListKind::Number, &from.0, time) {
        return Ok(reject("blocked-sender"));
    }

    let wanted = NewAlias { address: from.clone(), proposed_slot: None, is_single_use: false };
    let Some(Assignment { alias, is_new, pushes }) = LineAliases::read(session, to, time)?.assign(wanted)? else {
        return Ok(reject("range-full"));
    };
    let reply = forward(&alias.number, to);
    if !is_new {
        return Ok(reply);
    }
    Ok(with_pushes(with_ussd(reply, "ussd", ussd::entry(from, &alias.number)), &pushes))
}

/// One line's aliases, as they stand when a message comes.
struct LineAliases<'a> {
    tx: &'a WriteTx<'a>,
    plan: &'a Aliases,
    line: &'a Party,
    held: Vec<Alias>,
    time: Timestamp,
}

/// An address's alias, and the USSDs that bring the phone book up to date with it.
struct Assignment {
    alias: Alias,
    is_new: bool,
    pushes: Vec<String>,
}

impl<'a> LineAliases<'a> {
    fn read(session: &Session<'a>, line: &'a Party, time: Timestamp) -> Result<Self> {
        let tx = session.tx;
        Ok(Self { tx, plan: &session.cache.settings.global.aliases, line, held: tx.aliases().of_line(line)?, time })
    }

    fn obey(&self, command: Command) -> Result<Reply> {
        match command {
            Command::Create(wanted) => self.create(wanted),
            Command::List => Ok(self.list(|alias| format!("{} {}", alias.number, alias.address))),
            Command::PhoneBook => {
                let listing = self.list(|alias| ussd::entry(&alias.address, &alias.number));
                Ok(with_pushes(listing, &phone_book::whole(self.tx, self.line)?))
            }
            Command::Delete(which) => self.delete(&which),
        }
    }

    fn create(&self, wanted: NewAlias) -> Result<Reply> {
        let slots = self.plan.slots();
        if wanted.proposed_slot.is_some_and(|slot| slot >= slots) {
            return Ok(say(format!("Propose last digits from 0 to {}.", slots - 1)));
        }
        let Some(Assignment { alias: Alias { number, address, .. }, pushes, .. }) = self.assign(wanted)? else {
            return Ok(say(format!(
                "All {slots} of your alias numbers are in use or were until lately. \
                 Choose one to replace with *77*1*ADDRESS*DIGITS#."
            )));
        };

        let reply = say(format!("{number} now reaches {address}."))
            .with("alias", number.to_string())
            .with("ussd", ussd::entry(&address, &number));
        Ok(with_pushes(reply, &pushes))
    }

    fn list(&self, show: fn(&Alias) -> String) -> Reply {
        if self.held.is_empty() {
            return say("You have no alias numbers.");
        }
        say(self.held.iter().map(show).collect::<Vec<_>>().join("\n"))
    }

    fn delete(&self, which: &str) -> Result<Reply> {
        let named = if let Some(address) = sip_address(which) {
            address
        } else if let Ok(slot) = which.parse()
            && slot < self.plan.slots()
        {
            self.plan.number(self.line, slot)
        } else {
            Party::new(&format!("+{}", which.trim_start_matches(['+', '0'])))
        };

        match self.held.iter().find(|alias| alias.number == named || alias.address == named) {
            Some(Alias { number, .. }) => self.free(number, say(format!("{number} is deleted."))),
            None => Ok(say("You have no such alias number.")),
        }
    }

    /// Ends an alias, and adds to the reply the push that takes it out of the phone book.
    fn free(&self, number: &Party, reply: Reply) -> Result<Reply> {
        self.tx.aliases().end(self.line, number, self.time)?;
        let deletion = ussd::deletion(number);
        Ok(with_pushes(reply.with("ussd", deletion.as_str()), &[deletion]))
    }

    /// Gives the address an alias, unless the range is full.
    fn assign(&self, wanted: NewAlias) -> Result<Option<Assignment>> {
        let Self { tx, line, time, .. } = *self;
        let NewAlias { address, proposed_slot, is_single_use } = wanted;
        let own = self.held.iter().find(|alias| alias.address == address);
        let number = match (proposed_slot, own) {
            (Some(slot), _) => Some(self.plan.number(line, slot)),
            (None, None) => self.unused_number(&address)?,
            (None, Some(own)) => {
                let pushes = vec![ussd::entry(&own.address, &own.number)];
                return Ok(Some(Assignment { alias: own.clone(), is_new: false, pushes }));
            }
        };
        let Some(number) = number else { return Ok(None) };

        let mut pushes = Vec::new();
        if let Some(moved) = own.filter(|own| own.number != number) {
            tx.aliases().end(line, &moved.number, time)?;
            pushes.push(ussd::deletion(&moved.number));
        }
        // A number that the subscriber proposed takes the place of whatever had it.
        tx.aliases().end(line, &number, time)?;
        pushes.push(ussd::entry(&address, &number));

        let alias = Alias { number, address, is_single_use };
        tx.aliases().add(line, &alias, time)?;
        Ok(Some(Assignment { alias, is_new: true, pushes }))
    }

    /// Old messages and phone books still hold a number that was freed. So while it is in quarantine it goes back to
    /// the address that had it, and to no other.
    fn unused_number(&self, address: &Party) -> Result<Option<Party>> {
        let Self { tx, plan, line, time, .. } = *self;
        let quarantined = tx.aliases().freed(line, time - plan.quarantine())?;
        if let Some(former) = quarantined.iter().find(|old| old.address == *address && plan.has(&old.number)) {
            return Ok(Some(former.number.clone()));
        }

        // Going on from the last one made leaves each freed number unused for as long as can be.
        let newest = tx.aliases().newest(line)?.and_then(|number| number.0.number());
        let next_slot = newest.map_or(1, |(value, _)| value % plan.slots() + 1);
        let taken: BTreeSet<_> = self.held.iter().chain(&quarantined).map(|alias| &alias.number).collect();
        let mut numbers = (next_slot..next_slot + plan.slots()).map(|slot| plan.number(line, slot % plan.slots()));
        Ok(numbers.find(|number| !taken.contains(number)))
    }
}

/// Adds a text, and its `parts` if one USSD cannot hold it.
fn with_ussd(reply: Reply, field: &'static str, text: String) -> Reply {
    let parts = ussd::parts(&text);
    let reply = reply.with(field, text);
    if parts.len() > 1 { reply.with("parts", parts) } else { reply }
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
