//! The seam between the dispatcher and any kind of vehicle. Positions are in the mission frame
//! and times on the run's clock; each link converts at its own edge.

mod camera;
mod envelope;
mod findings;
mod setpoint_loss;

use std::sync::Arc;

pub use self::camera::{CameraEvent, CameraRequest, Exposure, Fitting, turned};
pub use self::envelope::Envelope;
pub use self::findings::{Advice, Finding, Findings, Grade, Topic, Written};
pub use self::setpoint_loss::{AfterLoss, Braking, POSITION_CORRECTION, SPEED_CORRECTION, SetpointLoss};
use crate::geo::Geo;
use crate::geometry::Vec3;
use crate::trajectory::{Limits, Trajectory};
use crate::vocabulary::{EventKind, Telemetry};

/// Neither method ever blocks: a link with I/O does it on a thread of its own, and keeps flying
/// the last trajectory if the dispatcher falls silent. Dropping a link sends what is still queued,
/// waiting at most two seconds.
pub trait Link {
    fn request(&mut self, now: f64, request: Request);

    /// Everything that happened since the last call, in order. Called every tick.
    fn poll(&mut self, now: f64) -> Vec<LinkEvent>;
}

#[derive(Debug, Clone)]
pub enum Request {
    /// Sent first, if at all: the link sends no setpoint and no mode, and an armed vehicle is `Released`.
    WatchOnly,
    /// The mission's origin, once known. A link that needs it sends no telemetry before.
    Origin(Geo),
    /// Arm, take control, climb straight up to about this height and hover: `TakingOff`, then
    /// `Following`. It retries for a while; if it gives up, it says `Refused` and is `Grounded`.
    TakeOff {
        height: f64,
    },
    /// Fly this from now on, and hover at its end. It begins at or before `now`, with the rest of
    /// the last one unless planning restarted. It counts only while `Following`; the link itself
    /// corrects for drag and lag.
    Follow(Arc<Trajectory>),
    /// Descend in place and disarm on the ground: `Landing`, then `Grounded`. Ignored while `Released`.
    Land,
    /// From `Released`, on an operator's word: hover where the vehicle is, `Following`.
    /// If that fails, or would cancel an autopilot's failsafe, it says `Refused` and stays `Released`.
    TakeControl,
    /// `TakeControl`, for an operator who named this vehicle: it may cancel an autopilot's failsafe.
    Overrule,
    /// The limits in force have changed. The link's own stops, and its corrections, keep to them.
    Limits(Limits),
    /// Take this much off every height that the vehicle reads, and add it to those that it is sent, m.
    /// It replaces the last one, and lapses when the autopilot reboots.
    HeightOffset(f64),
    /// Write these parameters and read them back: `Written`, or `Refused` unless it is `Grounded`.
    Write(Vec<Advice>),
    /// Leave an airborne vehicle in the autopilot's own hold mode: `Released`. A landing goes on.
    Release,
    Camera(CameraRequest),
}

/// Who is flying. A link begins in `Connecting`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Control {
    /// No vehicle heard yet, no position from it, or the link is lost. If a vehicle comes back
    /// still in our mode it is `Following` again, hovering where it is; otherwise `Released` or `Grounded`.
    Connecting,
    /// On the ground and disarmed.
    Grounded,
    TakingOff,
    /// In the air and under our control.
    Following,
    Landing,
    /// Armed, under a pilot or the autopilot's own mode. Nothing is commanded.
    Released,
}

#[derive(Debug, Clone)]
pub enum LinkEvent {
    /// Control changed, and why.
    Control {
        control: Control,
        reason: String,
    },
    /// At 50 Hz where the vehicle can, in increasing time.
    Telemetry(Telemetry),
    /// The vehicle's place on Earth, first heard; it may become the mission's origin.
    Home(Geo),
    /// Share left of the lowest pack, 0 to 1; about once a second while it is known.
    Battery(f64),
    /// A take-off, landing or taking of control failed, in the vehicle's own words.
    Refused(String),
    /// The vehicle refused or changed the last trajectory. `flying` is the earlier one that it
    /// still follows; with `None` it has been told to hover, and planning restarts from its measured state.
    #[cfg_attr(not(feature = "mrs"), expect(dead_code, reason = "only the MRS tracker has a mind of its own"))]
    Diverged {
        reason: String,
        flying: Option<Arc<Trajectory>>,
    },
    /// What the aircraft can fly, and why: once it is known, and whenever it changes. In flight a link
    /// may lower it for the drag and wind that it measures, and raise it again.
    Envelope {
        envelope: Envelope,
        reason: String,
    },
    /// Whether the aircraft's own collision avoidance is steering it, whenever that changes.
    #[cfg_attr(not(any(feature = "mrs", test)), expect(dead_code, reason = "only MRS steers round others itself"))]
    Avoiding(bool),
    /// Once it is known, and whenever it changes.
    SetpointLoss(SetpointLoss),
    /// About once a second while the vehicle is not flying, also while `Connecting`.
    Findings(Findings),
    /// The answer to `Write`.
    Written(Vec<Written>),
    /// It has begun, in any state of control, and lasts until `Cleared`. It does not flicker.
    Alarm {
        alarm: Alarm,
        detail: String,
    },
    Cleared(Alarm),
    Camera(CameraEvent),
    /// The estimate jumped while the vehicle did not. `jump` is what the telemetry just before this
    /// shows of it; unless that is zero, the link is braking, and planning restarts from the measured
    /// state. A jump upwards is kept out of the telemetry, since flying it off would be a dive.
    EstimatorReset {
        jump: Vec3,
        detail: String,
    },
    /// For the operator and the log: the autopilot's messages, its failsafe settings, a reboot.
    Notice {
        kind: EventKind,
        detail: String,
    },
}

/// Something wrong with the vehicle that the link leaves to the dispatcher.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Alarm {
    /// The autopilot is in a failsafe, whether it kept our mode or not.
    Failsafe,
    /// The autopilot finds a pack low or faulty, whatever its level says.
    Battery,
    /// A pack that had a level has none any more. `Battery` events go on only for the other packs.
    BatteryUnknown,
    /// No fix, or a poor one. The estimator may coast for some seconds.
    Gps,
    /// The autopilot doubts its own position.
    Estimator,
    /// A transmitter that was heard is lost, so no pilot can take over.
    Transmitter,
    /// Positions come too seldom to watch the flight by.
    TelemetryRate,
}
