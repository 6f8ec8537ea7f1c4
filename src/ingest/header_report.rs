//! Tells the user how a header's columns were understood.

use anyhow::Result;

use super::column_use::ColumnUse;
use super::header::Header;
use super::schema::Schema;
use super::sink::Sink;
use super::values::Context;
use crate::model::text::clipped;

/// How much of a list of ignored columns a note quotes.
const QUOTED_OF_IGNORED: usize = 200;

pub fn table<S: Schema>(header: &Header<S>, context: &Context, sink: &mut impl Sink<S::Item>) -> Result<()> {
    sink.fact("Layout", header.name().into());
    columns(header, sink);

    let ignored = clipped(&header.ignored().join(", "), QUOTED_OF_IGNORED);
    if header.is_foreign() {
        let tail = if ignored.is_empty() { String::new() } else { format!("; ignored: {ignored}") };
        sink.note(format!("read as {}: {}{tail}", header.name(), header.mapping()))?;
    } else if !ignored.is_empty() {
        sink.note(format!("these columns are not known, and were ignored: {ignored}"))?;
    }

    for column in header.unmatched(context) {
        sink.note(format!("it has no column of the name that --map gives for {}", column.name()))?;
    }
    Ok(())
}

/// Gives the part that only `inspect` shows.
pub fn columns<S: Schema>(header: &Header<S>, sink: &mut impl Sink<S::Item>) {
    sink.fact("Columns", header.mapping());
    let ignored = header.ignored();
    if !ignored.is_empty() {
        sink.fact("Ignored", ignored.join(", "));
    }
    sink.columns(header.uses());
}

/// Gives the same for a log with no header.
pub fn log<T>(uses: Vec<ColumnUse>, sink: &mut impl Sink<T>) {
    if uses.is_empty() {
        return;
    }
    let pair = |each: &ColumnUse| Some(format!("{} = {}", each.read_as?, each.name));
    sink.fact("Columns", uses.iter().filter_map(pair).collect::<Vec<_>>().join(", "));

    let ignored: Vec<_> = uses.iter().filter(|each| each.read_as.is_none()).map(|each| each.name.as_str()).collect();
    if !ignored.is_empty() {
        sink.fact("Ignored", ignored.join(", "));
    }
    sink.columns(uses);
}
