//! A telephone directory, as CSV or vCard.

use std::io::Read;

use anyhow::{Context, Result, ensure};

use super::Source;

const LARGEST: u64 = 256 << 20;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Contact {
    pub name: String,
    /// As it was written.
    pub number: String,
    pub calls: u64,
}

pub fn read_directory(source: Source) -> Result<Vec<Contact>> {
    let (name, mut bytes) = (source.name.clone(), Vec::new());
    let read = || {
        source.into_text()?.take(LARGEST).read_to_end(&mut bytes)?;
        ensure!((bytes.len() as u64) < LARGEST, "it is over 256 MiB, which is no directory");
        let text = str::from_utf8(&bytes).map_or_else(|_| encoding_rs::WINDOWS_1252.decode(&bytes).0, Into::into);
        let is_vcard = text.trim_start().get(..11).is_some_and(|start| start.eq_ignore_ascii_case("BEGIN:VCARD"));
        let mut contacts = if is_vcard { cards(&text) } else { rows(&text)? };
        contacts.retain(|contact| contact.number.contains(|c: char| c.is_ascii_digit() || c == '@'));
        ensure!(!contacts.is_empty(), "it has no numbers; give CSV with name and number, or vCards");
        Ok(contacts)
    };
    read().context(name)
}

fn cards(text: &str) -> Vec<Contact> {
    let (mut contacts, mut name, mut numbers) = (Vec::new(), String::new(), Vec::new());
    for line in text.replace('\r', "").replace("\n ", "").replace("\n\t", "").lines() {
        let Some((key, value)) = line.split_once(':') else { continue };
        let property = key.split(';').next().and_then(|key| key.rsplit('.').next()).unwrap_or_default();
        match property.to_ascii_uppercase().as_str() {
            "FN" => name = value.replace("\\,", ",").replace("\\;", ";"),
            "TEL" => numbers.push(value.trim().trim_start_matches("tel:").to_owned()),
            "END" => {
                let name = std::mem::take(&mut name);
                contacts.extend(numbers.drain(..).map(|number| Contact { name: name.clone(), number, calls: 0 }));
            }
            _ => {}
        }
    }
    contacts
}

/// With no header, the columns are name, number and calls.
fn rows(text: &str) -> Result<Vec<Contact>> {
    let first = text.lines().find(|line| !line.trim().is_empty()).unwrap_or_default();
    let delimiter =
        b"|\t;,".iter().copied().max_by_key(|delimiter| first.bytes().filter(|byte| byte == delimiter).count());
    let mut table = csv::ReaderBuilder::new();
    table.delimiter(delimiter.unwrap_or(b',')).has_headers(false).flexible(true).trim(csv::Trim::All);
    let (mut places, mut contacts) = ([Some(0), Some(1), Some(2)], Vec::new());
    for row in table.from_reader(text.as_bytes()).records() {
        let row = row?;
        let find = |names: &[&str]| row.iter().position(|title| names.contains(&title.to_lowercase().as_str()));
        if let Some(number) = find(&["number", "phone", "telephone", "tel", "msisdn", "número", "teléfono"]) {
            places = [find(&["name", "nombre"]), Some(number), find(&["calls", "frequency", "llamadas"])];
        }
        let [name, number, calls] = places.map(|place| row.get(place?)).map(Option::unwrap_or_default);
        contacts.push(Contact { name: name.into(), number: number.into(), calls: calls.parse().unwrap_or(0) });
    }
    Ok(contacts)
}
