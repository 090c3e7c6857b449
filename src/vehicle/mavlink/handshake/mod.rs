//! Who flies the vehicle: arming, take-off, landing, and control changing hands.
//!
//! A stage advances on what the heartbeat shows, never on an acknowledgement alone. So a heartbeat
//! that still shows the old mode cannot be taken for a pilot's takeover.

mod take_back;
mod take_off;

use std::sync::Arc;

use mavlink::dialects::common::MavMessage;

use self::take_back::Claim;
use self::take_off::Attempt;
use super::alarms::REASON_AGE;
use super::autopilot::{Autopilot, Command, Mode};
use super::observer::{LOST_AFTER, Observer};
use super::outbox::Outbox;
use super::retry::{Outcome, Retry};
use super::setpoints::Setpoints;
use crate::clock::Every;
use crate::clock::TICK;
use crate::geometry::Vec3;
use crate::trajectory::{Limits, State, Trajectory};
use crate::vehicle::{Control, LinkEvent, Request};
use crate::vocabulary::EventKind;
use crate::vocabulary::Telemetry;

/// How long a change of mode is retried, s.
const MODE_PATIENCE: f64 = 8.0;
/// PX4 enters offboard mode only with setpoints already arriving, s.
const STREAM_FIRST: f64 = 0.3;
/// A heartbeat this young tells of the present, s.
const FRESH: f64 = 0.5;
/// The autopilot gets this long on the ground to disarm by itself, s.
const DISARM_AFTER: f64 = 4.0;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Stage {
    /// Just met: its state is not known yet.
    Unknown,
    Grounded,
    Arming(Attempt),
    /// Arming is given up, but a command to arm may still be on its way.
    CallingOff,
    Climbing {
        climb: f64,
    },
    Following,
    /// Asking for the autopilot's landing mode.
    AskingToLand,
    Landing {
        in_air_at: f64,
    },
    /// Asking for the autopilot's hold mode.
    Releasing,
    Released,
    TakingControl(Claim),
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Sight {
    Clear,
    Lost,
    /// Positions are back, but the last heartbeat may be older than a takeover.
    Returning,
}

pub struct Handshake {
    pub vehicle: Observer,
    limits: Limits,
    stage: Stage,
    since: f64,
    reason: String,
    sight: Sight,
    watches_only: bool,
    retry: Retry,
    setpoints: Setpoints,
    ask_why: Every,
}

impl Handshake {
    pub fn new(vehicle: Observer, limits: Limits, corrected: bool) -> Self {
        Self {
            since: vehicle.pulse.at,
            vehicle,
            limits,
            stage: Stage::Unknown,
            reason: String::new(),
            sight: Sight::Clear,
            watches_only: false,
            retry: Retry::default(),
            setpoints: Setpoints::new(corrected),
            ask_why: Every::new(1.0),
        }
    }

    pub fn control(&self, now: f64) -> (Control, &str) {
        if let Some(lack) = self.vehicle.lack(now).or((self.sight != Sight::Clear).then_some("waiting for telemetry")) {
            return (Control::Connecting, lack);
        }
        let control = match self.stage {
            Stage::Unknown => Control::Connecting,
            Stage::Grounded => Control::Grounded,
            Stage::Arming(_) | Stage::CallingOff | Stage::Climbing { .. } => Control::TakingOff,
            Stage::Following => Control::Following,
            Stage::AskingToLand | Stage::Landing { .. } => Control::Landing,
            Stage::Releasing | Stage::Released | Stage::TakingControl(_) => Control::Released,
        };
        (control, &self.reason)
    }

    pub fn is_settled(&self) -> bool {
        matches!(self.stage, Stage::Unknown | Stage::Grounded | Stage::Landing { .. } | Stage::Released)
    }

    pub fn receive(&mut self, now: f64, message: &MavMessage, out: &mut Outbox) {
        if let MavMessage::COMMAND_ACK(ack) = message {
            self.retry.answered(now, ack);
        }
        // A climb is not replanned, so it goes on in the frame in which it began.
        let may_jump = matches!(message, MavMessage::LOCAL_POSITION_NED(_))
            && !matches!(self.stage, Stage::Arming(_) | Stage::Climbing { .. });
        let reset = if may_jump { self.vehicle.settle_jump(now) } else { None };
        if let Some(measured) =
            self.vehicle.receive(now, message, out).filter(|_| self.stage == Stage::Following && reset.is_none())
        {
            self.setpoints.learn(&measured);
        }
        if let Some(reset) = reset {
            if let Some(measured) = self.vehicle.measured.filter(|_| reset.shown != Vec3::zeros()) {
                self.start_afresh(now, &measured);
            }
            out.events.push(LinkEvent::EstimatorReset { jump: reset.shown, detail: reset.describe() });
        }
    }

    /// Drag as measured from the lean, 1/s. ArduCopter takes up steady drag by itself.
    pub fn expect_drag(&mut self, drag: f64) {
        if self.vehicle.autopilot == Autopilot::Px4 {
            self.setpoints.expect_drag(drag);
        }
    }

    pub fn request(&mut self, now: f64, request: Request, out: &mut Outbox) {
        use Stage::*;
        let lack = self.vehicle.lack(now);
        match (request, self.stage) {
            (Request::WatchOnly, _) => self.watches_only = true,
            (Request::TakeOff { .. } | Request::TakeControl | Request::Overrule, _) if self.watches_only => {
                refuse(out, "this link only watches".into())
            }
            (Request::Origin(origin), _) => self.vehicle.set_mission_origin(origin),
            (Request::Limits(limits), _) => self.limits = limits,
            (Request::HeightOffset(offset), stage) => {
                let before = self.vehicle.measured;
                self.vehicle.set_height_offset(offset);
                if let Some(measured) =
                    self.vehicle.measured.filter(|after| stage == Following && Some(*after) != before)
                {
                    self.start_afresh(now, &measured);
                }
            }
            (Request::Follow(trajectory), Following)
                if self.sight == Sight::Clear && !self.setpoints.is_outdated(now, &trajectory) =>
            {
                self.setpoints.follow(now, trajectory)
            }
            (Request::TakeOff { height }, Grounded) if lack.is_none() => {
                self.vehicle.parameters.read_again();
                self.enter(now, Arming(Attempt { height, had_mode: false, refused: false }), "arming");
            }
            (Request::TakeOff { .. }, Unknown | Grounded | CallingOff | Released) => {
                refuse(out, format!("cannot take off: {}", lack.unwrap_or("it is not on the ground and disarmed")));
            }
            (Request::TakeControl, Released | Releasing) => self.claim(now, Claim::Yielding, out),
            (Request::Overrule, Released | Releasing | TakingControl(Claim::Yielding)) => {
                self.claim(now, Claim::Overruling, out)
            }
            (Request::Land | Request::Release, Arming(_)) => self.enter(now, CallingOff, "the take-off was called off"),
            (Request::Land, Climbing { .. } | Following) => self.enter(now, AskingToLand, "landing"),
            (Request::Release, Climbing { .. }) if self.vehicle.is_on_ground() => {
                self.enter(now, AskingToLand, "the take-off was called off");
            }
            (Request::Release, Climbing { .. } | Following | TakingControl(_)) => {
                self.enter(now, Releasing, "left in the autopilot's hold mode");
            }
            _ => {}
        }
    }

    pub fn tick(&mut self, now: f64, out: &mut Outbox) {
        self.vehicle.tick(now, out);
        self.watch_for_takeover(now, out);
        if let Some(measured) = self.vehicle.measured {
            self.advance(now, &measured, out);
        }
        self.stream(now, out);
    }

    fn enter(&mut self, now: f64, stage: Stage, reason: impl Into<String>) {
        (self.stage, self.since, self.reason) = (stage, now, reason.into());
        self.retry.forget();
    }

    fn pursue(&mut self, now: f64, command: Command, out: &mut Outbox) -> Outcome {
        self.retry.pursue(now, self.vehicle.pulse.at, command, out)
    }

    /// Gives way to whatever the heartbeat shows that we did not ask for.
    fn watch_for_takeover(&mut self, now: f64, out: &mut Outbox) {
        use Stage::*;
        let vehicle = &self.vehicle;
        let taken = match self.stage {
            Unknown | Arming(_) | CallingOff => return,
            Grounded if vehicle.pulse.armed => return self.enter(now, Released, "it is armed, and not by swoop"),
            Grounded => return,
            _ if !vehicle.pulse.armed => {
                let reason = if vehicle.is_on_ground() { "landed and disarmed" } else { "disarmed" };
                if matches!(self.stage, Climbing { .. }) {
                    refuse(out, vehicle.words.explain("it disarmed during take-off", self.since));
                }
                self.tell_what_was_learnt(out);
                return self.enter(now, Grounded, reason);
            }
            Released | TakingControl(_) => false,
            Climbing { .. } | Following => !vehicle.is_in(Mode::Ours),
            Releasing => !vehicle.is_in(Mode::Ours) && !vehicle.is_in(Mode::Hold),
            AskingToLand => !vehicle.is_in(Mode::Ours) && !vehicle.is_in(Mode::Land),
            Landing { .. } => !vehicle.is_in(Mode::Land) && !vehicle.is_on_ground(),
        };
        if taken {
            let who = if vehicle.pulse.failsafe { "an autopilot failsafe" } else { "the pilot or the autopilot" };
            let reason = vehicle.words.explain(&format!("{who} switched to {}", vehicle.mode_name()), now - REASON_AGE);
            self.enter(now, Released, reason);
        }
    }

    fn tell_what_was_learnt(&self, out: &mut Outbox) {
        if let Some(learnt) = self.setpoints.compensation() {
            out.notice(EventKind::Tracking, learnt.to_string());
        }
    }

    fn advance(&mut self, now: f64, measured: &Telemetry, out: &mut Outbox) {
        let sight_before = self.sight;
        let is_whole = self.vehicle.lack(now).is_none();
        self.sight = match sight_before {
            Sight::Clear if is_whole => Sight::Clear,
            Sight::Returning if is_whole && now - self.vehicle.pulse.at < FRESH => Sight::Clear,
            Sight::Lost | Sight::Returning if now - measured.t < LOST_AFTER - FRESH => Sight::Returning,
            _ => Sight::Lost,
        };
        let waited = now - self.since;
        match self.stage {
            Stage::Unknown if self.sight == Sight::Clear => self.attach(now, measured),
            Stage::Arming(attempt) => self.arm(now, measured, attempt, out),
            Stage::CallingOff => self.call_off(now),
            Stage::Climbing { climb } => self.climb(now, measured, climb, out),
            // It may have drifted far from the old trajectory, and must not dash back to it.
            Stage::Following if sight_before == Sight::Lost && self.sight != Sight::Lost => {
                self.hover(now, measured, "the link is back");
            }
            Stage::AskingToLand if self.vehicle.is_in(Mode::Land) => {
                self.enter(now, Stage::Landing { in_air_at: now }, "landing");
            }
            Stage::AskingToLand => {
                let outcome = self.pursue(now, self.vehicle.autopilot.set_mode(Mode::Land), out);
                if outcome == Outcome::Undone || (waited > MODE_PATIENCE && outcome == Outcome::Refused) {
                    refuse(out, self.vehicle.words.explain("the autopilot refused to land", self.since));
                    self.hover(now, measured, "the landing was refused");
                }
            }
            Stage::Landing { .. } if !self.vehicle.is_on_ground() => self.stage = Stage::Landing { in_air_at: now },
            Stage::Landing { in_air_at } if now - in_air_at > DISARM_AFTER => {
                self.pursue(now, Command::arm(false), out);
            }
            Stage::Releasing => {
                let is_done = self.vehicle.is_in(Mode::Hold)
                    || self.pursue(now, self.vehicle.autopilot.set_mode(Mode::Hold), out) == Outcome::Accepted;
                if is_done || waited > MODE_PATIENCE {
                    self.stage = Stage::Released;
                }
            }
            Stage::TakingControl(claim) => self.take_control(now, measured, claim, out),
            _ => {}
        }
    }

    fn attach(&mut self, now: f64, measured: &Telemetry) {
        let (autopilot, mode) = (self.vehicle.autopilot, self.vehicle.mode_name());
        if !self.vehicle.pulse.armed {
            self.enter(now, Stage::Grounded, format!("{autopilot} is on the ground, disarmed"));
        } else if self.vehicle.is_in(Mode::Ours) && !self.vehicle.is_on_ground() && !self.watches_only {
            self.hover(now, measured, format!("{autopilot} was found in the air, still in {mode}"));
        } else {
            self.enter(now, Stage::Released, format!("{autopilot} was found armed, in {mode}"));
        }
    }

    /// Sets the reference to come to rest from the measured state.
    fn brake(&mut self, now: f64, measured: &Telemetry) {
        let state = State { velocity: measured.velocity, ..State::at_rest(measured.position, measured.heading) };
        self.setpoints.follow(now, Arc::new(Trajectory::new(measured.t, state, []).stopped(&self.limits)));
    }

    /// The measured position has changed while the vehicle has not, so the trajectory would move it.
    fn start_afresh(&mut self, now: f64, measured: &Telemetry) {
        self.setpoints.abandon(now);
        self.brake(now, measured);
    }

    fn hover(&mut self, now: f64, measured: &Telemetry, reason: impl Into<String>) {
        self.brake(now, measured);
        self.enter(now, Stage::Following, reason);
    }

    /// The stream goes on without telemetry: the autopilot may still hear us, and the others keep
    /// clear of this trajectory.
    fn stream(&mut self, now: f64, out: &mut Outbox) {
        let is_px4 = self.vehicle.autopilot == Autopilot::Px4;
        // PX4 returns to offboard mode by itself when setpoints do, even under a pilot's sticks.
        let is_mode_unknown = self.sight != Sight::Clear && now - self.vehicle.pulse.at > LOST_AFTER;
        let is_wanted = match self.stage {
            _ if is_px4 && is_mode_unknown => false,
            Stage::Following | Stage::TakingControl(_) | Stage::AskingToLand | Stage::Releasing => true,
            // A setpoint would cancel ArduCopter's take-off.
            Stage::Arming(_) | Stage::CallingOff | Stage::Climbing { .. } => is_px4,
            Stage::Unknown | Stage::Grounded | Stage::Landing { .. } | Stage::Released => false,
        };
        if let Some(frame) = self.vehicle.frame().filter(|_| is_wanted) {
            // PX4 holds a setpoint until the next one, so on average it is half a tick old.
            let lead = self.vehicle.sync.delay().min(0.25) + if is_px4 { TICK / 2.0 } else { 0.0 };
            out.send(self.setpoints.message(
                now + lead,
                &frame,
                self.vehicle.parameters.control_loop(),
                self.limits.a_max,
            ));
        }
    }
}

fn refuse(out: &mut Outbox, reason: String) {
    out.events.push(LinkEvent::Refused(reason));
}
