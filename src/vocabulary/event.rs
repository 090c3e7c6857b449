//! What is worth telling the operator and keeping in the log.

use std::fmt;

use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Event {
    pub t: f64,
    /// The vehicle's name.
    pub vehicle: Option<String>,
    pub kind: EventKind,
    pub detail: String,
}

/// The log and MQTT spell these in snake case. Scripts rely on them, so none may be renamed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum EventKind {
    // The run
    /// The end of the run has begun.
    Ending,
    /// An actor failed.
    Panic,
    /// Trouble with the flight log, or its end.
    Log,
    /// How `log merge` aligned a vehicle's clock.
    Merge,

    // Operators
    /// A command, and its outcome.
    Command,
    /// It was malformed, stale or one too many.
    CommandRefused,
    /// Its id had been used, so it was answered and not run.
    CommandRepeated,
    ObservationRefused,
    /// A payload computer's message on `confirm` was malformed.
    ConfirmationRefused,
    /// The broker is lost, refuses a message, or passes on no commands.
    BrokerError,
    /// The path of commands is unproven, or proven again.
    Broker,
    /// The ground will not work with a vehicle's process.
    ProcessRefused,

    // Targets
    /// Only published: the log has a table of them.
    Visit,
    /// A tracked target has not been observed for too long.
    TargetStale,
    TargetHeard,
    /// A target has waited longer than its `max_wait`. The detail begins with its id.
    Overdue,
    /// What the patrol expects, when that changes.
    Patrol,
    /// Who needs a battery next, and when.
    Shift,

    // Planning
    /// Too many attempts missed, or a tracker was told to hover.
    Hover,
    /// A plan was accepted after a hover.
    FlyingOn,
    LateAnswer,
    /// It leaves its place or its plan, for a target or for a vehicle that is lost or under a pilot.
    GivingWay,
    /// A plan file is taken up again, or at another speed.
    Retimed,

    // A sortie
    /// The detail is the new phase.
    Phase,
    /// For the ground process, or for a column.
    Waiting,
    /// A take-off or landing goes through the floor.
    Column,
    /// swoop's own response to a fault.
    Failsafe,
    /// Planning starts again from the measured state.
    Restart,
    /// A vehicle did not do as it was asked.
    Refused,
    /// swoop has left the vehicle to its autopilot.
    Released,
    /// It is back.
    Telemetry,
    /// The ground process is heard again.
    Ground,
    /// The ground no longer hears a vehicle.
    Silent,
    Heard,
    /// A preflight check, when its grade changes.
    Preflight,
    /// The offset that `pad_height` gives.
    PadHeight,
    /// The limits in force have changed, and why.
    Limits,
    /// The tracking error exceeds the airspace's margin.
    Margin,
    Battery,
    /// Something is wrong with the vehicle.
    Alarm,
    AlarmCleared,
    EstimatorReset,
    /// A picture failed, or there is news of the camera or its gimbal.
    Camera,

    // Links
    Parameter,
    TelemetryRate,
    Connected,
    LinkLost,
    /// Any other news of the link.
    Link,
    /// A pilot or the autopilot has taken control.
    Takeover,
    /// The vehicle refused or changed a trajectory.
    Diverged,
    /// Its own words.
    Autopilot,
    Arming,
    Reboot,
    OriginChanged,
    PositionJump,
    /// What the autopilot would do if swoop died.
    SetpointLoss,
    /// What the link has learnt of drag and lag.
    Tracking,
    /// MRS allows less than the mission.
    Constraints,
    /// The MRS frame could not be placed.
    Frame,
}

impl fmt::Display for EventKind {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        self.serialize(formatter)
    }
}
