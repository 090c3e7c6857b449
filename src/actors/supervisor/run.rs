//! The states of a run, from the first take-off to the last landing.

use crate::actors::messages::Ending;
use crate::operator::MissionState;
use crate::vocabulary::Monitoring;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Run {
    /// No vehicle is at its start yet.
    Waiting,
    /// The first vehicle reached its start at `since`, and waits for the others.
    Gathering {
        since: f64,
    },
    Monitoring(Monitoring),
    /// Vehicles are returning or coming to rest. `monitored` is none if monitoring never began.
    Ending {
        why: Ending,
        since: f64,
        monitored: Option<Monitoring>,
    },
    Ended {
        why: Ending,
        monitored: Option<Monitoring>,
    },
}

impl Run {
    pub fn monitoring(self) -> Option<Monitoring> {
        match self {
            Self::Waiting | Self::Gathering { .. } => None,
            Self::Monitoring(monitoring) => Some(monitoring),
            Self::Ending { monitored, .. } | Self::Ended { monitored, .. } => monitored,
        }
    }

    pub fn ending(self) -> Option<Ending> {
        match self {
            Self::Waiting | Self::Gathering { .. } | Self::Monitoring(_) => None,
            Self::Ending { why, .. } | Self::Ended { why, .. } => Some(why),
        }
    }

    /// As operators see it.
    pub fn state(self) -> MissionState {
        match self {
            Self::Waiting | Self::Gathering { .. } => MissionState::Waiting,
            Self::Monitoring(_) => MissionState::Monitoring,
            Self::Ending { .. } => MissionState::Ending,
            Self::Ended { .. } => MissionState::Ended,
        }
    }

    /// Begins the end, which cuts monitoring short. Once it has begun, only an interruption or a
    /// failure changes its cause, and nothing hides a failure.
    pub fn end(&mut self, now: f64, ending: Ending) {
        match self {
            Self::Ending { why, .. } | Self::Ended { why, .. } => {
                if matches!(ending, Ending::Interrupted | Ending::Failed) && *why != Ending::Failed {
                    *why = ending;
                }
            }
            Self::Waiting | Self::Gathering { .. } | Self::Monitoring(_) => {
                let cut_short = |times: Monitoring| Monitoring { until: times.until.min(now).max(times.from), ..times };
                *self = Self::Ending { why: ending, since: now, monitored: self.monitoring().map(cut_short) };
            }
        }
    }
}
