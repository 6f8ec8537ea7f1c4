//! Zip archives and XLSX workbooks, unpacked on a thread of their own into a stream of text.

use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, PipeReader, Read, Seek, Write};
use std::thread::{self, JoinHandle};

use anyhow::{Context, Result, ensure};
use calamine::{DataRef, Reader, SheetType, Xlsx};
use zip::ZipArchive;

use super::magic::{MAGIC_BYTES, decoded, refuse_packed, utf16_encoding};
use crate::model::{DAY, HOUR, MINUTE};

/// An archive is copied to a scratch file first, since its index is at its end.
const MAX_ARCHIVE_BYTES: u64 = 16 << 30;
/// A workbook's texts are held in memory.
const MAX_STRINGS_BYTES: u64 = 512 << 20;
const MAX_COLUMNS: usize = 1000;
/// A sheet of Excel's has no more rows than this.
const MAX_ROWS: u32 = 1 << 20;

/// This begins a line that names the sheet after it. No cell's text has it.
pub const SHEET_MARK: char = '\x0c';

/// Which sheets of a workbook are read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sheets {
    First,
    Every,
}

pub struct Archive {
    pub text: Unpacking,
    /// This is `zip` or `XLSX`.
    pub format: &'static str,
    /// There is a warning if part of the archive will not be read.
    pub warning: Option<String>,
    /// This is [`Sheets::Every`] only if several are read, each after its mark.
    pub sheets: Sheets,
}

/// The text that a thread is unpacking. The thread's error, if it has one, comes at the end of the text.
pub struct Unpacking {
    pipe: PipeReader,
    thread: Option<JoinHandle<Result<()>>>,
}

impl Read for Unpacking {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.pipe.read(buffer)?;
        let is_at_end = count == 0 && !buffer.is_empty();
        if is_at_end && let Some(thread) = self.thread.take() {
            let unpacked = thread.join().map_err(|_| io::Error::other("the archive is damaged"))?;
            unpacked.map_err(|error| io::Error::other(format!("{error:#}")))?;
        }
        Ok(count)
    }
}

pub fn open(bytes: impl Read, wanted: Sheets) -> Result<Archive> {
    let mut file = tempfile::tempfile().context("cannot make a scratch file; set TMPDIR")?;
    let size = io::copy(&mut bytes.take(MAX_ARCHIVE_BYTES), &mut file)?;
    ensure!(size < MAX_ARCHIVE_BYTES, "it is over 16 GiB; unzip it first");
    let mut archive = ZipArchive::new(file.try_clone()?).context("the zip archive is damaged or cut short")?;
    let (pipe, mut out) = io::pipe()?;

    if archive.index_for_name("xl/workbook.xml").is_none() {
        let thread =
            thread::spawn(move || (0..archive.len()).try_for_each(|index| write_member(&mut archive, index, &mut out)));
        return Ok(Archive {
            text: Unpacking { pipe, thread: Some(thread) },
            format: "zip",
            warning: None,
            sheets: Sheets::First,
        });
    }

    if let Ok(strings) = archive.by_name("xl/sharedStrings.xml") {
        let size = io::copy(&mut strings.take(MAX_STRINGS_BYTES), &mut io::sink())?;
        ensure!(size < MAX_STRINGS_BYTES, "its texts take over 512 MiB; save it as CSV");
    }
    file.rewind()?;
    let mut book = Xlsx::new(BufReader::new(file)).context("the workbook is damaged")?;
    // A chart has a sheet of its own, with no cells.
    let worksheets = book.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
    let names: Vec<_> = worksheets.map(|sheet| sheet.name.clone()).collect();
    let first = names.first().context("the workbook has no sheet")?.clone();

    let sheets = if names.len() > 1 { wanted } else { Sheets::First };
    let leaves_some = names.len() > 1 && sheets == Sheets::First;
    let warning = leaves_some.then(|| format!("only the first of its {} sheets, {first:?}, is read", names.len()));

    let thread = thread::spawn(move || match sheets {
        Sheets::First => write_sheet(&mut book, &first, out),
        Sheets::Every => write_sheets(&mut book, &names, out),
    });
    Ok(Archive { text: Unpacking { pipe, thread: Some(thread) }, format: "XLSX", warning, sheets })
}

fn write_member(archive: &mut ZipArchive<File>, index: usize, out: &mut impl Write) -> Result<()> {
    let member = archive.by_index(index)?;
    let is_clutter = |path: std::path::PathBuf| {
        path.iter().any(|part| part == "__MACOSX" || part.as_encoded_bytes().starts_with(b"."))
    };
    if member.is_dir() || member.enclosed_name().is_some_and(is_clutter) {
        return Ok(());
    }

    let mut member = BufReader::new(member);
    let magic: Vec<_> = member.fill_buf()?.iter().copied().take(MAGIC_BYTES).collect();
    refuse_packed(&magic).context("a file inside the archive")?;
    io::copy(&mut decoded(member, utf16_encoding(&magic)), out)?;
    out.write_all(b"\n")?;
    Ok(())
}

fn write_sheets(book: &mut Xlsx<BufReader<File>>, names: &[String], mut out: impl Write) -> Result<()> {
    for name in names {
        writeln!(out, "{SHEET_MARK}{}", name.replace(char::is_control, " "))?;
        write_sheet(book, name, &mut out).with_context(|| format!("sheet {name:?}"))?;
    }
    Ok(())
}

/// Writes the sheet as CSV.
fn write_sheet(book: &mut Xlsx<BufReader<File>>, name: &str, out: impl Write) -> Result<()> {
    let mut table = csv::WriterBuilder::new().flexible(true).from_writer(BufWriter::new(out));
    let mut cells = book.worksheet_cells_reader(name)?;
    let mut row = vec![String::new()];
    let mut rows_written = 0;

    while let Some(cell) = cells.next_cell()? {
        let (row_index, column) = cell.get_position();
        // Empty rows are written too, so that line numbers are the sheet's.
        while rows_written < row_index.min(MAX_ROWS) {
            table.write_record(&row)?;
            for text in &mut row {
                text.clear();
            }
            rows_written += 1;
        }

        let mut text = cell_text(cell.get_value());
        if text.contains(SHEET_MARK) {
            text = text.replace(SHEET_MARK, " ");
        }
        let column = column as usize;
        if column < MAX_COLUMNS && !text.is_empty() {
            row.resize(row.len().max(column + 1), String::new());
            row[column] = text;
        }
    }
    table.write_record(&row)?;
    table.flush()?;
    Ok(())
}

fn cell_text(value: &DataRef) -> String {
    match value {
        DataRef::Empty => String::new(),
        DataRef::SharedString(text) => (*text).into(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => text.clone(),
        DataRef::Int(number) => number.to_string(),
        DataRef::Float(number) if number.fract() == 0.0 => number.to_string(),
        // A cell shows 15 digits, and what lies past them is the noise of binary fractions.
        DataRef::Float(number) => format!("{number:.14e}").parse().unwrap_or(*number).to_string(),
        DataRef::Bool(truth) => truth.to_string(),
        DataRef::Error(error) => error.to_string(),
        DataRef::DateTime(time) => {
            let seconds = (time.as_f64() * DAY as f64).round() as i64;
            let (year, month, day, ..) = time.to_ymd_hms_milli();
            let clock =
                |seconds: i64| format!("{:02}:{:02}:{:02}", seconds / HOUR, seconds % HOUR / MINUTE, seconds % MINUTE);
            if time.is_duration() || seconds < DAY {
                clock(seconds)
            } else {
                format!("{year}-{month:02}-{day:02} {}", clock(seconds % DAY))
            }
        }
    }
}
