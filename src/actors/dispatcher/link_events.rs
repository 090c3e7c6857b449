//! What the dispatcher makes of its link's news.

use std::sync::Arc;

use super::stage::{Duty, History, Stage};
use super::{Dispatcher, Out};
use crate::flight_log::{Record, Sample};
use crate::geometry::at_height;
use crate::trajectory::{State, Trajectory};
use crate::vehicle::{Control, Link, LinkEvent, Request};
use crate::vocabulary::{EventKind, Phase, Telemetry};

/// A vehicle that is slower than this counts as hovering, m/s.
const HOVER_SPEED: f64 = 1.0;
/// A hover this near the start or the top of the take-off is meant to be there, m.
const SNAP_DISTANCE: f64 = 0.3;
/// A measurement is carried forward by no more than this, s.
const LONGEST_EXTRAPOLATION: f64 = 0.5;

/// Stands in for a link that has been shut.
pub struct Closed;

impl Link for Closed {
    fn request(&mut self, _: f64, _: Request) {}

    fn poll(&mut self, _: f64) -> Vec<LinkEvent> {
        Vec::new()
    }
}

impl Dispatcher {
    pub(super) fn listen(&mut self, now: f64, out: &mut Out) {
        for event in self.link.poll(now) {
            match event {
                LinkEvent::Control { control, reason } => self.change_control(now, control, &reason, out),
                LinkEvent::Telemetry(telemetry) => self.measure(now, telemetry, out),
                LinkEvent::Home(home) => self.pad.on_earth = Some(home),
                LinkEvent::Battery(share) => self.read_battery(now, share, out),
                LinkEvent::Notice { kind, detail } => {
                    if kind == EventKind::Reboot {
                        self.pad.height.reboot();
                    }
                    self.event(now, kind, detail, out);
                }
                LinkEvent::Envelope { envelope, reason } => self.limits.set_envelope(envelope, reason),
                LinkEvent::Avoiding(is_avoiding) => self.limits.is_avoiding = is_avoiding,
                LinkEvent::SetpointLoss(loss) => self.reach.set_loss(loss),
                LinkEvent::Findings(findings) => self.hear_findings(now, findings, out),
                // A run writes no parameter.
                LinkEvent::Written(_) => {}
                LinkEvent::Alarm { alarm, detail } => self.raise(now, alarm, detail, out),
                LinkEvent::Cleared(alarm) => self.clear(now, alarm, out),
                LinkEvent::EstimatorReset { jump, detail } => self.absorb_reset(now, jump, detail, out),
                LinkEvent::Camera(event) => {
                    if let Some(photographer) = &mut self.photographer {
                        photographer.hear(event);
                    }
                }
                LinkEvent::Refused(reason) => self.hear_refusal(now, reason, out),
                LinkEvent::Diverged { reason, flying } => {
                    self.event(now, EventKind::Diverged, reason, out);
                    match flying {
                        Some(trajectory) => self.impose(now, Some(trajectory), out),
                        None => self.restart_from_measured(now, out),
                    }
                }
            }
        }
        if self.stage.control() == Control::Following && self.reference.trajectory().is_none() {
            self.take_up_flight(now, out);
        }
    }

    fn hear_refusal(&mut self, now: f64, reason: String, out: &mut Out) {
        self.event(now, EventKind::Refused, reason, out);
        self.stage = match self.stage {
            Stage::Arming { .. } => Stage::Parked,
            Stage::ToldToLand { .. } => Stage::Flying(Duty::Land),
            _ => return,
        };
        self.impose(now, self.reference.trajectory(), out);
    }

    fn measure(&mut self, now: f64, mut telemetry: Telemetry, out: &mut Out) {
        if !self.measurements.is_news(&telemetry) {
            return;
        }
        self.measure_pad(now, &mut telemetry, out);
        self.measurements.add(telemetry);
        if let Some(photographer) = &mut self.photographer {
            photographer.measure(telemetry);
        }
        let is_following = self.stage.control() == Control::Following;
        let (plan, reference) = self.reference.compare(&telemetry).filter(|_| is_following).unzip();
        if let (Some(asked), Stage::Flying(_)) = (&reference, self.stage) {
            self.limits.learn(&telemetry, asked, self.mission.safety.restart_error.min(self.mission.safety.max_error));
        }
        // The planner gets its goal a moment before monitoring begins.
        let waiting = self.ground.beacon.monitoring.is_none_or(|monitoring| telemetry.t < monitoring.from);
        let phase = if self.phase() == Phase::Monitoring && waiting { Phase::Transit } else { self.phase() };
        out.record(Record::Sample(Sample {
            vehicle: self.vehicle().id.clone(),
            phase,
            plan: plan.flatten(),
            agl: self.mission.ground().and_then(|ground| ground.height_above(telemetry.position)),
            measured: telemetry,
            reference,
        }));
    }

    fn change_control(&mut self, now: f64, control: Control, reason: &str, out: &mut Out) {
        let before = self.stage;
        if before.control() == control {
            return;
        }
        self.stage = before.under(control, self.assigned_column());
        let is_found = before.control() == Control::Connecting;
        match control {
            Control::Connecting => self.event(now, EventKind::LinkLost, reason, out),
            Control::Released => self.event(now, EventKind::Takeover, reason, out),
            _ if is_found => self.event(now, EventKind::Connected, reason, out),
            _ => {}
        }
        match control {
            Control::Following => self.health.gain_control(now),
            Control::Released | Control::Grounded | Control::Connecting => self.health.lose_control(),
            Control::TakingOff | Control::Landing => {}
        }
        let is_real_and_found = is_found && !self.vehicle().is_simulated();
        match self.stage {
            Stage::Parked => {
                self.energy.land();
                self.measurements.stale = false;
            }
            Stage::TakingOff { .. } => self.history = History::TookOff,
            Stage::Flying(duty) if is_real_and_found => {
                // Nobody has asked this vehicle to fly on, so it waits, unless it was on its way down.
                self.mark_under_way();
                if !matches!(duty, Duty::Return | Duty::Land) {
                    self.stage = Stage::Flying(Duty::Hold);
                }
            }
            Stage::Landing { .. } => self.mark_under_way(),
            _ => {}
        }
        if self.stage.is_airborne() && !before.is_airborne() {
            self.energy.take_off(now);
            // Found in the air, it has used an unknown part of its endurance, so `resume` brings it home.
            self.energy.spent = is_real_and_found && self.vehicle().endurance.is_some();
            self.leave_pad(now, out);
        }
        // A take-off or landing keeps its column, and a lost vehicle all that it had.
        let keeps_reservation = matches!(
            self.stage,
            Stage::TakingOff { .. }
                | Stage::Landing { then: Duty::Land, .. }
                | Stage::Connecting { .. }
                | Stage::Lost { .. }
        );
        if !keeps_reservation {
            self.impose(now, None, out);
        }
    }

    /// The link has just begun to follow: the first trajectory is a hover where the vehicle is.
    fn take_up_flight(&mut self, now: f64, out: &mut Out) {
        let Some(latest) = self.measurements.fresh(now, self.mission.safety.telemetry_timeout) else { return };
        if self.pad.place.is_none() {
            let (vehicle, remembered) = (self.vehicle(), self.pad.as_remembered(self.ground.beacon.origin));
            let below = vehicle.known_start().unwrap_or(latest.position).xy();
            self.pad.place = remembered.or(Some(at_height(below, self.mission.pad_level(vehicle, below))));
        }
        if latest.velocity.norm() > HOVER_SPEED {
            return self.restart_from_measured(now, out);
        }
        let meant = [self.start_point(), self.above_home()]
            .into_iter()
            .find(|point| (point - latest.position).norm() < SNAP_DISTANCE);
        self.impose(now, Some(Arc::new(Trajectory::hover(now, meant.unwrap_or(latest.position), latest.heading))), out);
    }

    /// The exception to joining plans smoothly: a stop from the measured state, for the next plan to take over.
    pub(super) fn restart_from_measured(&mut self, now: f64, out: &mut Out) {
        let Some(Telemetry { t, position, velocity, heading }) = self.measurements.latest else { return };
        let position = position + velocity * (now - t).clamp(0.0, LONGEST_EXTRAPOLATION);
        let state = State { position, velocity, heading, ..State::default() };
        self.impose(now, Some(Arc::new(Trajectory::new(now, state, []).stopped(&self.limits.now))), out);
    }
}
