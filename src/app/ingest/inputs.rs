//! The files or the pipe that one ingest reads.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};

use super::FeedQueries;
use crate::ingest::Source;

pub enum Inputs {
    /// Each is read to its end, in turn. `-` is standard input.
    Files(Vec<PathBuf>),
    /// It is read for as long as it grows.
    Followed(PathBuf),
}

fn is_standard_input(path: &Path) -> bool {
    path.as_os_str() == "-"
}

impl Inputs {
    pub fn new(files: Vec<PathBuf>, follow: bool) -> Result<Self> {
        match files.as_slice() {
            _ if !follow => Ok(Self::Files(files)),
            [file] if !is_standard_input(file) => {
                ensure!(!file.is_dir(), "{} is a folder; `centinela serve --spool` watches one", file.display());
                Ok(Self::Followed(file.clone()))
            }
            _ => bail!("--follow takes one file"),
        }
    }

    /// Whether it may never end by itself, so that stopping it is no failure.
    pub fn is_endless(&self) -> bool {
        match self {
            Self::Files(files) => files.iter().any(|file| is_standard_input(file)),
            Self::Followed(_) => true,
        }
    }

    pub fn first_name(&self) -> String {
        match self {
            Self::Files(files) if files.first().is_none_or(|file| is_standard_input(file)) => "standard input".into(),
            Self::Files(files) => files[0].display().to_string(),
            Self::Followed(file) => file.display().to_string(),
        }
    }

    pub fn waiting_note(&self) -> Option<String> {
        match self {
            Self::Followed(file) if !file.exists() => Some(format!("waiting for {} to appear", file.display())),
            _ => None,
        }
    }
}

impl FeedQueries<'_> {
    /// Each source is opened only when its turn comes.
    pub fn sources(&self, inputs: Inputs) -> Result<Box<dyn Iterator<Item = Result<Source>> + Send>> {
        Ok(match inputs {
            Inputs::Files(files) => Box::new(files.into_iter().map(|path| Source::open(&path))),
            Inputs::Followed(file) => Box::new(self.following(file)?),
        })
    }
}
