//! Opening log files: telling them from other files, creating them, and reading them without a trace.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use futures_executor::block_on;
use sqlx::migrate::{MigrateError, Migration, MigrationType, Migrator};
use sqlx::sqlite::SqliteConnectOptions;
use sqlx::{Connection, SqlSafeStr};

use super::db::{Db, DbError};
use crate::error::{Error, Result};

/// Each version of the log, with its description and the SQL that leads to it.
/// `sqlx::migrate!` would list them too, but compiles sqlx and SQLite a second time.
const MIGRATIONS: &[(i64, &str, &str)] = &[(1, "flight log", include_str!("../../migrations/0001_flight_log.sql"))];
const APPLICATION_ID: i64 = i32::from_be_bytes(*b"SWOP") as i64;
/// How long opening waits for other programs that have the file locked.
const PATIENCE: Duration = Duration::from_secs(10);
/// SQLite's least page size. It would take some shorter files for empty, and overwrite them.
const SMALLEST_DATABASE: u64 = 512;

/// A connection that cannot write.
pub struct ReadOnly {
    pub db: Db,
    /// Reading in WAL mode makes two helper files, which only a writing connection removes.
    tidy: Option<PathBuf>,
}

impl ReadOnly {
    /// Opens a log of a version that this swoop knows.
    pub fn open(path: &Path) -> Result<Self> {
        let (file, is_blank) = Self::open_log_or_blank(path)?;
        if is_blank {
            file.close();
            return Err(Error::input(format!("{} is empty: no run has been logged in it", path.display())));
        }
        Ok(file)
    }

    fn open_log_or_blank(path: &Path) -> Result<(Self, bool)> {
        let unreadable = |why: &dyn std::fmt::Display| Error::input(format!("cannot read {}: {why}", path.display()));
        let foreign = || Error::input(format!("{} is not a swoop flight log; it was left untouched", path.display()));
        let real = path.canonicalize().map_err(|error| unreadable(&error))?;
        let metadata = real.metadata().map_err(|error| unreadable(&error))?;
        if !metadata.is_file() || (1..SMALLEST_DATABASE).contains(&metadata.len()) {
            return Err(foreign());
        }
        let at_rest = !write_ahead_log(&real).exists();
        let connect = |frozen| Db::connect(options(&real).read_only(true).immutable(frozen));
        // On read-only media the helper files cannot be made, and nothing can change the log.
        let mut frozen = at_rest && metadata.permissions().readonly();
        let mut db = connect(frozen).map_err(|error| unreadable(&error))?;
        if at_rest && db.execute("PRAGMA user_version", &[]).is_err_and(|error| error.is_write_protected()) {
            (db, frozen) = (connect(true).map_err(|error| unreadable(&error))?, true);
        }
        let mut file = Self { db, tidy: (at_rest && !frozen).then_some(real) };
        let identity = "SELECT application_id, user_version, (SELECT count(*) FROM sqlite_schema)
                        FROM pragma_application_id, pragma_user_version";
        let newest = MIGRATIONS.iter().map(|&(version, ..)| version).max().unwrap_or_default();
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
            Err(error) => unreadable(&error),
        };
        file.close();
        Err(refusal)
    }

    pub fn close(self) {
        self.db.close();
        let unused = |path: &PathBuf| write_ahead_log(path).metadata().is_ok_and(|wal| wal.len() == 0);
        if let Some(path) = self.tidy.filter(unused)
            && let Ok(mut db) = Db::connect(options(&path).busy_timeout(Duration::ZERO))
        {
            let _ = db.execute("PRAGMA user_version", &[]);
            db.close();
        }
    }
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
    let failed = |error: DbError| Error::failed(cannot_write(path, error));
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

fn options(absolute: &Path) -> SqliteConnectOptions {
    SqliteConnectOptions::new().filename(absolute).busy_timeout(PATIENCE)
}

fn write_ahead_log(path: &Path) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push("-wal");
    name.into()
}
