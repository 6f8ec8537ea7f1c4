//! Reading a file as it grows. It ends when the file is rotated or truncated.

use std::fs::{self, File};
use std::io::{self, Read};
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use sha1::{Digest, Sha1};

use super::json::begins_array;

const POLL: Duration = Duration::from_millis(100);
/// How much of what was last read must still be in its place.
const REMEMBERED: usize = 256;
/// How far into a file the two lines that identify it are looked for.
const IDENTITY_BYTES: usize = 16 << 10;

pub struct Growing {
    file: File,
    path: PathBuf,
    position: u64,
    last_read: Vec<u8>,
    /// Tells this file from others of its name, once it has two lines: the first may be a header.
    pub identity: Arc<OnceLock<String>>,
}

impl Growing {
    /// Waits for a file that is not there yet.
    pub fn open(path: &Path) -> io::Result<Self> {
        let file = loop {
            match File::open(path) {
                Err(error) if error.kind() == io::ErrorKind::NotFound => std::thread::sleep(POLL),
                opened => break opened?,
            }
        };
        let growing =
            Self { file, path: path.to_owned(), position: 0, last_read: Vec::new(), identity: Arc::default() };
        growing.identify()?;
        Ok(growing)
    }

    fn identify(&self) -> io::Result<()> {
        if self.identity.get().is_some() {
            return Ok(());
        }
        let mut head = vec![0; IDENTITY_BYTES];
        let count = self.file.read_at(&mut head, 0)?;
        if let Some(second_line_end) = memchr::memchr_iter(b'\n', &head[..count]).nth(1) {
            let inode = self.file.metadata()?.ino();
            let digest = hex::encode(Sha1::digest(&head[..=second_line_end]));
            // Release 0.1.0 counted each comma of a JSON array as a line, and resuming there would pass over records.
            let numbering = if begins_array(&head[..count]) { "-lines" } else { "" };
            self.identity.get_or_init(|| format!("{inode}-{digest}{numbering}"));
        }
        Ok(())
    }

    /// It may have been truncated and written again past the same length.
    fn is_rewritten(&self) -> bool {
        let mut now = vec![0; self.last_read.len()];
        let place = self.position - now.len() as u64;
        self.file.read_exact_at(&mut now, place).is_err() || now != self.last_read
    }
}

impl Read for Growing {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            // This is asked before reading, so that what was written just before the rotation is not missed.
            let inode = self.file.metadata()?.ino();
            let is_replaced = fs::metadata(&self.path).is_ok_and(|named| named.ino() != inode && named.len() > 0);
            let count = self.file.read_at(buffer, self.position)?;
            if self.is_rewritten() || (count == 0 && (is_replaced || buffer.is_empty())) {
                return Ok(0);
            }
            if count > 0 {
                self.position += count as u64;
                self.last_read = buffer[count.saturating_sub(REMEMBERED)..count].to_vec();
                self.identify()?;
                return Ok(count);
            }
            std::thread::sleep(POLL);
        }
    }
}
