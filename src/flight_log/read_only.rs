//! Reading a log wherever it is and whoever owns it, without leaving a trace.
//!
//! A log in use has two helper files: its newest records are in the `-wal`, and the `-shm` has an
//! index of those and the locks. SQLite makes both even to read, and only a writer removes them.

use std::fs::{File, Metadata};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use rustix::process::geteuid;
use sqlx::sqlite::SqliteLockingMode;

use super::db::{Db, DbError};
use super::file::{APPLICATION_ID, SHM, WAL, helper, newest_version, options};
use crate::error::{Error, Result};

/// SQLite's least page size. It would take some shorter files for empty, and overwrite them.
const SMALLEST_DATABASE: u64 = 512;

/// A connection that cannot write.
pub struct ReadOnly {
    pub db: Db,
    real: PathBuf,
    access: Access,
}

enum Access {
    /// Through the helper files, with which a flight may write meanwhile.
    Locked { made_helpers: bool },
    /// Without making any file, and so without locks. Holds the log as it was at first.
    Unlocked(Metadata),
}

impl ReadOnly {
    /// Opens a log of a version that this swoop knows.
    pub fn open(path: &Path) -> Result<Self> {
        let (file, is_blank) = Self::open_log_or_blank(path)?;
        if is_blank {
            let hint = file.real.metadata().is_ok_and(|log| log.len() > 0).then(|| wal_hint(&file.real));
            file.close();
            let hint = hint.unwrap_or_default();
            return Err(Error::input(format!("{} is empty: no run has been logged in it{hint}", path.display())));
        }
        Ok(file)
    }

    pub fn open_log_or_blank(path: &Path) -> Result<(Self, bool)> {
        let unreadable = |why: &dyn std::fmt::Display| Error::input(format!("cannot read {}: {why}", path.display()));
        let foreign = || Error::input(format!("{} is not a swoop flight log; it was left untouched", path.display()));
        let real = path.canonicalize().map_err(|error| unreadable(&error))?;
        let metadata = real.metadata().map_err(|error| unreadable(&error))?;
        if !metadata.is_file() || (1..SMALLEST_DATABASE).contains(&metadata.len()) {
            return Err(foreign());
        }
        let wal = helper(&real, WAL);
        if let Err(error) = File::open(&wal)
            && has_wal(&real)
        {
            return Err(unreadable(&format_args!("its newest records are in {}: {error}", wal.display())));
        }
        let (db, access) = connect(&real, metadata).map_err(|error| unreadable(&error))?;
        let mut file = Self { db, real, access };
        let identity = "SELECT application_id, user_version, (SELECT count(*) FROM sqlite_schema)
                        FROM pragma_application_id, pragma_user_version";
        let newest = newest_version();
        let refusal = match file.db.row::<(i64, i64, i64)>(identity, &[]) {
            Ok((0, 0, 0)) => return Ok((file, true)),
            Ok((APPLICATION_ID, version, _)) if version <= newest => return Ok((file, false)),
            Ok((APPLICATION_ID, version, _)) => Error::input(format!(
                "{} was written by a newer swoop (log version {version}; swoop {} knows up to {newest}): \
                 update swoop, or use another file",
                path.display(),
                env!("CARGO_PKG_VERSION"),
            )),
            Ok(_) => foreign(),
            Err(error) if error.is_not_a_database() => foreign(),
            Err(error) if error.is_corrupt() => unreadable(&format_args!("{error}{}", wal_hint(&file.real))),
            Err(error) => unreadable(&error),
        };
        file.close();
        Err(refusal)
    }

    /// The name of its `-wal`, if it has none or an empty one.
    pub fn absent_wal(&self) -> Option<PathBuf> {
        (!has_wal(&self.real)).then(|| helper(&self.real, WAL))
    }

    /// Whether it has been written to in a way that may have spoilt what was read.
    pub fn was_disturbed(&self) -> bool {
        let Access::Unlocked(before) = &self.access else { return false };
        self.real.metadata().is_ok_and(|now| now.len() != before.len() || now.modified().ok() != before.modified().ok())
    }

    pub fn close(self) {
        // Holding no lock, SQLite takes itself for the last user, and on closing would delete a `-wal` in
        // which it found nothing whole. So this connection stays until the process ends.
        if matches!(self.access, Access::Unlocked(_)) && has_wal(&self.real) {
            return std::mem::forget(self.db);
        }
        self.db.close();
        if matches!(self.access, Access::Locked { made_helpers: true })
            && !has_wal(&self.real)
            && let Ok(mut db) = Db::connect(options(&self.real).busy_timeout(Duration::ZERO))
        {
            let _ = db.execute("PRAGMA user_version", &[]);
            db.close();
        }
    }
}

fn connect(real: &Path, log: Metadata) -> Result<(Db, Access), DbError> {
    let (reader, read_only) = (geteuid(), || options(real).read_only(true));
    // Helper files get the reader's name and the log's permissions, and the next flight must be
    // able to write to them. Those that root makes, SQLite gives to the log's owner.
    let may_make_helpers = (reader.is_root() || reader.as_raw() == log.uid()) && !log.permissions().readonly();
    let owners = || [WAL, SHM].map(|ending| helper(real, ending).metadata().ok().map(|file| file.uid()));
    let before = owners();
    if may_make_helpers || before.iter().all(Option::is_some) {
        let mut db = Db::connect(read_only())?;
        let is_refused = db.execute("PRAGMA user_version", &[]).is_err_and(|error| error.is_write_protected());
        // A flight has just ended and removed its helper files, so these are ours after all.
        let made_anyway = !may_make_helpers && !reader.is_root() && owners() != before;
        if !is_refused && !made_anyway {
            return Ok((db, Access::Locked { made_helpers: before[0].is_none() }));
        }
        db.close();
        if made_anyway && owners() == [Some(reader.as_raw()); 2] && !has_wal(real) {
            [WAL, SHM].into_iter().for_each(|ending| drop(std::fs::remove_file(helper(real, ending))));
        }
    }
    // With exclusive locking SQLite keeps the `-wal`'s index in memory, and this VFS takes no lock.
    let unlocked = match has_wal(real) {
        true => read_only().vfs("unix-none").locking_mode(SqliteLockingMode::Exclusive),
        false => read_only().immutable(true),
    };
    let log = real.metadata().unwrap_or(log);
    Ok((Db::connect(unlocked)?, Access::Unlocked(log)))
}

fn has_wal(real: &Path) -> bool {
    helper(real, WAL).metadata().is_ok_and(|wal| wal.len() > 0)
}

/// What may explain a log that is blank or damaged.
fn wal_hint(real: &Path) -> String {
    if has_wal(real) {
        return String::new();
    }
    format!("; if it is a copy, it needs {} from the original's folder", helper(real, WAL).display())
}
