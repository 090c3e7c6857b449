//! Taking control back from a pilot or from the autopilot.

use super::{Handshake, MODE_PATIENCE, STREAM_FIRST, Sight, Stage, refuse};
use crate::vehicle::mavlink::autopilot::{Autopilot, Mode};
use crate::vehicle::mavlink::outbox::Outbox;
use crate::vehicle::mavlink::retry::Outcome;
use crate::vocabulary::Telemetry;

/// A PX4 whose failsafe was only for lack of setpoints has shown that it is over within this long, s.
const FAILSAFE_PATIENCE: f64 = 3.5;

/// What a claim to control does about an autopilot's failsafe.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Claim {
    Yielding,
    Overruling,
}

impl Handshake {
    pub(super) fn claim(&mut self, now: f64, claim: Claim, out: &mut Outbox) {
        match self.vehicle.lack(now).or_else(|| self.obstacle_to_control()) {
            Some(obstacle) => refuse(out, format!("cannot take control: {obstacle}")),
            None => self.enter(now, Stage::TakingControl(claim), "taking control"),
        }
    }

    fn obstacle_to_control(&self) -> Option<&'static str> {
        if self.vehicle.is_on_ground() {
            return Some("it is on the ground; disarm it and start again");
        }
        // ArduCopter acts on a low battery only once, so its failsafe is not even overruled.
        let would_cancel = self.vehicle.autopilot == Autopilot::ArduCopter && self.vehicle.pulse.failsafe;
        would_cancel.then_some("the autopilot's failsafe is still active")
    }

    /// Any mode command makes PX4 downgrade its failsafe to a warning. One that was only for lack of
    /// setpoints needs no command: it ends when they return.
    pub(super) fn take_control(&mut self, now: f64, measured: &Telemetry, claim: Claim, out: &mut Outbox) {
        let (waited, pulse) = (now - self.since, self.vehicle.pulse);
        // Only a heartbeat from after the request counts: an older one may predate a release or a failsafe.
        let is_current = pulse.at > self.since + STREAM_FIRST;
        if is_current && self.vehicle.is_in(Mode::Ours) {
            return self.hover(now, measured, "control was taken back");
        }
        let yields = pulse.failsafe && (claim == Claim::Yielding || self.vehicle.autopilot == Autopilot::ArduCopter);
        let command = self.vehicle.autopilot.set_mode(Mode::Ours);
        let outcome = if yields || !is_current { Outcome::Open } else { self.pursue(now, command, out) };
        let mode = self.vehicle.mode_name();
        let failure = if yields && waited > FAILSAFE_PATIENCE {
            format!(
                "the autopilot's failsafe is still active, in {mode}; only a `resume` that names this vehicle cancels it"
            )
        } else if outcome == Outcome::Undone || waited > MODE_PATIENCE || self.sight != Sight::Clear {
            format!("the autopilot stays in {mode}")
        } else {
            if outcome != Outcome::Accepted {
                self.brake(now, measured);
            }
            return;
        };
        refuse(out, self.vehicle.words.explain(&failure, self.since));
        self.enter(now, Stage::Released, failure);
    }
}
