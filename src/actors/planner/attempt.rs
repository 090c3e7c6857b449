//! The states of one attempt to reserve a trajectory or a column.

use std::time::Instant;

use super::Flight;
use super::faults::Fault;
use super::photographer::Shooting;
use crate::actors::messages::Briefing;
use crate::airspace::Checked;
use crate::geometry::Vec3;
use crate::planner::commit::Progress;
use crate::planner::job::Answer;
use crate::trajectory::Limits;

pub enum Attempt {
    /// It waits for a briefing, to see whether a target comes near the column.
    Survey {
        top: Vec3,
        deadline: f64,
    },
    /// A column needs no plan, only the airspace's grant. It is not logged.
    Column {
        flight: Flight,
        began: f64,
        deadline: f64,
    },
    Plan(Plan, Stage),
}

/// What holds throughout an attempt at a plan.
#[derive(Clone, Copy)]
pub struct Plan {
    /// Counts the vehicle's attempts from 1.
    pub number: u64,
    pub handover: f64,
    pub deadline: f64,
    pub began: Instant,
    /// Times that it has planned anew because the airspace refused it.
    pub retries: u32,
    pub fault: Option<Fault>,
    /// Those in force when it was briefed.
    pub limits: Limits,
    pub purpose: Purpose,
}

/// What a plan is for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Goal,
    /// To stop short of a target or a vehicle, or to move aside, and leave the goal for later.
    GivingWay,
    /// That, where no stop is clear of a vehicle that is lost or under a pilot.
    LastResort,
    /// To take a plan file's trajectory up again.
    Resuming,
}

impl Purpose {
    pub fn gives_way(self) -> bool {
        matches!(self, Self::GivingWay | Self::LastResort)
    }
}

/// What an attempt at a plan is waiting for.
pub enum Stage {
    /// Its briefing.
    Asking,
    /// A solver's answer.
    Solving(Box<Briefing>),
    /// Only its deadline: `[simulation]` makes this answer late.
    Withheld(Box<Answer>),
    /// The airspace's verdict.
    Proposed(Box<Proposed>),
}

pub struct Proposed {
    pub briefing: Box<Briefing>,
    /// None for a plan in closed form.
    pub answer: Option<Answer>,
    /// From the handover on.
    pub plan: Checked,
    /// The plan, after the rest of what is being flown.
    pub flight: Flight,
    /// For a plan file's trajectory.
    pub progress: Option<Progress>,
    pub shooting: Shooting,
    /// Why it gives way, for the operator.
    pub notice: Option<String>,
    /// Wall time to the checked result.
    pub solve_ms: f64,
}

/// What an attempt has to show, for the log.
#[derive(Default, Clone, Copy)]
pub struct Findings<'a> {
    pub answer: Option<&'a Answer>,
    pub checked: Option<&'a Checked>,
    pub solve_ms: Option<f64>,
}

impl Attempt {
    pub fn deadline(&self) -> f64 {
        match self {
            Self::Survey { deadline, .. } | Self::Column { deadline, .. } | Self::Plan(Plan { deadline, .. }, _) => {
                *deadline
            }
        }
    }

    /// What it has asked the airspace for.
    pub fn proposed(&self) -> Option<&Flight> {
        match self {
            Self::Column { flight, .. } => Some(flight),
            Self::Plan(_, Stage::Proposed(proposed)) => Some(&proposed.flight),
            Self::Survey { .. } | Self::Plan(_, Stage::Asking | Stage::Solving(_) | Stage::Withheld(_)) => None,
        }
    }
}

impl Plan {
    pub fn elapsed_ms(&self) -> f64 {
        self.began.elapsed().as_secs_f64() * 1e3
    }
}

impl Stage {
    pub fn findings(&self) -> Findings<'_> {
        match self {
            Self::Asking | Self::Solving(_) => Findings::default(),
            Self::Withheld(answer) => Findings::of(Some(answer)),
            Self::Proposed(proposed) => proposed.findings(),
        }
    }
}

impl Proposed {
    pub fn findings(&self) -> Findings<'_> {
        Findings { answer: self.answer.as_ref(), checked: Some(&self.plan), solve_ms: Some(self.solve_ms) }
    }
}

impl<'a> Findings<'a> {
    pub fn of(answer: Option<&'a Answer>) -> Self {
        Self { answer, ..Self::default() }
    }
}
