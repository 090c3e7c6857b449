//! The flight log: one SQLite file that holds many runs.

mod record;

use std::path::Path;

use crate::error::Result;
use crate::mission::Mission;
pub use record::*;

/// Writes one run from a thread of its own.
pub struct Writer;

/// How a run is being made.
pub struct RunInfo<'a> {
    pub mission: &'a Mission,
    pub seed: u64,
    /// On the virtual clock a full queue makes `write` wait; in real time it drops and counts.
    pub fast: bool,
    /// In a vehicle's own process, its id.
    pub vehicle: Option<&'a str>,
}

impl Writer {
    /// Opens or creates the log and adds a run that begins now. Callable from any thread, async or not.
    pub fn open(_path: &Path, _info: &RunInfo) -> Result<Self> {
        todo!()
    }

    pub fn run(&self) -> i64 {
        todo!()
    }

    pub fn write(&mut self, _record: Record) {
        todo!()
    }

    /// News for the operator since the last call: the disk failed, or writing has resumed.
    pub fn notices(&mut self) -> Vec<String> {
        todo!()
    }

    /// Writes what is queued and ends the run as `completed`, `stopped` or `failed`.
    pub fn close(self, _outcome: &str) -> Result<()> {
        todo!()
    }
}

/// What `swoop log summary` prints for a run.
pub fn summary_text(_path: &Path, _run: i64) -> Result<String> {
    todo!()
}

/// The targets that the newest run of the named mission had at its end, each with the `reward`
/// that it then held, and the monitoring time then reached. Works after `kill -9` too.
pub fn last_campaign(_path: &Path, _mission: &str) -> Result<Campaign> {
    todo!()
}

pub struct Campaign {
    pub targets: Vec<crate::targets::Target>,
    /// Seconds of monitoring, summed over the runs that were resumed one from another.
    pub elapsed: f64,
}
