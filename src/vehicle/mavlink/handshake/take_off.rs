//! From the ground to a hover: our mode, arming, and the climb.

use std::sync::Arc;

use mavlink::dialects::common::{MavCmd, MavLandedState, MavType};

use super::{Handshake, STREAM_FIRST, Sight, Stage, refuse};
use crate::geometry::Vec3;
use crate::trajectory::{Limits, Trajectory};
use crate::vehicle::AfterLoss;
use crate::vehicle::mavlink::autopilot::{Autopilot, Command, Mode};
use crate::vehicle::mavlink::outbox::Outbox;
use crate::vehicle::mavlink::retry::{HEARTBEAT_LAG, Outcome};
use crate::vocabulary::EventKind;
use crate::vocabulary::Telemetry;

/// How long arming is retried. Any longer, and propellers would start when nobody expects it, s.
const ARMING_PATIENCE: f64 = 30.0;
/// Time for the motors to spool up before the climb begins, s.
const SPOOL_UP: f64 = 1.5;
/// The least climb, m, and its greatest speed and acceleration.
const MIN_CLIMB: f64 = 1.0;
const CLIMB_SPEED: f64 = 1.5;
const CLIMB_ACCELERATION: f64 = 1.0;
/// A climb is cut short this far above its top, m.
const OVERSHOOT: f64 = 1.5;
/// How much longer than planned a climb may take, s.
const CLIMB_PATIENCE: f64 = 20.0;
/// `MAV_COMP_ID_MISSIONPLANNER`.
const GROUND_STATION: u8 = 190;

/// How far an attempt to arm has come.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Attempt {
    pub height: f64,
    /// A heartbeat has shown our mode.
    pub had_mode: bool,
    pub refused: bool,
}

impl Handshake {
    pub(super) fn arm(&mut self, now: f64, measured: &Telemetry, attempt: Attempt, out: &mut Outbox) {
        let Attempt { height, had_mode, refused } = attempt;
        let hold = Trajectory::hover(now, measured.position, measured.heading);
        let (has_mode, waited) = (self.vehicle.is_in(Mode::Ours), now - self.since);
        let loss = self.vehicle.parameters.setpoint_loss(self.vehicle.health.has_transmitter());
        let obstacle = match &loss {
            Some(loss) if loss.outcome == AfterLoss::Falls => Some(format!("swoop will not arm: {}", loss.settings)),
            _ if self.sight != Sight::Clear => Some("the link was lost while arming".to_owned()),
            _ if had_mode && !has_mode => Some(format!("the mode was changed to {}", self.vehicle.mode_name())),
            _ if self.vehicle.pulse.armed && !has_mode => Some("it was armed by somebody else".to_owned()),
            Some(_) if self.vehicle.pulse.armed => return self.lift_off(now, hold, height),
            _ if waited < ARMING_PATIENCE => None,
            None => Some(format!("cannot read {}", self.vehicle.parameters.unread_for_setpoint_loss())),
            Some(_) => Some(self.vehicle.words.explain(refusal(has_mode, refused), now - 10.0)),
        };
        if let Some(obstacle) = obstacle {
            refuse(out, obstacle);
            return self.enter(now, Stage::CallingOff, "the take-off was given up");
        }
        self.setpoints.follow(now, Arc::new(hold));
        if loss.is_none() || waited < STREAM_FIRST {
            return;
        }
        let command = if has_mode { Command::arm(true) } else { self.vehicle.autopilot.set_mode(Mode::Ours) };
        let is_refused = self.pursue(now, command, out) == Outcome::Refused;
        if is_refused && !refused {
            out.notice(EventKind::Arming, format!("{}; trying for {ARMING_PATIENCE} s", refusal(has_mode, true)));
        }
        // PX4 tells its reasons only to a ground station. Posing as one is harmless only where
        // no failsafe watches for one.
        if refused && self.vehicle.parameters.ignores_ground_stations() && self.ask_why.due(now) {
            out.heartbeat(GROUND_STATION, MavType::MAV_TYPE_GCS);
            out.command(Command::new(MavCmd::MAV_CMD_RUN_PREARM_CHECKS, &[]));
        }
        self.stage = Stage::Arming(Attempt { height, had_mode: has_mode, refused: refused || is_refused });
    }

    /// Waits for a heartbeat that is newer than the last command could be.
    pub(super) fn call_off(&mut self, now: f64) {
        let stage = match (self.vehicle.pulse.armed, self.vehicle.is_in(Mode::Ours)) {
            (true, true) => Stage::AskingToLand,
            (true, false) => Stage::Released,
            (false, _) if self.vehicle.pulse.at > self.since + HEARTBEAT_LAG => Stage::Grounded,
            (false, _) => return,
        };
        self.enter(now, stage, self.reason.clone());
    }

    fn lift_off(&mut self, now: f64, hold: Trajectory, height: f64) {
        let ground = hold.start().position;
        let climb = (height - ground.z).max(MIN_CLIMB);
        let gentle = Limits {
            v_max: self.limits.v_max.min(CLIMB_SPEED),
            a_max: self.limits.a_max.min(CLIMB_ACCELERATION),
            ..self.limits
        };
        self.setpoints.follow(now, Arc::new(hold.delayed(SPOOL_UP).moved_to(ground + climb * Vec3::z(), &gentle)));
        self.enter(now, Stage::Climbing { climb }, "climbing");
    }

    pub(super) fn climb(&mut self, now: f64, measured: &Telemetry, climb: f64, out: &mut Outbox) {
        let (top, planned_end) = (*self.setpoints.trajectory().end(), self.setpoints.trajectory().end_time());
        let is_up = match self.vehicle.autopilot {
            Autopilot::Px4 => now > planned_end,
            // It ignores setpoints on the ground, and climbs at a speed of its own.
            Autopilot::ArduCopter => {
                if self.vehicle.is_on_ground() {
                    self.pursue(now, Command::take_off(climb), out);
                }
                self.vehicle.landed == MavLandedState::MAV_LANDED_STATE_IN_AIR
            }
        };
        let is_there = (measured.position.z - top.position.z).abs() < 1.0 && measured.velocity.norm() < 0.4;
        if self.sight != Sight::Clear {
            // Without telemetry there is no telling how it went.
        } else if is_up && is_there && !self.vehicle.is_on_ground() {
            self.hover(now, measured, "the take-off is complete");
        } else if measured.position.z > top.position.z + OVERSHOOT {
            // ArduCopter counts the climb from its home, which a ground station may have put higher.
            self.hover(now, measured, "it climbed past its take-off height");
        } else if now > planned_end + CLIMB_PATIENCE {
            refuse(out, self.vehicle.words.explain("it did not reach its take-off height", self.since));
            self.enter(now, Stage::AskingToLand, "the take-off was given up");
        }
    }
}

fn refusal(has_mode: bool, refused: bool) -> &'static str {
    match (refused, has_mode) {
        (false, _) => "the autopilot does not answer commands",
        (true, false) => "the autopilot refuses the flight mode",
        (true, true) => "the autopilot refuses to arm",
    }
}
