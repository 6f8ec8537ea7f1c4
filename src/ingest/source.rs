//! Where bytes come from, and undoing their compression and encoding.

use std::fs::File;
use std::io::{self, BufReader, Cursor, Read};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use anyhow::{Context, Result, bail, ensure};
use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::bufread::MultiGzDecoder;

pub struct Source {
    pub name: String,
    pub gauge: Gauge,
    bytes: Box<dyn Read + Send>,
}

/// How far a source has been read, for a progress bar on another thread.
#[derive(Clone, Debug, Default)]
pub struct Gauge {
    /// Unknown for a pipe.
    pub size: Option<u64>,
    read: Arc<AtomicU64>,
}

impl Gauge {
    pub fn position(&self) -> u64 {
        self.read.load(Ordering::Relaxed)
    }
}

impl Source {
    /// A file, or standard input for `-`.
    pub fn open(path: &Path) -> Result<Self> {
        if path == Path::new("-") {
            return Ok(Self::new("standard input", io::stdin()));
        }
        let name = path.display().to_string();
        let file = File::open(path).with_context(|| format!("cannot read {name}"))?;
        let metadata = file.metadata()?;
        ensure!(!metadata.is_dir(), "{name} is a folder; name the files in it, as in {name}/*");
        let mut source = Self::new(&name, file);
        source.gauge.size = metadata.is_file().then_some(metadata.len());
        Ok(source)
    }

    pub fn new(name: &str, bytes: impl Read + Send + 'static) -> Self {
        let gauge = Gauge::default();
        Self { name: name.to_owned(), bytes: Box::new(Counting(Box::new(bytes), Arc::clone(&gauge.read))), gauge }
    }

    /// Undoes any compression, and gives the first four bytes of what is then to be read.
    pub(super) fn unpack(&mut self) -> io::Result<Vec<u8>> {
        let magic = self.peek()?;
        if !magic.starts_with(&[0x1f, 0x8b]) {
            return Ok(magic);
        }
        self.wrap(|bytes| MultiGzDecoder::new(BufReader::with_capacity(1 << 16, bytes)));
        self.peek()
    }

    fn peek(&mut self) -> io::Result<Vec<u8>> {
        let mut magic = Vec::new();
        self.bytes.by_ref().take(4).read_to_end(&mut magic)?;
        self.wrap(|bytes| Cursor::new(magic.clone()).chain(bytes));
        Ok(magic)
    }

    fn wrap<R: Read + Send + 'static>(&mut self, wrap: impl FnOnce(Box<dyn Read + Send>) -> R) {
        self.bytes = Box::new(wrap(std::mem::replace(&mut self.bytes, Box::new(io::empty()))));
    }

    pub(super) fn into_bytes(self) -> impl Read {
        self.bytes
    }

    /// The content, unzipped, and as UTF-8 if a byte-order mark says that it is something else.
    pub fn into_text(mut self) -> Result<impl Read> {
        let magic = self.unpack()?;
        let mut decoder = DecodeReaderBytesBuilder::new();
        match magic.as_slice() {
            b"PK\x03\x04" | b"\xd0\xcf\x11\xe0" => {
                bail!("it is a zip archive or a workbook; unzip it, or save it as CSV")
            }
            b"\x28\xb5\x2f\xfd" | b"\xfd7zX" | [b'B', b'Z', b'h', _] => {
                bail!("it is compressed, and not with gzip; decompress it into a pipe")
            }
            [1..=127, 0, _, 0] => decoder.encoding(Some(encoding_rs::UTF_16LE)),
            [0, 1..=127, 0, _] => decoder.encoding(Some(encoding_rs::UTF_16BE)),
            _ => decoder.utf8_passthru(true),
        };
        Ok(decoder.strip_bom(true).build(self.bytes))
    }
}

struct Counting(Box<dyn Read + Send>, Arc<AtomicU64>);

impl Read for Counting {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(buffer)?;
        self.1.fetch_add(count as u64, Ordering::Relaxed);
        Ok(count)
    }
}
