//! The stages of a sortie. Operators see each as a [`Phase`].

use crate::geometry::Vec3;
use crate::vehicle::Control;
use crate::vocabulary::Phase;

/// What the vehicle is to do while swoop flies it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Duty {
    /// Fly to the start, and wait there for monitoring to begin.
    Transit,
    Monitor,
    Hold,
    Return,
    /// Come to rest, reserve the air below, and land.
    Land,
}

/// A `column` is the top of the air that is reserved down to the ground. `then` is the duty to take
/// up should the vehicle come to follow trajectories.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Stage {
    /// Not heard, and not in the air when it last was.
    Connecting {
        then: Duty,
    },
    /// On the ground and disarmed.
    Parked,
    /// `start` was accepted at `since`, and waits for its column.
    AwaitingColumn {
        column: Vec3,
        since: f64,
    },
    /// Told to take off. An autopilot can refuse to arm for a long while.
    Arming {
        column: Vec3,
        then: Duty,
    },
    TakingOff {
        column: Option<Vec3>,
        then: Duty,
    },
    /// Following our trajectories.
    Flying(Duty),
    /// Told to land, and still hovering.
    ToldToLand {
        column: Option<Vec3>,
    },
    Landing {
        column: Option<Vec3>,
        then: Duty,
    },
    /// Under a pilot or the autopilot's own mode.
    Released {
        then: Duty,
    },
    /// In the air when last heard.
    Lost {
        then: Duty,
    },
}

/// How far the vehicle has come in this run.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum History {
    Untouched,
    /// It has flown or been started, though it has not taken off under this process.
    UnderWay,
    TookOff,
}

impl Stage {
    /// What it is doing, or would do, under our control.
    pub fn duty(self) -> Duty {
        match self {
            Self::Parked | Self::AwaitingColumn { .. } => Duty::Transit,
            Self::ToldToLand { .. } => Duty::Land,
            Self::Flying(then)
            | Self::Connecting { then }
            | Self::Arming { then, .. }
            | Self::TakingOff { then, .. }
            | Self::Landing { then, .. }
            | Self::Released { then }
            | Self::Lost { then } => then,
        }
    }

    /// A vehicle on the ground, or on its way there, has no duty to change.
    pub fn set_duty(&mut self, duty: Duty) {
        match self {
            Self::Parked | Self::AwaitingColumn { .. } | Self::ToldToLand { .. } => {}
            Self::Flying(then)
            | Self::Connecting { then }
            | Self::Arming { then, .. }
            | Self::TakingOff { then, .. }
            | Self::Landing { then, .. }
            | Self::Released { then }
            | Self::Lost { then } => *then = duty,
        }
    }

    /// Who is flying, as the link last said.
    pub fn control(self) -> Control {
        match self {
            Self::Connecting { .. } | Self::Lost { .. } => Control::Connecting,
            Self::Parked | Self::AwaitingColumn { .. } | Self::Arming { .. } => Control::Grounded,
            Self::TakingOff { .. } => Control::TakingOff,
            Self::Flying(_) | Self::ToldToLand { .. } => Control::Following,
            Self::Landing { .. } => Control::Landing,
            Self::Released { .. } => Control::Released,
        }
    }

    pub fn is_airborne(self) -> bool {
        !matches!(self, Self::Connecting { .. }) && self.control() != Control::Grounded
    }

    /// The stage once the link says that control has changed. `column` is the one reserved now.
    pub fn under(self, control: Control, column: Option<Vec3>) -> Self {
        let then = self.duty();
        match control {
            Control::Connecting if self.is_airborne() => Self::Lost { then },
            Control::Connecting => Self::Connecting { then },
            Control::Grounded => Self::Parked,
            Control::TakingOff => Self::TakingOff { column, then },
            Control::Following => Self::Flying(then),
            Control::Landing => Self::Landing { column, then },
            Control::Released => Self::Released { then },
        }
    }

    pub fn phase(self, history: History) -> Phase {
        match self {
            Self::Connecting { .. } => Phase::Connecting,
            Self::Parked if history == History::Untouched => Phase::Standby,
            Self::Parked => Phase::Landed,
            Self::AwaitingColumn { .. } | Self::Arming { .. } | Self::TakingOff { .. } => Phase::Takeoff,
            Self::Flying(Duty::Transit) => Phase::Transit,
            Self::Flying(Duty::Monitor) => Phase::Monitoring,
            Self::Flying(Duty::Hold) => Phase::Hold,
            Self::Flying(Duty::Return) => Phase::Returning,
            Self::Flying(Duty::Land) | Self::ToldToLand { .. } | Self::Landing { .. } => Phase::Landing,
            Self::Released { .. } => Phase::Pilot,
            Self::Lost { .. } => Phase::Lost,
        }
    }
}
