//! The seam between the dispatcher and any kind of vehicle. Positions are in the mission frame
//! and times on the run's clock; each link converts at its own edge.

use std::sync::Arc;

use crate::geo::Geo;
use crate::trajectory::Trajectory;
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
    /// The mission's origin, once known. A link that needs it sends no telemetry before.
    Origin(Geo),
    /// Arm, take control, climb straight up to about this height and hover: `TakingOff`, then
    /// `Following`. It retries for a while; if it gives up, it says `Refused` and is `Grounded`.
    TakeOff { height: f64 },
    /// Fly this from now on, and hover at its end. It begins at or before `now`, with the rest of
    /// the last one unless planning restarted. It counts only while `Following`; the link itself
    /// corrects for drag and lag.
    Follow(Arc<Trajectory>),
    /// Descend in place and disarm on the ground: `Landing`, then `Grounded`. Ignored while `Released`.
    Land,
    /// From `Released`, on an operator's word: hover where the vehicle is, `Following`.
    /// If that fails, it says `Refused` and stays `Released`.
    TakeControl,
    /// Leave an airborne vehicle in the autopilot's own hold mode: `Released`. A landing goes on.
    Release,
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
    Control { control: Control, reason: String },
    /// At 50 Hz where the vehicle can, in increasing time.
    Telemetry(Telemetry),
    /// The vehicle's place on Earth, first heard; it may become the mission's origin.
    Home(Geo),
    /// Share of the battery left, 0 to 1; about once a second.
    Battery(f64),
    /// A take-off, landing or taking of control failed, in the vehicle's own words.
    Refused(String),
    /// The vehicle refused or changed the last trajectory. `flying` is the earlier one that it
    /// still follows; with `None` it has been told to hover, and planning restarts from its measured state.
    #[cfg_attr(not(feature = "mrs"), expect(dead_code, reason = "only the MRS tracker has a mind of its own"))]
    Diverged { reason: String, flying: Option<Arc<Trajectory>> },
    /// For the operator and the log: the autopilot's messages, its failsafe settings, a reboot.
    Notice { kind: EventKind, detail: String },
}
