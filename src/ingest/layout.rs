//! How the lines of one input are laid out, and reading a line by it.

use super::catalogue::{Family, Name};
use super::column_use::ColumnUse;
use super::fields::{DELIMITERS, Fields, MAX_COLUMNS, Splitter, splitter_for};
use super::header::Header;
use super::key_survey::KeySurvey;
use super::lines::Line;
use super::sampling::{HeldLine, Surveyed};
use super::schema::{Outcome, Schema};
use super::survey::Conclusions;
use super::values::Context;
use super::{freeswitch, json};

pub enum Layout<S: Schema> {
    Table(Header<S>, Splitter),
    Headerless(Splitter),
    Json(Objects<S>),
}

pub struct Objects<S: Schema> {
    /// The last object's keys are kept, since the next one most likely has them too.
    last: Option<ObjectKeys<S>>,
    survey: KeySurvey,
}

impl<S: Schema> Objects<S> {
    /// Takes up the survey of these lines, and gives what stands of its conclusions.
    pub fn learn(&mut self, surveyed: Surveyed<S>, lines: &[HeldLine]) -> Conclusions {
        self.last = None;
        self.survey.learn(surveyed, lines)
    }
}

struct ObjectKeys<S: Schema> {
    keys: Vec<String>,
    header: Header<S>,
}

/// The row inside a line that is all one quoted value, as a spreadsheet saves a file that it did not split.
pub fn unwrapped(line: &str) -> Option<String> {
    let inner = line.strip_prefix('"')?.trim_end_matches([';', ',', '\t']).strip_suffix('"')?;
    // In one value every quote is doubled. An ordinary row fails this at the end of its first field.
    let mut quotes = memchr::memchr_iter(b'"', inner.as_bytes());
    while let Some(place) = quotes.next() {
        quotes.next().filter(|next| *next == place + 1)?;
    }
    let has_fields = inner.bytes().any(|byte| DELIMITERS.contains(&byte));
    has_fields.then(|| inner.replace("\"\"", "\""))
}

/// Why a file with this header is not read, if it is known not to be.
pub fn refusal<S: Schema>(line: &str, context: &Context) -> Option<&'static str> {
    if S::FAMILY != Some(Family::Calls) {
        return None;
    }
    let names: Vec<_> = splitter_for(line).split(line).iter().take(MAX_COLUMNS).map(Name::from).collect();
    context.catalogue.table(&names)?.refuse.as_deref()
}

fn is_figures(field: &str) -> bool {
    field.trim_start_matches([' ', '+', '-']).starts_with(|c: char| c.is_ascii_digit())
}

impl<S: Schema> Layout<S> {
    /// The layout that this line is the header of.
    pub fn from_header(line: &str, context: &Context) -> Option<Self> {
        Some(Self::Table(Header::from_line(line, context)?, splitter_for(line)))
    }

    /// The layout that this line is a row of, among those that have no header.
    pub fn from_row(line: &str, context: &Context) -> Option<Self> {
        if line.trim_start().strip_prefix('{').is_some_and(|rest| rest.trim_start().starts_with(['"', '}'])) {
            return Some(Self::Json(Objects { last: None, survey: KeySurvey::default() }));
        }
        for delimiter in DELIMITERS {
            let mut splitter = Splitter::new(delimiter);
            // A header that begins `Call Date` is no row of a log whose rows begin `Call 17`.
            let name_of = |fields: Fields| S::name_of(fields, context).filter(|_| fields.iter().any(is_figures));
            if headerless(&mut splitter, line, name_of).is_some() {
                return Some(Self::Headerless(splitter));
            }
        }
        None
    }

    /// Whether a JSON object's keys make one of the schema's tables.
    pub fn has_record_keys(members: &json::Members, context: &Context) -> bool {
        Header::<S>::new(members.iter().take(MAX_COLUMNS).map(|member| member.key.as_ref()), context).is_some()
    }

    /// What it is called, going by one of its lines.
    pub fn name(&mut self, line: &str, context: &Context) -> String {
        match self {
            Self::Table(header, _) => header.name().into(),
            Self::Headerless(splitter) => {
                headerless(splitter, line, |fields| S::name_of(fields, context)).unwrap_or_default().into()
            }
            Self::Json(_) if line.contains("\"variables\"") => "FreeSWITCH mod_json_cdr".into(),
            Self::Json(_) => "JSON objects".into(),
        }
    }

    /// What is made of each column of this line, if it is of a log with no header.
    pub fn log_columns(&mut self, line: &str, context: &Context) -> Vec<ColumnUse> {
        let Self::Headerless(splitter) = self else { return Vec::new() };
        headerless(splitter, line, |fields| S::uses_of(fields, context)).unwrap_or_default()
    }

    /// Whether its rows may hold keys, and so must not be kept or shown.
    pub fn has_secrets(&self) -> bool {
        match self {
            Self::Table(header, _) => header.has_secrets,
            Self::Json(objects) => objects.last.as_ref().is_some_and(|last| last.header.has_secrets),
            Self::Headerless(_) => false,
        }
    }

    pub fn read(&mut self, line: Line, context: &Context) -> Outcome<S::Item> {
        match self {
            Self::Table(header, splitter) => header.read(splitter.split(line.text), line.ending, context),
            Self::Headerless(splitter) => {
                let outcome = headerless(splitter, line.text, |fields| S::without_header(fields, context));
                outcome.unwrap_or_else(|| misfit(splitter.split(line.text)))
            }
            Self::Json(objects) => match json::members(line.text) {
                Ok(members) => object(objects, members, context),
                // FreeSWITCH writes a bare `nan` among a call's statistics.
                Err(fault) => json::members(&json::without_nan(line.text))
                    .map_or(Outcome::Bad(fault), |members| object(objects, members, context)),
            },
        }
    }
}

/// Gives a line's fields to `read`, split as CSV and, failing that, as if its quotes were not escaped.
fn headerless<T>(splitter: &mut Splitter, line: &str, mut read: impl FnMut(Fields) -> Option<T>) -> Option<T> {
    let fields = splitter.split(line);
    if !fields.is_open
        && let Some(value) = read(fields)
    {
        return Some(value);
    }
    // FreeSWITCH does not escape a quote in a caller's name.
    read(splitter.split_unescaped(line)?)
}

/// What becomes of a line that fits none of the layouts that have no header.
fn misfit<T>(fields: Fields) -> Outcome<T> {
    if fields.is_blank_from(0) {
        Outcome::Blank
    } else if fields.is_open {
        Outcome::Open
    } else {
        Outcome::Bad(format!(
            "its {} columns are not laid out like the rows around it; it may be cut short",
            fields.len()
        ))
    }
}

fn object<S: Schema>(objects: &mut Objects<S>, members: json::Members, context: &Context) -> Outcome<S::Item> {
    let Objects { last, survey } = objects;
    let members = freeswitch::row(&members).unwrap_or(members);
    let keys = || members.iter().take(MAX_COLUMNS).map(|member| member.key.as_ref());
    if last.as_ref().is_none_or(|last| !keys().eq(&last.keys)) {
        if survey.has_begun() && survey.meets_new(keys()) {
            return Outcome::NewKeys;
        }
        let guesses = &survey.guesses;
        // The guesses are about calls, and a feed may have reports and alarms among those.
        let plain = Header::new(keys(), context).filter(|header| guesses.is_empty() || !header.is_of_calls());
        let header = plain.or_else(|| Header::with_guesses(keys(), guesses, context));
        *last = header.map(|header| ObjectKeys { keys: keys().map(str::to_owned).collect(), header });
    }
    match last {
        Some(ObjectKeys { header, .. }) => header.parse(|place| &members[place].value, context),
        None => Outcome::Bad(format!("the object lacks a key. {}", S::NEEDS)),
    }
}
