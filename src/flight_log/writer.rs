//! Writes one run in batches, from a thread of its own.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use serde_json::json;
use tokio::signal::unix::{SignalKind, signal};

use super::backlog::{BATCH, Backlog};
use super::db::{Db, DbError};
use super::{Record, file, insert};
use crate::clock::unix_now;
use crate::error::{Error, Result};
use crate::mission::Mission;

/// Time between transactions, and so about the most that a killed process loses.
const PERIOD: Duration = Duration::from_millis(250);
/// Time between attempts at a batch that failed.
const RETRY: Duration = Duration::from_secs(1);

/// How a run is being made.
pub struct RunInfo<'a> {
    pub mission: &'a Mission,
    pub seed: u64,
    /// The Unix time at which the run's clock read zero.
    pub began: f64,
    /// On the virtual clock `write` waits for a disk that works; in real time it never waits.
    pub fast: bool,
    /// In a vehicle's own process, its id.
    pub vehicle: Option<&'a str>,
}

/// Writes one run. Dropping it ends the run as `failed`.
pub struct Writer {
    shared: Arc<Shared>,
    path: PathBuf,
    run: i64,
    fast: bool,
}

struct Shared {
    state: Mutex<State>,
    changed: Condvar,
}

struct State {
    backlog: Backlog,
    /// Set to end the run.
    outcome: Option<String>,
    /// The run is closed, or the disk has been given up on.
    done: bool,
}

impl Shared {
    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Waits for one period at most.
    fn wait_while(&self, condition: impl FnMut(&mut State) -> bool) -> MutexGuard<'_, State> {
        self.changed.wait_timeout_while(self.lock(), PERIOD, condition).unwrap_or_else(PoisonError::into_inner).0
    }

    /// Waits for as long as the disk makes progress.
    fn wait_for_disk(&self, ready: impl Fn(&State) -> bool) -> MutexGuard<'_, State> {
        let waiting = |state: &mut State| !ready(state) && state.backlog.is_moving(Instant::now());
        loop {
            let mut state = self.wait_while(waiting);
            if !waiting(&mut state) {
                return state;
            }
        }
    }
}

impl Writer {
    /// Opens or creates the log and adds a run. Callable from any thread, async or not.
    pub fn open(path: &Path, info: &RunInfo) -> Result<Self> {
        survive_file_size_limit();
        Self::start(file::open_for_writing(path)?, path, info)
    }

    pub(super) fn start(mut db: Db, path: &Path, info: &RunInfo) -> Result<Self> {
        let failed = |error: DbError| Error::failed(file::cannot_write(path, error));
        let run = insert::begin_run(&mut db, info).map_err(failed)?;
        // Into the log's own file, so that a copy without the `-wal` shows that a run is missing from it.
        db.execute("PRAGMA wal_checkpoint(PASSIVE)", &[]).map_err(failed)?;
        // A real flight may end with the power cut, so there each batch is flushed to the disk.
        let synchronous = if info.fast { "NORMAL" } else { "FULL" };
        db.execute(&format!("PRAGMA busy_timeout = 2000; PRAGMA synchronous = {synchronous}"), &[]).map_err(failed)?;
        let state = State { backlog: Backlog::new(Instant::now()), outcome: None, done: false };
        let shared = Arc::new(Shared { state: Mutex::new(state), changed: Condvar::new() });
        let scribe = Scribe { db, run, fast: info.fast, newest: (0.0, Instant::now()) };
        let theirs = shared.clone();
        std::thread::Builder::new()
            .name("flight-log".into())
            .spawn(move || scribe.work(&theirs))
            .map_err(|error| Error::failed(file::cannot_write(path, error)))?;
        Ok(Self { shared, path: path.to_owned(), run, fast: info.fast })
    }

    pub fn run(&self) -> i64 {
        self.run
    }

    /// Queues a record. When the queue is full it is dropped and counted, samples first.
    pub fn write(&mut self, record: Record) {
        let mut state = if self.fast {
            self.shared.wait_for_disk(|state| state.backlog.waiting() < 2 * BATCH)
        } else {
            self.shared.lock()
        };
        state.backlog.push(record);
        if state.backlog.waiting() == BATCH {
            self.shared.changed.notify_all();
        }
    }

    /// News for the operator since the last call: the disk failed, or writing has resumed.
    pub fn notices(&mut self) -> Vec<String> {
        self.shared.lock().backlog.notices(Instant::now())
    }

    /// Writes what is queued and ends the run as `completed`, `stopped` or `failed`.
    pub fn close(mut self, outcome: &str) -> Result<()> {
        self.end(outcome)
    }

    fn end(&mut self, outcome: &str) -> Result<()> {
        {
            let mut state = self.shared.lock();
            state.outcome.get_or_insert_with(|| outcome.to_owned());
            state.backlog.renew_patience(Instant::now());
        }
        self.shared.changed.notify_all();
        let mut state = self.shared.wait_for_disk(|state| state.done);
        if std::mem::replace(&mut state.done, true) {
            return Ok(());
        }
        Err(Error::failed(file::cannot_write(&self.path, state.backlog.loss())))
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        let _ = self.end("failed");
    }
}

/// The writing thread.
struct Scribe {
    db: Db,
    run: i64,
    fast: bool,
    /// The latest run time that a record has shown, and when.
    newest: (f64, Instant),
}

impl Scribe {
    fn work(mut self, shared: &Shared) {
        let mut batch = Vec::new();
        loop {
            let mut state = shared.wait_while(|state| state.outcome.is_none() && state.backlog.waiting() < BATCH);
            if state.done {
                break;
            }
            state.backlog.fill(&mut batch);
            let outcome = state.outcome.clone().filter(|_| state.backlog.waiting() == 0);
            let dropped = state.backlog.dropped();
            drop(state);
            shared.changed.notify_all();

            let t = self.run_time(&batch);
            match self.commit(&batch, t, dropped, outcome.as_deref()) {
                Ok(unfit) => {
                    batch.clear();
                    shared.lock().backlog.written(Instant::now(), unfit);
                    if outcome.is_some() {
                        break;
                    }
                }
                Err(error) => {
                    shared.lock().backlog.failed(&error.to_string());
                    std::thread::sleep(RETRY);
                }
            }
        }
        self.db.close();
        shared.lock().done = true;
        shared.changed.notify_all();
    }

    /// How far the run has come. A ground process may log nothing for minutes, so real time counts too.
    fn run_time(&mut self, batch: &[Record]) -> f64 {
        let newest = batch.iter().filter_map(Record::happened_at).filter(|t| t.is_finite()).fold(0.0, f64::max);
        if newest > self.newest.0 {
            self.newest = (newest, Instant::now());
        }
        self.newest.0 + if self.fast { 0.0 } else { self.newest.1.elapsed().as_secs_f64() }
    }

    fn commit(&mut self, batch: &[Record], t: f64, dropped: u64, outcome: Option<&str>) -> Result<u64, DbError> {
        let run = self.run;
        self.db.transaction(|db| {
            let unfit = insert::records(db, run, batch)?;
            let now = unix_now();
            let ended_at = outcome.map(|_| insert::utc(now));
            db.execute(
                "UPDATE run_state SET t_last = max(t_last, ?2), dropped = ?3, written_unix = ?4, outcome = ?5, ended_at = ?6
                 WHERE run = ?1",
                &[json!(run), json!(t), json!(dropped + unfit), json!(now), json!(outcome), json!(ended_at)],
            )?;
            Ok(unfit)
        })
    }
}

/// Passing `ulimit -f` kills a process that does not handle the signal; with it handled, the write
/// fails as on a full disk. tokio's handler outlives the runtime, which may not be dropped inside another.
fn survive_file_size_limit() {
    if let Ok(runtime) = tokio::runtime::Builder::new_current_thread().enable_io().build() {
        let context = runtime.enter();
        let _ = signal(SignalKind::from_raw(rustix::process::Signal::XFSZ.as_raw()));
        drop(context);
        runtime.shutdown_background();
    }
}
