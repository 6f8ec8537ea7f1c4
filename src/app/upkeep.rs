//! Backing the store up, and examining it.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};

use super::Status;
use super::subject::subject;
use crate::model::text::{counted, thousands};
use crate::model::{AuditEntry, TimeRange};
use crate::store::DamagedBlock;

/// A bulk ingest's log of changes can take this much before it is folded in.
const MIN_FREE_BYTES: u64 = 256 << 20;

#[derive(Clone, Debug, serde::Serialize)]
pub struct Check {
    pub check: &'static str,
    pub ok: bool,
    /// Whether the operator should look at this, though the store is sound.
    pub warning: bool,
    /// What was found, and for a fault what to do.
    pub detail: String,
}

subject!(upkeep: UpkeepQueries, upkeep_mut: UpkeepCommands);

impl UpkeepQueries<'_> {
    pub fn back_up(&self, path: &Path) -> Result<()> {
        ensure!(self.app.exists(), "there is no store at {} to copy", self.app.path().display());
        ensure!(!path.exists(), "{} is already there; give the copy a new name", path.display());

        // The copy gets its own name only once it is whole.
        let unfinished = path.with_added_extension(format!("{}.part", std::process::id()));
        let copied = self.app.store.copy_to(&unfinished).and_then(|()| rename_durably(&unfinished, path));
        if copied.is_err() {
            // The error that matters is the copy's.
            let _ = fs::remove_file(&unfinished);
        }
        copied.with_context(|| format!("cannot write {}", path.display()))
    }

    pub fn examine(&self) -> Result<Vec<Check>> {
        ensure!(self.app.exists(), "there is no store at {}; `centinela init` makes one", self.app.path().display());
        let checks = [
            ("file", self.check_file()),
            ("record log", self.check_log()),
            ("settings", self.app.presentation().map(|_| "valid".into())),
            ("key file", self.check_key_file()),
            ("permissions", permissions(self.app.path())),
            ("file system", file_system(self.app.path())),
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
        let faults = self.app.store.read(|tx| tx.upkeep().file_faults())?;
        ensure!(faults.is_empty(), "{}; restore a backup", faults.join("; "));
        Ok("whole".into())
    }

    fn check_log(&self) -> Result<String> {
        let damaged = self.app.store.read(|tx| tx.log().damaged_blocks())?;
        let Loss { records: lost, span: Some(span) } = Loss::of(&damaged) else {
            let held = self.app.store.read(|tx| tx.log().count())?;
            return Ok(format!("{} can be read", counted(held, "record")));
        };
        let zone = self.app.locale()?.zone;
        bail!(
            "{} damaged, with {} from {} to {}. The rest can be read. Run `centinela doctor --repair`, and feed \
             that time again",
            counted(damaged.len() as u64, "block"),
            counted(lost, "record"),
            span.first.long(zone),
            span.last.long(zone)
        )
    }

    fn check_key_file(&self) -> Result<String> {
        if let Some(fault) = self.app.mobiles().key_file_fault() {
            return Err(fault);
        }
        if self.app.key_file.exists() {
            permissions(&self.app.key_file).map(|mode| format!("opens the keys; {mode}"))
        } else {
            Ok("none is needed yet".into())
        }
    }

    pub fn each_audit_entry(&self, most: Option<u64>, visit: impl FnMut(AuditEntry) -> Result<()>) -> Result<()> {
        self.app.store.read(|tx| tx.audit().each(most, visit))
    }
}

impl UpkeepCommands<'_> {
    /// Removes the blocks of the log that cannot be read, and says what that lost.
    pub fn drop_damaged_blocks(&mut self) -> Result<Loss> {
        self.app.store.write(|tx| {
            let damaged = tx.log().damaged_blocks()?;
            for block in &damaged {
                tx.log().drop_block(block.id)?;
            }

            let loss = Loss::of(&damaged);
            if loss.records > 0 {
                let detail = format!("removed {} that could not be read", counted(loss.records, "record"));
                tx.audit().record(&self.app.user, "repair", "store", &detail)?;
            }
            Ok(loss)
        })
    }
}

fn warnings(status: &Status) -> Vec<Check> {
    let warning = |check, detail| Check { check, ok: true, warning: true, detail };
    let mut warnings = Vec::from_iter(status.waiting.sentence().map(|detail| warning("actions", detail)));
    warnings.extend(status.ahead_sentence().map(|detail| warning("clock", detail)));
    warnings.extend(status.caps.iter().map(|count| warning("cap", count.sentence(status.locale.zone))));
    warnings
}

/// The records that damaged blocks held.
pub struct Loss {
    pub records: u64,
    pub span: Option<TimeRange>,
}

impl Loss {
    fn of(blocks: &[DamagedBlock]) -> Self {
        Self {
            records: blocks.iter().map(|block| block.records).sum(),
            span: blocks.iter().map(|block| block.span).reduce(TimeRange::union),
        }
    }
}

/// A new name is safe from a crash only once its folder is on the disk.
fn rename_durably(from: &Path, to: &Path) -> Result<()> {
    fs::rename(from, to)?;
    let to = std::path::absolute(to)?;
    fs::File::open(to.parent().unwrap_or(&to))?.sync_all()?;
    Ok(())
}

/// The permission bits of users who are neither the owner nor in the group.
const OTHERS: u32 = 0o007;

fn permissions(path: &Path) -> Result<String> {
    let mode = fs::metadata(path)?.permissions().mode() & 0o777;
    ensure!(mode & OTHERS == 0, "mode {mode:o} lets every user at {0}; run `chmod o= {0}`", path.display());
    Ok(format!("mode {mode:o}"))
}

/// Finds the innermost mount that holds the path. Only Linux lists them so.
fn file_system_kind(path: &Path) -> Option<String> {
    let mounts = fs::read_to_string("/proc/mounts").ok()?;
    let holding = mounts.lines().filter_map(|line| {
        let mut fields = line.split(' ').skip(1);
        let mount_point = fields.next()?;
        let kind = fields.next()?;
        path.starts_with(mount_point).then_some((mount_point, kind))
    });
    let (_, kind) = holding.max_by_key(|(mount_point, _)| mount_point.len())?;
    Some(kind.to_owned())
}

fn file_system(path: &Path) -> Result<String> {
    let path = fs::canonicalize(path)?;
    let kind = file_system_kind(&path).unwrap_or_else(|| "unknown".into());
    let is_remote =
        ["nfs", "cifs", "smb", "fuse.sshfs", "ceph", "glusterfs"].iter().any(|remote| kind.starts_with(remote));
    ensure!(
        !is_remote,
        "{kind} is a network file system, on which SQLite's locks are not safe; move the store to a local disk"
    );

    let space = rustix::fs::statvfs(&path)?;
    let free = space.f_bavail.saturating_mul(space.f_frsize);
    ensure!(free >= MIN_FREE_BYTES, "only {} MiB are free; make room, or set store.retention_days", free >> 20);
    Ok(format!("{kind}, with {} MiB free", thousands(free >> 20)))
}
