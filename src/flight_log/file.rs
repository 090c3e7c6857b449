//! Creating a log file, and opening one for writing.

use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use futures_executor::block_on;
use sqlx::migrate::{MigrateError, Migration, MigrationType, Migrator};
use sqlx::sqlite::SqliteConnectOptions;
use sqlx::{Connection, SqlSafeStr};

use super::db::{Db, DbError};
use super::read_only::ReadOnly;
use crate::error::{Error, Result};

/// Each version of the log, with its description and the SQL that leads to it.
/// `sqlx::migrate!` would list them too, but compiles sqlx and SQLite a second time.
const MIGRATIONS: &[(i64, &str, &str)] = &[
    (1, "flight log", include_str!("../../migrations/0001_flight_log.sql")),
    (2, "pictures", include_str!("../../migrations/0002_pictures.sql")),
];
pub const APPLICATION_ID: i64 = i32::from_be_bytes(*b"SWOP") as i64;
/// How long opening waits for other programs that have the file locked.
const PATIENCE: Duration = Duration::from_secs(10);
/// The endings of a log's helper files.
pub const WAL: &str = "-wal";
pub const SHM: &str = "-shm";

pub fn newest_version() -> i64 {
    MIGRATIONS.iter().map(|&(version, ..)| version).max().unwrap_or_default()
}

/// Opens a log for writing, creating it or bringing it to the current version as needed.
pub fn open_for_writing(path: &Path) -> Result<Db> {
    if path.exists() {
        ReadOnly::open_log_or_blank(path)?.0.close();
    }
    // An absolute path is never taken for `:memory:` or a URI.
    let absolute = std::path::absolute(path).map_err(|error| Error::input(cannot_write(path, error)))?;
    if let Some(folder) = absolute.parent().filter(|folder| !folder.is_dir()) {
        return Err(Error::input(cannot_write(path, format!("there is no folder {}", folder.display()))));
    }
    let failed = |error: DbError| match foreign_helper(&absolute).filter(|_| error.is_write_protected()) {
        Some(advice) => Error::failed(cannot_write(path, advice)),
        None => Error::failed(cannot_write(path, error)),
    };
    let mut db = Db::connect(options(&absolute).create_if_missing(true)).map_err(failed)?;
    // SQLite does not wait for this lock by itself, and another process may be creating the file too.
    let began = Instant::now();
    while let Err(error) = db.execute("PRAGMA journal_mode = WAL", &[]) {
        if !error.is_locked() || began.elapsed() > PATIENCE {
            return Err(failed(error));
        }
        std::thread::sleep(Duration::from_millis(20));
    }
    migrate(&mut db).map_err(|error| match error {
        MigrateError::Execute(error) | MigrateError::ExecuteMigration(error, _) => failed(error.into()),
        other => Error::input(cannot_write(path, other)),
    })?;
    Ok(db)
}

/// sqlx takes no lock for SQLite's migrations, so one transaction spans them.
fn migrate(db: &mut Db) -> Result<(), MigrateError> {
    let migrations = MIGRATIONS.iter().map(|&(version, description, sql)| {
        Migration::new(version, description.into(), MigrationType::Simple, sql.into_sql_str(), false)
    });
    let migrator = Migrator::with_migrations(migrations.collect());
    block_on(async {
        let mut transaction = db.0.begin_with("BEGIN IMMEDIATE").await?;
        migrator.run(&mut transaction).await?;
        Ok(transaction.commit().await?)
    })
}

pub fn cannot_write(path: &Path, why: impl std::fmt::Display) -> String {
    format!("cannot write the log {}: {why}", path.display())
}

pub fn options(absolute: &Path) -> SqliteConnectOptions {
    SqliteConnectOptions::new().filename(absolute).busy_timeout(PATIENCE)
}

pub fn helper(real: &Path, ending: &str) -> PathBuf {
    let mut name = real.as_os_str().to_owned();
    name.push(ending);
    name.into()
}

/// Advice, if another user's program, such as `sqlite3`, has left its helper files by the log.
fn foreign_helper(path: &Path) -> Option<String> {
    let real = path.canonicalize().ok()?;
    let owner = real.metadata().ok()?.uid();
    let is_foreign = |file: &PathBuf| file.metadata().is_ok_and(|file| file.uid() != owner);
    let files = [WAL, SHM].map(|ending| helper(&real, ending)).into_iter().filter(is_foreign);
    let files: Vec<_> = files.map(|file| file.display().to_string()).collect();
    let advice = "have that changed with chown, or choose another --log";
    (!files.is_empty()).then(|| format!("another user owns {}; {advice}", files.join(" and ")))
}
