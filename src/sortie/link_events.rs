//! What the dispatcher makes of its link's news.

use std::sync::Arc;

use super::{Dispatcher, Duty};
use crate::actors::Outbox;
use crate::flight_log::{Record, Sample};
use crate::geometry::{at_height, is_finite};
use crate::operator::Phase;
use crate::trajectory::{State, Trajectory};
use crate::vehicle::{Control, Link, LinkEvent, Request, Telemetry};

/// Stands in for a link that has been shut.
pub struct Closed;

impl Link for Closed {
    fn request(&mut self, _: f64, _: Request) {}

    fn poll(&mut self, _: f64) -> Vec<LinkEvent> {
        Vec::new()
    }
}

impl Dispatcher {
    pub(super) fn listen(&mut self, now: f64, out: &mut Outbox) {
        for event in self.link.poll(now) {
            match event {
                LinkEvent::Control { control, reason } => self.change_control(now, control, &reason, out),
                LinkEvent::Telemetry(telemetry) => self.measure(telemetry, out),
                LinkEvent::Home(home) => self.home_on_earth = Some(home),
                LinkEvent::Battery(share) => self.energy.read_battery(now, share),
                LinkEvent::Notice { kind, detail } => self.event(now, kind, detail, out),
                LinkEvent::Refused(reason) => {
                    self.event(now, "refused", reason, out);
                    if std::mem::take(&mut self.requested) {
                        self.impose(now, self.reference.trajectory(), out);
                    }
                }
                LinkEvent::Diverged { reason, flying } => {
                    self.event(now, "diverged", reason, out);
                    match flying {
                        Some(trajectory) => self.impose(now, Some(trajectory), out),
                        None => self.restart_from_measured(now, out),
                    }
                }
            }
        }
        if self.control == Control::Following && self.reference.trajectory().is_none() {
            self.take_up_flight(now, out);
        }
    }

    fn measure(&mut self, telemetry: Telemetry, out: &mut Outbox) {
        let sound = telemetry.t.is_finite()
            && is_finite(&telemetry.position)
            && is_finite(&telemetry.velocity)
            && telemetry.heading.is_finite();
        if !sound || self.latest.is_some_and(|latest| telemetry.t <= latest.t) {
            return;
        }
        self.latest = Some(telemetry);
        self.unreported.push(telemetry);
        let (plan, reference) =
            self.reference.compare(&telemetry).filter(|_| self.control == Control::Following).unzip();
        // The planner gets its goal a moment before monitoring begins.
        let waiting = self.beacon.monitoring.is_none_or(|monitoring| telemetry.t < monitoring.from);
        let phase = if self.phase() == Phase::Monitoring && waiting { Phase::Transit } else { self.phase() };
        out.record(Record::Sample(Sample {
            vehicle: self.vehicle().id.clone(),
            phase,
            plan: plan.flatten(),
            measured: telemetry,
            reference,
        }));
    }

    fn change_control(&mut self, now: f64, control: Control, reason: &str, out: &mut Outbox) {
        let before = std::mem::replace(&mut self.control, control);
        if before == control {
            return;
        }
        self.requested = false;
        match control {
            Control::Connecting => self.event(now, "link_lost", reason, out),
            Control::Released => self.event(now, "takeover", reason, out),
            _ if before == Control::Connecting => self.event(now, "connected", reason, out),
            _ => {}
        }
        match control {
            Control::Connecting => self.launching = None,
            Control::Grounded => {
                self.energy.land();
                (self.airborne, self.stale) = (false, false);
            }
            Control::TakingOff => self.sorties += 1,
            Control::Following if before == Control::Connecting && !self.is_simulated() => {
                // Nobody has asked this vehicle to fly on, so it waits, unless it was on its way down.
                self.under_way = true;
                self.duty = if matches!(self.duty, Duty::Return | Duty::Land) { self.duty } else { Duty::Hold };
            }
            Control::Released => self.launching = None,
            Control::Landing => self.under_way = true,
            Control::Following => {}
        }
        if !matches!(control, Control::Connecting | Control::Grounded) && !std::mem::replace(&mut self.airborne, true) {
            self.energy.take_off(now);
            // Found in the air, it has used an unknown part of its endurance, so `resume` brings it home.
            self.energy.spent =
                before == Control::Connecting && !self.is_simulated() && self.vehicle().endurance.is_some();
        }
        match control {
            // A take-off or landing keeps its column, and a lost vehicle all that it had.
            Control::TakingOff | Control::Connecting => {}
            Control::Landing if self.duty == Duty::Land => {}

            _ => self.impose(now, None, out),
        }
    }

    /// The link has just begun to follow: the first trajectory is a hover where the vehicle is.
    fn take_up_flight(&mut self, now: f64, out: &mut Outbox) {
        const CLOSE: f64 = 0.3;
        let Some(latest) = self.latest.filter(|latest| now - latest.t < self.mission.safety.telemetry_timeout) else {
            return;
        };
        if self.home.is_none() {
            let on_earth = self.beacon.origin.zip(self.home_on_earth).map(|(origin, home)| origin.to_local(home));
            let below_start =
                self.vehicle().known_start().filter(|_| on_earth.is_none()).map(|start| at_height(start.xy(), 0.0));
            self.home = below_start.or(on_earth).or(Some(at_height(latest.position.xy(), 0.0)));
        }
        if latest.velocity.norm() > 1.0 {
            return self.restart_from_measured(now, out);
        }
        let meant =
            [self.start_point(), self.above_home()].into_iter().find(|point| (point - latest.position).norm() < CLOSE);
        self.impose(now, Some(Arc::new(Trajectory::hover(now, meant.unwrap_or(latest.position), latest.heading))), out);
    }

    /// The exception to joining plans smoothly: a stop from the measured state, for the next plan to take over.
    pub(super) fn restart_from_measured(&mut self, now: f64, out: &mut Outbox) {
        let Some(Telemetry { t, position, velocity, heading }) = self.latest else { return };
        let state =
            State { position: position + velocity * (now - t).clamp(0.0, 0.5), velocity, heading, ..State::default() };
        self.impose(now, Some(Arc::new(Trajectory::new(now, state, []).stopped(&self.limits))), out);
    }
}
