//! Drives one input from its first byte to its last: decodes it, cuts it into lines, and unwraps those for the reader.

use anyhow::{Context as _, Result};

use super::archive::Sheets;
use super::catalogue::Family;
use super::containers::Unwrapper;
use super::dates::DateOrder;
use super::reader::Reader;
use super::schema::Schema;
use super::sink::Sink;
use super::source::{Source, Text};
use super::values::Context;
use super::{date_order, lines};

/// Reads `source` to its end, and says whether it held anything. Rows given before an error are good.
pub fn read<S: Schema>(source: Source, context: &Context, sink: &mut impl Sink<S::Item>) -> Result<bool> {
    read_unpacked::<S>(source, None, context, sink)
}

/// The same as [`read`], where `packing` is what [`Source::unpack`] has undone already.
pub(super) fn read_unpacked<S: Schema>(
    source: Source,
    packing: Option<&'static str>,
    context: &Context,
    sink: &mut impl Sink<S::Item>,
) -> Result<bool> {
    let name = source.name.clone();
    let is_live = source.gauge.size.is_none();
    // Another sheet beside a blacklist is most likely no blacklist.
    let sheets = if S::FAMILY == Some(Family::Calls) { Sheets::Every } else { Sheets::First };
    let mut text = source.open_text(packing, sheets).with_context(|| name.clone())?;
    if let Some(warning) = text.warning.take() {
        sink.note(warning)?;
    }
    report_encoding(&text, context, sink)?;
    sink.fact("Zone", format!("{}, for times that carry none, unless the layout has its own", context.dates.zone));
    settle_date_order(&text, context, sink)?;

    let reader = Reader::<S, _>::new(context, sink, is_live);
    let mut unwrapper = Unwrapper::new(reader, text.sheets == Sheets::Every);
    let cut = lines::cut(text.reader, &mut unwrapper);
    // The lines that are held must be accounted for even if the input broke off.
    let finished = unwrapper.finish();
    cut.and(finished).context(name)
}

fn report_encoding<T>(text: &Text, context: &Context, sink: &mut impl Sink<T>) -> Result<()> {
    // The head may end in the middle of a character.
    let is_utf8 = str::from_utf8(&text.head).err().is_none_or(|error| error.error_len().is_none());
    let encoding = if is_utf8 { "UTF-8" } else { context.code_page.name() };

    let mut steps = text.packing.clone();
    let is_decoded = steps.iter().any(|step| step.starts_with("UTF") || *step == "XLSX");
    if !is_decoded {
        steps.push(encoding);
    }
    sink.fact("Encoding", steps.join(", "));

    if !is_utf8 {
        sink.note(format!(
            "it is not UTF-8, and is read as {encoding}; if names look wrong, give --encoding, or save it as UTF-8"
        ))?;
    }
    Ok(())
}

/// Finds whether the day or the month comes first, unless the user has said.
fn settle_date_order<T>(text: &Text, context: &Context, sink: &mut impl Sink<T>) -> Result<()> {
    let reopen = || Source::open(text.path.as_ref()?).ok()?.open_text(None, text.sheets).ok().map(|text| text.reader);
    let settled =
        if context.dates.order.is_none() { date_order::settle(&text.head, reopen, context.country) } else { None };
    context.found_order.set(settled.as_ref().map(|settled| settled.order));

    if let Some(date_order::Settled { order, reason }) = settled {
        let first = if order == DateOrder::DayFirst { "day" } else { "month" };
        sink.note(format!("dates are read with the {first} first, {reason}"))?;
    }
    Ok(())
}
