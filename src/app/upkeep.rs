//! Backing the store up, and examining it.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};

use super::{App, Status};
use crate::model::text::{counted, thousands};
use crate::model::{AuditEntry, TimeRange};

/// A bulk ingest's log of changes can take this much before it is folded in.
const LEAST_ROOM: u64 = 256 << 20;

#[derive(Clone, Debug, serde::Serialize)]
pub struct Check {
    pub check: &'static str,
    pub ok: bool,
    /// The store is sound, but the operator should look at this.
    pub warning: bool,
    /// What was found, and for a fault what to do.
    pub detail: String,
}

impl App {
    pub fn back_up(&self, path: &Path) -> Result<()> {
        ensure!(self.exists(), "there is no store at {} to copy", self.path().display());
        ensure!(!path.exists(), "{} is already there; give the copy a new name", path.display());
        // Under its own name only once it is whole.
        let unfinished = path.with_added_extension(format!("{}.part", std::process::id()));
        let copied = self.store.copy_to(&unfinished).and_then(|()| {
            fs::rename(&unfinished, path)?;
            Ok(fs::File::open(std::path::absolute(path)?.parent().unwrap_or(path))?.sync_all()?)
        });
        copied
            .inspect_err(|_| _ = fs::remove_file(&unfinished))
            .with_context(|| format!("cannot write {}", path.display()))
    }

    pub fn examine(&self) -> Result<Vec<Check>> {
        ensure!(self.exists(), "there is no store at {}; `centinela init` makes one", self.path().display());
        let checks = [
            ("file", self.check_file()),
            ("record log", self.check_log()),
            ("settings", self.presentation().map(|_| "valid".into())),
            ("key file", self.check_key_file()),
            ("permissions", permissions(self.path())),
            ("file system", file_system(self.path())),
        ];
        let mut checks = Vec::from(checks.map(|(check, result)| Check {
            check,
            ok: result.is_ok(),
            warning: false,
            detail: result.unwrap_or_else(|error| format!("{error:#}")),
        }));
        // If the store cannot give its status, the checks above have already said why.
        checks.extend(self.status().iter().flat_map(warnings));
        Ok(checks)
    }

    fn check_file(&self) -> Result<String> {
        let faults = self.store.read(|tx| tx.file_faults())?;
        ensure!(faults.is_empty(), "{}; restore a backup", faults.join("; "));
        Ok("whole".into())
    }

    fn check_log(&self) -> Result<String> {
        let (damaged, held) = self.store.read(|tx| Ok((tx.damaged_blocks()?, tx.logged_records()?)))?;
        let (lost, Some(span)) = extent(&damaged) else {
            return Ok(format!("{} can be read", counted(held, "record")));
        };
        let zone = self.locale()?.zone;
        bail!(
            "{} damaged, with {} from {} to {}. The rest can be read. Run `centinela doctor --repair`, and feed that time again",
            counted(damaged.len() as u64, "block"),
            counted(lost, "record"),
            span.first.long(zone),
            span.last.long(zone)
        )
    }

    /// Gives how many records that lost, and from what time.
    pub fn drop_damaged_blocks(&mut self) -> Result<(u64, Option<TimeRange>)> {
        self.store.write(|tx| {
            let damaged = tx.damaged_blocks()?;
            damaged.iter().try_for_each(|(id, ..)| tx.drop_block(*id))?;
            let (lost, span) = extent(&damaged);
            if lost > 0 {
                tx.audit(
                    &self.user,
                    "repair",
                    "store",
                    &format!("removed {} that could not be read", counted(lost, "record")),
                )?;
            }
            Ok((lost, span))
        })
    }

    fn check_key_file(&self) -> Result<String> {
        self.key_file_fault().map_or(Ok(()), Err)?;
        if self.key_file.exists() {
            permissions(&self.key_file).map(|mode| format!("opens the keys; {mode}"))
        } else {
            Ok("none is needed yet".into())
        }
    }
}

fn warnings(status: &Status) -> Vec<Check> {
    let warning = |check, detail| Check { check, ok: true, warning: true, detail };
    let mut warnings = Vec::from_iter(status.waiting.sentence().map(|detail| warning("actions", detail)));
    warnings.extend(status.ahead_sentence().map(|detail| warning("clock", detail)));
    warnings.extend(status.caps.iter().map(|count| warning("cap", count.sentence(status.locale.zone))));
    warnings
}

/// How many records the blocks held, and from when to when.
fn extent(blocks: &[(i64, u64, TimeRange)]) -> (u64, Option<TimeRange>) {
    (blocks.iter().map(|(_, records, _)| records).sum(), blocks.iter().map(|(.., span)| *span).reduce(TimeRange::union))
}

/// The permission bits of users who are neither the owner nor in the group.
const OTHERS: u32 = 0o007;

fn permissions(path: &Path) -> Result<String> {
    let mode = fs::metadata(path)?.permissions().mode() & 0o777;
    ensure!(mode & OTHERS == 0, "mode {mode:o} lets every user at {0}; run `chmod o= {0}`", path.display());
    Ok(format!("mode {mode:o}"))
}

fn file_system(path: &Path) -> Result<String> {
    let (path, mounts) = (fs::canonicalize(path)?, fs::read_to_string("/proc/mounts").unwrap_or_default());
    let mounts = mounts.lines().filter_map(|line| line.split(' ').nth(1).zip(line.split(' ').nth(2)));
    let kind = mounts
        .filter(|(point, _)| path.starts_with(point))
        .max_by_key(|(point, _)| point.len())
        .map_or("unknown", |(_, kind)| kind);
    let is_remote =
        ["nfs", "cifs", "smb", "fuse.sshfs", "ceph", "glusterfs"].iter().any(|remote| kind.starts_with(remote));
    ensure!(
        !is_remote,
        "{kind} is a network file system, on which SQLite's locks are not safe; move the store to a local disk"
    );
    let space = rustix::fs::statvfs(&path)?;
    let free = space.f_bavail.saturating_mul(space.f_frsize);
    ensure!(free >= LEAST_ROOM, "only {} MiB are free; make room, or set store.retention_days", free >> 20);
    Ok(format!("{kind}, with {} MiB free", thousands(free >> 20)))
}

impl App {
    pub fn each_audit_entry(&self, most: Option<u64>, visit: impl FnMut(AuditEntry) -> Result<()>) -> Result<()> {
        self.store.read(|tx| tx.each_audit_entry(most, visit))
    }
}
