//! The gateway on a stream: one JSON object a line in, and exactly one line out for each.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::sync::mpsc::sync_channel;
use std::thread;

use anyhow::{Context, Result, anyhow};
use zeroize::Zeroizing;

use super::{Gateway, Malformed, Received};
use crate::app::ReadOptions;
use crate::ingest;
use crate::signalling::Reply;

/// A line has room for sixteen seconds of audio.
const MAX_LINE: usize = 256 << 10;
/// Lines are handed over in chunks, and a commit takes every chunk that is waiting.
const MAX_CHUNK_LINES: usize = 256;
const MAX_CHUNKS: usize = 48;

impl Gateway {
    /// Gives one reply for each line, all in one commit.
    pub fn answer_lines(&mut self, lines: &[u8]) -> Result<Vec<serde_json::Value>> {
        let context = match self.context.take() {
            Some(context) => context,
            None => ReadOptions::default().context(self.app.locale()?),
        };
        let lines = lines.split(|byte| *byte == b'\n').filter(|line| !line.trim_ascii().is_empty());
        let group: Vec<_> = lines.map(|line| Self::read(line, &context)).collect();
        self.context = Some(context);
        self.answer(&group)
    }

    /// Runs until `input` ends. When the store fails, that group's replies are errors, the log
    /// says why, and the next group is tried.
    pub fn serve(mut self, input: impl Read + Send + 'static, output: &mut impl Write) -> Result<()> {
        self.app.store.enlarge_cache()?;
        let locale = self.app.locale()?;
        let (sender, receiver) = sync_channel(MAX_CHUNKS);
        let reader = thread::Builder::new().name("reader".into()).spawn(move || {
            let context = ReadOptions::default().context(locale);
            let mut input = BufReader::with_capacity(64 << 10, input);
            loop {
                let chunk = read_chunk(&mut input, &context)?;
                if chunk.is_empty() || sender.send(chunk).is_err() {
                    return io::Result::Ok(());
                }
            }
        })?;

        while let Ok(first) = receiver.recv() {
            let group: Vec<_> = [first].into_iter().chain(receiver.try_iter().take(MAX_CHUNKS)).flatten().collect();
            let replies = self.answer(&group).unwrap_or_else(|error| {
                tracing::warn!("{error:#}");
                vec![Reply::error(format!("{error:#}")).into_json(); group.len()]
            });
            for reply in replies {
                writeln!(output, "{reply}")?;
            }
            output.flush()?;
        }
        reader.join().map_err(|_| anyhow!("the reader stopped unexpectedly"))?.context("cannot read messages")
    }
}

/// Reads one line, and any more that have come whole with it. It gives none at the end of the input.
fn read_chunk(input: &mut BufReader<impl Read>, context: &ingest::Context) -> io::Result<Vec<Received>> {
    let mut chunk = Vec::new();
    let mut line = Zeroizing::new(Vec::new());
    while chunk.is_empty() || (chunk.len() < MAX_CHUNK_LINES && input.buffer().contains(&b'\n')) {
        line.clear();
        match input.by_ref().take(MAX_LINE as u64).read_until(b'\n', &mut line)? {
            0 => break,
            MAX_LINE if !line.ends_with(b"\n") => {
                input.skip_until(b'\n')?;
                chunk.push(Err(Malformed { cause: "the line is longer than 256 KiB".into(), dialled: None }));
            }
            _ => chunk.push(Gateway::read(line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&line), context)),
        }
    }
    Ok(chunk)
}
