//! The USSD strings that a subscriber dials, and those that change a handset's phone book.

use super::request::sip_address;
use crate::model::Party;

/// One USSD holds this many characters.
const MAX_USSD: usize = 182;

pub const HELP: &str = "Dial *77*1*ADDRESS# for a number, *77*2# to list them, *77*3*NUMBER# to delete one, \
                        *77*4# for your phone book, *77*5*ADDRESS# for one use.";

#[derive(Debug, PartialEq, Eq)]
pub enum Command {
    Create(NewAlias),
    List,
    /// The alias is named by its number, its last digits or its address.
    Delete(String),
    PhoneBook,
}

#[derive(Debug, PartialEq, Eq)]
pub struct NewAlias {
    pub address: Party,
    /// The last digits that the subscriber asks for.
    pub proposed_slot: Option<u64>,
    pub is_single_use: bool,
}

impl Command {
    pub fn parse(text: &str) -> Option<Self> {
        let create = |kind, address, proposed_slot| {
            Some(Self::Create(NewAlias { address: sip_address(address)?, proposed_slot, is_single_use: kind == "5" }))
        };

        let fields: Vec<_> = text.strip_prefix("*77*")?.strip_suffix('#')?.split('*').collect();
        match fields[..] {
            [kind @ ("1" | "5"), address] => create(kind, address, None),
            [kind @ ("1" | "5"), address, digits] => create(kind, address, Some(digits.parse().ok()?)),
            ["2"] => Some(Self::List),
            ["3", which] => Some(Self::Delete(which.into())),
            ["4"] => Some(Self::PhoneBook),
            _ => None,
        }
    }
}

/// Gives the string that has a handset put an entry in its phone book.
pub fn entry(address: &Party, number: &Party) -> String {
    format!("*77*9*{address}*{number}#")
}

/// Gives the string that has a handset take a number's entry out of its phone book.
pub fn deletion(number: &Party) -> String {
    format!("*77*8*{number}#")
}

/// Cuts a text into as many USSDs as it takes.
pub fn parts(text: &str) -> Vec<String> {
    let characters: Vec<char> = text.chars().collect();
    characters.chunks(MAX_USSD).map(String::from_iter).collect()
}
