//! Where bytes come from, and undoing their compression and encoding.

use std::fs::{File, Metadata};
use std::io::{self, BufReader, Cursor, Read};
use std::os::fd::AsFd;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};

use anyhow::{Context, Result, ensure};
use encoding_rs::Encoding;
use flate2::bufread::MultiGzDecoder;

use super::archive::{self, Sheets};
use super::follow::Growing;
use super::magic::{GZIP, MAGIC_BYTES, ZIP, ZSTD, decoded, refuse_packed, utf16_encoding};

/// Real records compress some ten times, so an input that unpacks to more than this ratio is refused.
const MAX_EXPANSION_RATIO: u64 = 400;
/// An input may unpack to this many bytes whatever its ratio.
const ALWAYS_ALLOWED_BYTES: u64 = 256 << 20;
const READ_SIZE: usize = 64 << 10;
#[cfg(target_os = "linux")]
const PIPE_SIZE: usize = 1 << 20;

pub struct Source {
    pub name: String,
    pub gauge: Gauge,
    /// The lines up to this one were read on an earlier run.
    pub resume_after: u64,
    /// The sequence numbers of the messages that it was made of, a line each or all in one.
    /// A bad row is known by these.
    pub sequences: Vec<u64>,
    /// The path is kept for a regular file, which can be read twice.
    path: Option<PathBuf>,
    bytes: Box<dyn Read + Send>,
}

/// How far a source has been read, for a progress bar on another thread.
#[derive(Clone, Debug, Default)]
pub struct Gauge {
    /// The size is unknown for a pipe.
    pub size: Option<u64>,
    /// It is one post or message of many.
    pub is_message: bool,
    /// What tells a file that is being followed from others of its name.
    pub identity: Arc<OnceLock<String>>,
    read: Arc<AtomicU64>,
}

impl Gauge {
    pub fn position(&self) -> u64 {
        self.read.load(Ordering::Relaxed)
    }
}

/// A source as text, and what it took to get there.
pub(super) struct Text {
    pub reader: Box<dyn Read + Send>,
    /// What the first read gave.
    pub head: Vec<u8>,
    /// The names of the compressions and encodings that were undone, outermost first.
    pub packing: Vec<&'static str>,
    pub warning: Option<String>,
    /// This is [`Sheets::Every`] only if the text has marks between the sheets of a workbook.
    pub sheets: Sheets,
    pub path: Option<PathBuf>,
}

/// What [`Source::unpack`] found.
pub(super) struct Unpacked {
    /// The first bytes of what is now to be read.
    pub magic: Vec<u8>,
    /// The name of the compression that was undone.
    pub packing: Option<&'static str>,
}

impl Source {
    /// A file, or standard input for `-`.
    pub fn open(path: &Path) -> Result<Self> {
        if path == Path::new("-") {
            let input = File::from(io::stdin().as_fd().try_clone_to_owned().context("cannot read standard input")?);
            let size = input.metadata().ok().filter(Metadata::is_file).map(|metadata| metadata.len());
            // A larger pipe lets its writer run on while this waits its turn. It may be no pipe at all.
            #[cfg(target_os = "linux")]
            let _ = rustix::pipe::fcntl_setpipe_size(&input, PIPE_SIZE);
            let mut source = Self::new("standard input", input);
            source.gauge.size = size;
            return Ok(source);
        }

        let name = path.display().to_string();
        let file = File::open(path).with_context(|| format!("cannot read {name}"))?;
        let metadata = file.metadata()?;
        ensure!(!metadata.is_dir(), "{name} is a folder; name the files in it, as in {name}/*");
        let mut source = Self::new(&name, file);
        if metadata.is_file() {
            source.gauge.size = Some(metadata.len());
            source.path = Some(path.to_owned());
        }
        Ok(source)
    }

    /// A file, for as long as it grows.
    pub fn follow(path: &Path) -> Result<Self> {
        let growing = Growing::open(path).with_context(|| format!("cannot read {}", path.display()))?;
        let identity = Arc::clone(&growing.identity);
        let mut source = Self::new(&path.display().to_string(), growing);
        source.gauge.identity = identity;
        Ok(source)
    }

    pub fn new(name: &str, bytes: impl Read + Send + 'static) -> Self {
        let gauge = Gauge::default();
        let bytes = Box::new(Counting { bytes: Box::new(bytes), read: Arc::clone(&gauge.read) });
        Self { name: name.to_owned(), bytes, gauge, resume_after: 0, sequences: Vec::new(), path: None }
    }

    /// A source that has all arrived, and so is read like a file.
    pub fn whole(name: &str, bytes: Vec<u8>) -> Self {
        let size = bytes.len() as u64;
        let mut source = Self::new(name, Cursor::new(bytes));
        source.gauge.size = Some(size);
        source.gauge.is_message = true;
        source
    }

    /// Undoes gzip or zstd.
    pub(super) fn unpack(&mut self) -> io::Result<Unpacked> {
        let magic = self.peek()?;
        let packing = if magic.starts_with(GZIP) {
            let packed = BufReader::with_capacity(READ_SIZE, self.take());
            self.bytes = Capped::boxed(MultiGzDecoder::new(packed), self.gauge.clone());
            "gzip"
        } else if magic == ZSTD {
            let packed = BufReader::with_capacity(READ_SIZE, self.take());
            self.bytes = Capped::boxed(zstd::Decoder::with_buffer(packed)?, self.gauge.clone());
            "zstd"
        } else {
            return Ok(Unpacked { magic, packing: None });
        };
        Ok(Unpacked { magic: self.peek()?, packing: Some(packing) })
    }

    fn take(&mut self) -> Box<dyn Read + Send> {
        std::mem::replace(&mut self.bytes, Box::new(io::empty()))
    }

    fn peek(&mut self) -> io::Result<Vec<u8>> {
        let mut magic = Vec::new();
        self.bytes.by_ref().take(MAGIC_BYTES as u64).read_to_end(&mut magic)?;
        self.bytes = Box::new(Cursor::new(magic.clone()).chain(self.take()));
        Ok(magic)
    }

    pub(super) fn into_bytes(self) -> impl Read {
        self.bytes
    }

    /// The content, unpacked, and as UTF-8 if it shows that it is UTF-16.
    pub fn into_text(self) -> Result<impl Read> {
        Ok(self.open_text(None, Sheets::First)?.reader)
    }

    /// `earlier_packing` is what an earlier [`Source::unpack`] undid.
    pub(super) fn open_text(mut self, earlier_packing: Option<&'static str>, wanted: Sheets) -> Result<Text> {
        let Unpacked { mut magic, packing } = self.unpack()?;
        let mut packing: Vec<_> = earlier_packing.or(packing).into_iter().collect();
        let mut warning = None;
        let mut sheets = Sheets::First;
        if magic == ZIP {
            let archive = archive::open(self.take(), wanted)?;
            self.bytes = Capped::boxed(archive.text, self.gauge.clone());
            magic = self.peek()?;
            packing.push(archive.format);
            warning = archive.warning;
            sheets = archive.sheets;
        }
        refuse_packed(&magic)?;

        let encoding = utf16_encoding(&magic);
        packing.extend(encoding.map(Encoding::name));
        let mut reader = decoded(self.bytes, encoding);

        let mut head = Vec::new();
        let failure = match sheets {
            Sheets::First => read_head(&mut reader, &mut head).err(),
            // The first sheet may be a cover, which shows nothing of how the dates are written.
            Sheets::Every => reader.by_ref().take(READ_SIZE as u64).read_to_end(&mut head).err(),
        };
        let reader = Box::new(Cursor::new(head.clone()).chain(Failing(failure)).chain(reader));
        Ok(Text { reader, head, packing, warning, sheets, path: self.path })
    }
}

/// Reads until `head` has a line's end or is full, and no further, since a pipe may then be silent for long.
fn read_head(reader: &mut impl Read, head: &mut Vec<u8>) -> io::Result<()> {
    // The first reads only give back the bytes that were peeked at, so a line's end among those does not count.
    let has_line_end = |head: &[u8]| head.iter().skip(MAGIC_BYTES).any(|byte| b"\n\r".contains(byte));

    let mut block = vec![0; READ_SIZE];
    while head.len() < READ_SIZE && !has_line_end(head) {
        match reader.read(&mut block) {
            Ok(0) => break,
            Ok(count) => head.extend(&block[..count]),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    Ok(())
}

/// Gives, in its turn, an error that was met while looking ahead.
struct Failing(Option<io::Error>);

impl Read for Failing {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        self.0.take().map_or(Ok(0), Err)
    }
}

/// Moves a [`Gauge`] on as its bytes are read.
struct Counting {
    bytes: Box<dyn Read + Send>,
    read: Arc<AtomicU64>,
}

impl Read for Counting {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.bytes.read(buffer)?;
        self.read.fetch_add(count as u64, Ordering::Relaxed);
        Ok(count)
    }
}

/// Fails once what is unpacked is out of all proportion to what was read.
struct Capped<R> {
    unpacked: R,
    packed: Gauge,
    given: u64,
}

impl<R: Read + Send + 'static> Capped<R> {
    fn boxed(unpacked: R, packed: Gauge) -> Box<dyn Read + Send> {
        Box::new(Self { unpacked, packed, given: 0 })
    }
}

impl<R: Read> Read for Capped<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let allowed = MAX_EXPANSION_RATIO.saturating_mul(self.packed.position()).max(ALWAYS_ALLOWED_BYTES);
        if self.given > allowed {
            return Err(io::Error::other("it unpacks to over 400 times its size, which no real records do"));
        }
        let count = self.unpacked.read(buffer)?;
        self.given += count as u64;
        Ok(count)
    }
}
