//! Keeps a table's first lines back until a survey has seen them, and makes its sample of them.

use super::fields::{MAX_COLUMNS, Splitter, is_value, splitter_for};
use super::header::{self, Header};
use super::json::Members;
use super::lines::{Ending, Line};
use super::schema::Schema;
use super::survey::{Conclusions, Sample};
use super::values::Context;
use super::{freeswitch, json};

const MAX_SAMPLE_LINES: usize = 200;
const MAX_SAMPLE_BYTES: usize = 1 << 20;
/// A header of calls has a start and two parties, and a line with fewer names is a title.
const MIN_NAMES: usize = 3;
/// This many lines are tried as the header of a table whose names are not known.
const MAX_HEADERS_TRIED: usize = 4;

/// A line that cannot be read yet.
pub struct HeldLine {
    pub number: u64,
    pub text: String,
    ending: Ending,
}

impl HeldLine {
    pub fn new(line: Line) -> Self {
        Self { number: line.number, text: line.text.to_owned(), ending: line.ending }
    }

    pub fn line(&self) -> Line<'_> {
        Line { number: self.number, text: &self.text, ending: self.ending }
    }
}

pub fn is_enough(lines: &[HeldLine]) -> bool {
    lines.len() >= MAX_SAMPLE_LINES || lines.iter().map(|line| line.text.len()).sum::<usize>() >= MAX_SAMPLE_BYTES
}

/// What a survey made of a layout's first lines.
pub struct Surveyed<S: Schema> {
    /// How the lines are read. JSON has none if its first object is not understood.
    pub header: Option<Header<S>>,
    pub conclusions: Conclusions,
}

impl<S: Schema> Surveyed<S> {
    fn watching_for_thousands(mut self, splitter: &Splitter, sample: &Sample) -> Self {
        if let Some(header) = self.header.as_mut().filter(|_| may_mark_thousands(splitter)) {
            header.watch_for_thousands(sample);
        }
        self
    }
}

/// Surveys the lines that follow a header.
pub fn table<S: Schema>(
    header: &Header<S>,
    splitter: &mut Splitter,
    lines: &[HeldLine],
    context: &Context,
) -> Surveyed<S> {
    if !is_wanted(header, splitter) {
        return Surveyed { header: None, conclusions: Conclusions::default() };
    }
    let sample = sample_of_rows::<S>(header.names(), splitter, lines, context);
    let surveyed = if header.needs_survey() {
        surveyed(header.names(), &sample, context)
    } else {
        let header = Header::new(header.names().iter().map(String::as_str), context);
        Surveyed { header, conclusions: Conclusions::default() }
    };
    surveyed.watching_for_thousands(splitter, &sample)
}

/// Whether the lines that follow this header are to wait for a survey.
pub fn is_wanted<S: Schema>(header: &Header<S>, splitter: &Splitter) -> bool {
    header.needs_survey() || (header.is_of_calls() && may_mark_thousands(splitter))
}

/// Spreadsheets part values with semicolons in the countries that write 1,800 as `1.800`.
fn may_mark_thousands(splitter: &Splitter) -> bool {
    splitter.delimiter() == b';'
}

fn surveyed<S: Schema>(names: &[String], sample: &Sample, context: &Context) -> Surveyed<S> {
    let conclusions =
        if sample.is_empty() { Conclusions::default() } else { header::survey::<S>(names, sample, context) };
    let header = Header::with_guesses(names.iter().map(String::as_str), &conclusions.guesses, context);
    Surveyed { header, conclusions }
}

fn sample_of_rows<S: Schema>(
    names: &[String],
    splitter: &mut Splitter,
    lines: &[HeldLine],
    context: &Context,
) -> Sample {
    let mut sample = Sample::new(names.to_vec());
    // One pipe may carry several files, and the next one's rows say nothing of this one's columns.
    for line in lines.iter().take_while(|line| Header::<S>::from_line(&line.text, context).is_none()) {
        let fields = splitter.split(&line.text);
        let is_row = !fields.is_open && fields.is_blank_from(names.len()) && !header::is_trimming(fields);
        if is_row && fields.len() > 1 {
            sample.add(|place| fields.get(place));
        }
    }
    sample
}

/// Surveys JSON objects as one table, which has every key that any of them has.
pub fn objects<S: Schema>(lines: &[HeldLine], context: &Context) -> Surveyed<S> {
    let header_of = |members: &Members| {
        Header::<S>::new(members.iter().take(MAX_COLUMNS).map(|member| member.key.as_ref()), context)
    };
    let mut objects = lines.iter().filter_map(|line| json::members(&line.text).ok()).peekable();
    let Some(first) = objects.peek().filter(|first| freeswitch::row(first).is_none()) else {
        return Surveyed { header: None, conclusions: Conclusions::default() };
    };
    if let Some(header) = header_of(first).filter(|header| !header.needs_survey()) {
        return Surveyed { header: Some(header), conclusions: Conclusions::default() };
    }

    let calls: Vec<_> =
        objects.filter(|members| header_of(members).is_none_or(|header| header.is_of_calls())).collect();
    let mut keys: Vec<String> = Vec::new();
    for member in calls.iter().flat_map(|members| members.iter().take(MAX_COLUMNS)) {
        if keys.len() < MAX_COLUMNS && !keys.iter().any(|key| *key == member.key) {
            keys.push(member.key.to_string());
        }
    }

    let mut sample = Sample::new(keys.clone());
    for members in &calls {
        let member_at = |place: usize| members.iter().take(MAX_COLUMNS).find(|member| member.key == keys[place]);
        sample.add(|place| member_at(place).map_or("", |member| &member.value));
    }
    let mut surveyed = surveyed(&keys, &sample, context);

    // Objects that are not understood even now are each rejected and kept, as any bad row is.
    if surveyed.header.is_none() {
        surveyed.conclusions = Conclusions::default();
    }
    surveyed
}

/// A header that was found by the values below it.
pub struct FoundHeader<S: Schema> {
    /// Which of the lines it is.
    pub index: usize,
    pub splitter: Splitter,
    pub surveyed: Surveyed<S>,
}

/// Looks among lines of no known layout for the header of a table of calls. It gives one that is complete, or else one
/// about which there is advice.
pub fn find_header<S: Schema>(lines: &[HeldLine], context: &Context) -> Option<FoundHeader<S>> {
    let headers = lines.iter().enumerate().filter_map(|(index, line)| Some((index, names_in(&line.text)?)));
    let mut doubtful = None;
    for (index, names) in headers.take(MAX_HEADERS_TRIED) {
        let mut splitter = splitter_for(&lines[index].text);
        let sample = sample_of_rows::<S>(&names, &mut splitter, &lines[index + 1..], context);
        let surveyed = surveyed(&names, &sample, context).watching_for_thousands(&splitter, &sample);
        let found = FoundHeader { index, splitter, surveyed };
        if found.surveyed.conclusions.is_complete {
            return Some(found);
        }
        if found.surveyed.conclusions.doubt.is_some() {
            doubtful.get_or_insert(found);
        }
    }
    doubtful
}

/// The names in a line that could be a header.
fn names_in(line: &str) -> Option<Vec<String>> {
    let mut splitter = splitter_for(line);
    let fields = splitter.split(line);
    let filled = fields.iter().filter(|field| !field.trim().is_empty()).count();
    let could_be_header = filled >= MIN_NAMES && fields.len() <= MAX_COLUMNS && !fields.iter().any(is_value);
    could_be_header.then(|| fields.iter().map(|name| name.trim().to_owned()).collect())
}
