//! The records that wait for the disk, and what happens when it does not take them.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use super::Record;

/// Records per transaction, at most.
pub const BATCH: usize = 4096;
/// Beyond this many waiting records, samples and estimates are dropped: eight minutes of four vehicles.
pub const BULK_CAPACITY: usize = 100_000;
/// Beyond this many, every record is dropped.
const CAPACITY: usize = 120_000;
/// A write that takes this long is reported.
const SLOW: Duration = Duration::from_secs(3);
/// After this long without a write, nothing waits for the disk any more.
const PATIENCE: Duration = Duration::from_secs(15);
/// Notices that nobody collects give way to newer ones.
const NOTICES: usize = 16;

pub struct Backlog {
    records: VecDeque<Record>,
    /// Records taken and not yet written.
    in_hand: usize,
    dropped: u64,
    last_write: Instant,
    trouble: Option<Trouble>,
    notices: VecDeque<String>,
}

struct Trouble {
    cause: String,
    dropped_before: u64,
}

impl Backlog {
    pub fn new(now: Instant) -> Self {
        Self { records: VecDeque::new(), in_hand: 0, dropped: 0, last_write: now, trouble: None, notices: [].into() }
    }

    pub fn push(&mut self, record: Record) {
        let bulk = matches!(record, Record::Sample(_) | Record::Estimate { .. });
        if self.records.len() < if bulk { BULK_CAPACITY } else { CAPACITY } {
            self.records.push_back(record);
        } else {
            self.failed("the disk cannot keep up");
            self.dropped += 1;
        }
    }

    /// Records that wait to be taken.
    pub fn waiting(&self) -> usize {
        self.records.len()
    }

    pub fn dropped(&self) -> u64 {
        self.dropped
    }

    /// Tops up `batch`, which keeps its records until they are written.
    pub fn fill(&mut self, batch: &mut Vec<Record>) {
        batch.extend(self.records.drain(..self.records.len().min(BATCH - batch.len())));
        self.in_hand = batch.len();
    }

    /// The batch was written, but for `unfit` records.
    pub fn written(&mut self, now: Instant, unfit: u64) {
        (self.last_write, self.in_hand) = (now, 0);
        self.dropped += unfit;
        let caught_up = self.records.len() < BATCH;
        if let Some(Trouble { cause, dropped_before }) = self.trouble.take_if(|_| caught_up) {
            let dropped = self.dropped - dropped_before;
            self.notify(format!("the log is being written again ({cause}); {dropped} records dropped"));
        }
    }

    pub fn failed(&mut self, cause: &str) {
        if self.trouble.is_none() {
            self.trouble = Some(Trouble { cause: cause.to_owned(), dropped_before: self.dropped });
            self.notify(format!("the log is not being written ({cause}); the flight goes on"));
        }
    }

    /// Whether the disk has taken anything recently enough to be worth waiting for.
    pub fn is_moving(&self, now: Instant) -> bool {
        now.duration_since(self.last_write) < PATIENCE
    }

    /// Gives the disk a last chance, however long it has failed.
    pub fn renew_patience(&mut self, now: Instant) {
        self.last_write = now;
    }

    /// What is lost if writing ends here, and why.
    pub fn loss(&self) -> String {
        let cause = self.trouble.as_ref().map_or("the disk is slow", |trouble| &trouble.cause);
        format!("{cause}; the last {} records are lost", self.records.len() + self.in_hand)
    }

    pub fn notices(&mut self, now: Instant) -> Vec<String> {
        if now.duration_since(self.last_write) > SLOW {
            self.failed("the disk is slow");
        }
        self.notices.drain(..).collect()
    }

    fn notify(&mut self, notice: String) {
        if self.notices.len() == NOTICES {
            self.notices.pop_front();
        }
        self.notices.push_back(notice);
    }
}
