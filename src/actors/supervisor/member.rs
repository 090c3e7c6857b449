//! What the supervisor knows of one vehicle.

use std::sync::Arc;

use super::batteries::Battery;
use crate::actors::messages::{Intent, Report};
use crate::vocabulary::Phase;

/// How long the end of a run waits for a lost vehicle, s.
const WAIT_FOR_LOST: f64 = 60.0;

#[derive(Default)]
pub struct Member {
    pub report: Option<Arc<Report>>,
    pub intent: Option<Arc<Intent>>,
    /// Its reports have stopped.
    pub silent: bool,
    pub dismissed: bool,
    pub battery: Battery,
}

impl Member {
    pub fn hear(&mut self, report: Arc<Report>) {
        if self.report.as_ref().is_none_or(|known| known.t <= report.t) {
            self.dismissed &= matches!(report.phase, Phase::Lost | Phase::Connecting);
            self.report = Some(report);
        }
    }

    pub fn phase(&self) -> Phase {
        match self.report.as_ref().map(|report| report.phase) {
            None => Phase::Connecting,
            Some(phase) if self.silent && phase.is_on_ground() => Phase::Connecting,
            Some(_) if self.silent => Phase::Lost,
            Some(phase) => phase,
        }
    }

    pub fn is_at_start(&self) -> bool {
        matches!(self.phase(), Phase::Transit | Phase::Monitoring)
            && self.report.as_ref().is_some_and(|report| report.ready)
    }

    /// Whether the end of the run, which began at `since`, need wait for it no longer.
    pub fn is_finished(&self, now: f64, since: f64) -> bool {
        let Some(report) = &self.report else { return true };
        match self.phase() {
            _ if report.finished => true,
            Phase::Connecting => true,
            Phase::Lost => {
                let last_seen = report.latest.map_or(since, |seen| seen.t);
                self.dismissed || now - since.max(last_seen) > WAIT_FOR_LOST
            }
            _ => false,
        }
    }
}
