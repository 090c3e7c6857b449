//! Who flies the vehicle: arming, take-off, landing, and control changing hands.
//!
//! A stage advances on what the heartbeat shows, never on an acknowledgement alone. So a heartbeat
//! that still shows the old mode cannot be taken for a pilot's takeover.

mod take_off;

use std::sync::Arc;

use mavlink::dialects::common::MavMessage;

use self::take_off::Attempt;
use super::autopilot::{Autopilot, Command, Mode};
use super::observer::{LOST_AFTER, Observer};
use super::outbox::Outbox;
use super::retry::{Outcome, Retry};
use super::setpoints::Setpoints;
use super::stream_loss::{StreamLoss, Verdict};
use crate::clock::Every;
use crate::clock::TICK;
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
    TakingControl,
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
    retry: Retry,
    setpoints: Setpoints,
    stream_loss: StreamLoss,
    told_verdict: Option<Verdict>,
    ask_why: Every,
}

impl Handshake {
    pub fn new(vehicle: Observer, limits: Limits, corrected: bool) -> Self {
        Self {
            stream_loss: StreamLoss::new(vehicle.autopilot),
            since: vehicle.pulse.at,
            vehicle,
            limits,
            stage: Stage::Unknown,
            reason: String::new(),
            sight: Sight::Clear,
            retry: Retry::default(),
            setpoints: Setpoints::new(corrected),
            told_verdict: None,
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
            Stage::Releasing | Stage::Released | Stage::TakingControl => Control::Released,
        };
        (control, &self.reason)
    }

    pub fn is_settled(&self) -> bool {
        matches!(self.stage, Stage::Unknown | Stage::Grounded | Stage::Landing { .. } | Stage::Released)
    }

    pub fn receive(&mut self, now: f64, message: &MavMessage, out: &mut Outbox) {
        match message {
            MavMessage::COMMAND_ACK(ack) => self.retry.answered(now, ack),
            MavMessage::PARAM_VALUE(parameter) => self.stream_loss.hear(parameter),
            _ => {}
        }
        if let Some(measured) = self.vehicle.receive(now, message, out).filter(|_| self.stage == Stage::Following) {
            self.setpoints.learn(&measured);
        }
    }

    pub fn request(&mut self, now: f64, request: Request, out: &mut Outbox) {
        use Stage::*;
        let lack = self.vehicle.lack(now);
        match (request, self.stage) {
            (Request::Origin(origin), _) => self.vehicle.set_mission_origin(origin),
            (Request::Follow(trajectory), Following) if self.sight == Sight::Clear => {
                self.setpoints.follow(now, trajectory)
            }
            (Request::TakeOff { height }, Grounded) if lack.is_none() => {
                self.stream_loss = StreamLoss::new(self.vehicle.autopilot);
                self.enter(now, Arming(Attempt { height, had_mode: false, refused: false }), "arming");
            }
            (Request::TakeOff { .. }, Unknown | Grounded | CallingOff | Released) => {
                refuse(out, format!("cannot take off: {}", lack.unwrap_or("it is not on the ground and disarmed")));
            }
            (Request::TakeControl, Released | Releasing) => match lack.or_else(|| self.obstacle_to_control()) {
                Some(obstacle) => refuse(out, format!("cannot take control: {obstacle}")),
                None => self.enter(now, TakingControl, "taking control"),
            },
            (Request::Land | Request::Release, Arming(_)) => self.enter(now, CallingOff, "the take-off was called off"),
            (Request::Land, Climbing { .. } | Following) => self.enter(now, AskingToLand, "landing"),
            (Request::Release, Climbing { .. }) if self.vehicle.is_on_ground() => {
                self.enter(now, AskingToLand, "the take-off was called off");
            }
            (Request::Release, Climbing { .. } | Following | TakingControl) => {
                self.enter(now, Releasing, "left in the autopilot's hold mode");
            }
            _ => {}
        }
    }

    pub fn tick(&mut self, now: f64, out: &mut Outbox) {
        self.vehicle.tick(now, out);
        self.stream_loss.ask(now, out);
        if let Some(verdict) = self.stream_loss.verdict(&self.limits)
            && self.told_verdict.replace(verdict.clone()).as_ref() != Some(&verdict)
        {
            out.notice(EventKind::SetpointLoss, verdict.text);
        }
        self.watch_for_takeover(now, out);
        if let Some(measured) = self.vehicle.measured {
            self.advance(now, &measured, out);
        }
        self.stream(now, out);
    }

    fn obstacle_to_control(&self) -> Option<&'static str> {
        if self.vehicle.is_on_ground() {
            return Some("it is on the ground; disarm it and start again");
        }
        // ArduCopter acts on a low battery only once. PX4 raises the same flag for mere lack of setpoints.
        let would_cancel = self.vehicle.autopilot == Autopilot::ArduCopter && self.vehicle.pulse.failsafe;
        would_cancel.then_some("the autopilot's failsafe is still active")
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
            Released | TakingControl => false,
            Climbing { .. } | Following => !vehicle.is_in(Mode::Ours),
            Releasing => !vehicle.is_in(Mode::Ours) && !vehicle.is_in(Mode::Hold),
            AskingToLand => !vehicle.is_in(Mode::Ours) && !vehicle.is_in(Mode::Land),
            Landing { .. } => !vehicle.is_in(Mode::Land) && !vehicle.is_on_ground(),
        };
        if taken {
            let who = if vehicle.pulse.failsafe { "an autopilot failsafe" } else { "the pilot or the autopilot" };
            let reason = vehicle.words.explain(&format!("{who} switched to {}", vehicle.mode_name()), now - 3.0);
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
            Stage::TakingControl => self.take_control(now, measured, out),
            _ => {}
        }
    }

    fn attach(&mut self, now: f64, measured: &Telemetry) {
        let (autopilot, mode) = (self.vehicle.autopilot, self.vehicle.mode_name());
        if !self.vehicle.pulse.armed {
            self.enter(now, Stage::Grounded, format!("{autopilot} is on the ground, disarmed"));
        } else if self.vehicle.is_in(Mode::Ours) && !self.vehicle.is_on_ground() {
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

    fn hover(&mut self, now: f64, measured: &Telemetry, reason: impl Into<String>) {
        self.brake(now, measured);
        self.enter(now, Stage::Following, reason);
    }

    fn take_control(&mut self, now: f64, measured: &Telemetry, out: &mut Outbox) {
        let waited = now - self.since;
        // Only a heartbeat from after the request counts: an older one may predate a release.
        if self.vehicle.is_in(Mode::Ours) && self.vehicle.pulse.at > self.since + STREAM_FIRST {
            return self.hover(now, measured, "control was taken back");
        }
        let command = self.vehicle.autopilot.set_mode(Mode::Ours);
        let outcome = if waited < STREAM_FIRST { Outcome::Open } else { self.pursue(now, command, out) };
        if outcome == Outcome::Undone || waited > MODE_PATIENCE || self.sight != Sight::Clear {
            let what = format!("the autopilot stays in {}", self.vehicle.mode_name());
            refuse(out, self.vehicle.words.explain(&what, self.since));
            self.enter(now, Stage::Released, what);
        } else if outcome != Outcome::Accepted {
            self.brake(now, measured);
        }
    }

    /// The stream goes on without telemetry: the autopilot may still hear us, and the others keep
    /// clear of this trajectory.
    fn stream(&mut self, now: f64, out: &mut Outbox) {
        let is_px4 = self.vehicle.autopilot == Autopilot::Px4;
        // PX4 returns to offboard mode by itself when setpoints do, even under a pilot's sticks.
        let is_mode_unknown = self.sight != Sight::Clear && now - self.vehicle.pulse.at > LOST_AFTER;
        let is_wanted = match self.stage {
            _ if is_px4 && is_mode_unknown => false,
            Stage::Following | Stage::TakingControl | Stage::AskingToLand | Stage::Releasing => true,
            // A setpoint would cancel ArduCopter's take-off.
            Stage::Arming(_) | Stage::CallingOff | Stage::Climbing { .. } => is_px4,
            Stage::Unknown | Stage::Grounded | Stage::Landing { .. } | Stage::Released => false,
        };
        if let Some(frame) = self.vehicle.frame.filter(|_| is_wanted) {
            // PX4 holds a setpoint until the next one, so on average it is half a tick old.
            let lead = self.vehicle.sync.delay().min(0.25) + if is_px4 { TICK / 2.0 } else { 0.0 };
            out.send(self.setpoints.message(now + lead, &frame));
        }
    }
}

fn refuse(out: &mut Outbox, reason: String) {
    out.events.push(LinkEvent::Refused(reason));
}
