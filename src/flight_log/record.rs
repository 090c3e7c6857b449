//! What the actors put in the flight log. Every `t` is on the run's clock.

use crate::geo::Geo;
use crate::geometry::Vec3;
use crate::trajectory::plan_file::VehiclePlan;
use crate::trajectory::{Limits, State};
use crate::vocabulary::Phase;
use crate::vocabulary::Target;
use crate::vocabulary::Telemetry;
use crate::vocabulary::{Event, Outcome, Picture, Profile, Visit};

#[derive(Debug, Clone)]
pub enum Record {
    Sample(Sample),
    Plan(Box<Attempt>),
    Visit(Visit),
    Picture(Picture),
    Event(Event),
    /// Monitoring began at `t`, when the targets' clock read `elapsed` (zero unless resumed).
    MonitoringBegan {
        t: f64,
        elapsed: f64,
    },
    /// Monitoring ended; rewards count no further.
    MonitoringEnded {
        t: f64,
    },
    /// The origin, where it was learnt from the first vehicle.
    Origin(Geo),
    /// A target as it is from `t` on, holding `target.reward` then: each one when monitoring
    /// begins, and any that is added or changed later.
    Target {
        t: f64,
        target: Box<Target>,
    },
    TargetRemoved {
        t: f64,
        id: String,
    },
    /// Where a tracked target is believed to be; about once a second.
    Estimate {
        t: f64,
        target: String,
        position: Vec3,
    },
    /// The last visit of `target` lasted until `t`: its reward stayed zero, and grows from here.
    VisitEnded {
        t: f64,
        target: String,
    },
    /// In a vehicle's own process: the ground process's clock reads `t + offset`, in the run that
    /// began at Unix time `ground_began`.
    ClockOffset {
        t: f64,
        offset: f64,
        ground_began: f64,
    },
    /// A vehicle's limits from `t` on. The mission's own are logged when the run begins.
    Limits {
        t: f64,
        vehicle: String,
        limits: Limits,
    },
}

impl Record {
    /// A run time that has passed, if the record shows one; a plan's handover may lie ahead.
    pub(super) fn happened_at(&self) -> Option<f64> {
        match self {
            Self::Plan(_) | Self::Origin(_) => None,
            Self::Sample(sample) => Some(sample.measured.t),
            Self::Visit(Visit { t, .. })
            | Self::Picture(Picture { t, .. })
            | Self::Event(Event { t, .. })
            | Self::MonitoringBegan { t, .. }
            | Self::MonitoringEnded { t }
            | Self::Target { t, .. }
            | Self::TargetRemoved { t, .. }
            | Self::Estimate { t, .. }
            | Self::VisitEnded { t, .. }
            | Self::ClockOffset { t, .. }
            | Self::Limits { t, .. } => Some(*t),
        }
    }
}

#[derive(Debug, Clone)]
pub struct Sample {
    pub vehicle: String,
    pub phase: Phase,
    /// The planning attempt being flown.
    pub plan: Option<u64>,
    pub measured: Telemetry,
    /// The trajectory at the measurement's time; none while swoop is not flying one.
    pub reference: Option<State>,
    /// The measured height above the terrain, where there is any.
    pub agl: Option<f64>,
}

/// One planning attempt.
#[derive(Debug, Clone)]
pub struct Attempt {
    pub vehicle: String,
    /// Counts the vehicle's attempts from 1.
    pub plan: u64,
    /// The handover, where `trajectory` starts.
    pub t: f64,
    pub outcome: Outcome,
    pub reason: Option<String>,
    pub solve_ms: f64,
    pub iterations: u32,
    /// Misses in a row, this one included; zero when accepted.
    pub reuses: u32,
    /// What was committed, or else what the solver returned, if anything.
    pub trajectory: Option<VehiclePlan>,
    pub profile: Profile,
}
