//! The watch that the dispatcher keeps every tick. Each failsafe is logged with its reason.

use std::sync::Arc;

use super::{Dispatcher, Duty};
use crate::actors::Outbox;
use crate::trajectory::Trajectory;
use crate::vehicle::{Control, Request};

/// Without a beacon for this long, the vehicle is cut off from the ground, s.
const CUT_OFF_AFTER: f64 = 2.0;
/// This many restarts from the measured state, within this many seconds, mean that it cannot track.
const RESTARTS: (usize, f64) = (3, 20.0);
/// A vehicle that cannot track is left to its autopilot after this long beyond `max_error`, s.
const ASTRAY: f64 = 10.0;
/// How long `hold` delays a return for energy, s.
const HOLD_WHEN_SPENT: f64 = 10.0;
/// A cautious rate of descent, m/s, and the time to settle and touch down, s.
const DESCENT: (f64, f64) = (0.7, 5.0);

impl Dispatcher {
    pub(super) fn watch(&mut self, now: f64, out: &mut Outbox) {
        self.watch_telemetry(now, out);
        self.watch_ground(now, out);
        if self.control == Control::Following && !self.stale && !self.requested {
            self.watch_tracking(now, out);
            self.watch_energy(now, out);
        }
    }

    fn watch_telemetry(&mut self, now: f64, out: &mut Outbox) {
        let age = self.latest.map_or(0.0, |latest| now - latest.t);
        let stale = self.airborne && age > self.mission.safety.telemetry_timeout;
        if std::mem::replace(&mut self.stale, stale) != stale {
            let (kind, detail) = if stale {
                ("failsafe", format!("no telemetry for {age:.1} s: coming to rest"))
            } else {
                ("telemetry", "heard again".into())
            };
            self.event(now, kind, detail, out);
        }
    }

    fn watch_tracking(&mut self, now: f64, out: &mut Outbox) {
        let (safety, error) = (self.mission.safety, self.reference.error().unwrap_or(0.0));
        if error <= safety.max_error || !self.cannot_track {
            self.on_track_at = now;
        } else if now - self.on_track_at > ASTRAY {
            self.event(
                now,
                "failsafe",
                format!("still {error:.1} m off its trajectory: leaving it to the autopilot"),
                out,
            );
            self.link.request(now, Request::Release);
            self.on_track_at = now;
        }
        if self.cannot_track || error <= safety.restart_error.min(safety.max_error) {
            return;
        }
        self.event(now, "restart", format!("{error:.1} m off its trajectory: planning from its measured state"), out);
        self.restart_from_measured(now, out);
        self.restarts.retain(|at| now - at < RESTARTS.1);
        self.restarts.push_back(now);
        self.cannot_track = error > safety.max_error || self.restarts.len() >= RESTARTS.0;
        if self.cannot_track && matches!(self.duty, Duty::Transit | Duty::Monitor) {
            let count = self.restarts.len();
            self.event(
                now,
                "failsafe",
                format!("tracking error of {error:.1} m, after {count} restarts: holding until `resume`"),
                out,
            );
            self.duty = Duty::Hold;
        }
    }

    fn time_to_land_from(&self, z: f64) -> f64 {
        (z - self.ground().z).max(0.0) / DESCENT.0 + DESCENT.1
    }

    fn time_to_land(&self) -> f64 {
        self.time_to_land_from(self.latest.map_or(0.0, |latest| latest.position.z))
    }

    /// To brake, fly home round any keep-outs, and land, with a margin for traffic and wind.
    pub(super) fn time_to_home(&self) -> f64 {
        let (here, home, limits) =
            (self.latest.map_or(self.ground(), |latest| latest.position), self.above_home(), &self.limits);
        let round = self.roadmap.detour(here.xy(), home.xy()).length(here.xy(), home.xy());
        let distance = if round.is_finite() { round } else { (home - here).norm() }.hypot(home.z - here.z);
        1.2 * (distance / limits.v_max + 2.5 * limits.v_max / limits.a_max)
            + 3.0 * self.mission.planner.t_replan
            + self.time_to_land_from(home.z)
    }

    fn watch_energy(&mut self, now: f64, out: &mut Outbox) {
        if !self.energy.checks.due(now) {
            return;
        }
        let (critical, landing) = (self.energy.is_critical(now, self.time_to_land()), self.duty == Duty::Land);
        let held = self.duty == Duty::Hold && now - self.ordered_at > HOLD_WHEN_SPENT && !self.rests_at_the_end();
        if critical && landing && self.reference.may_land(now) {
            self.descend(now, "out of energy: landing through the air kept clear for it, without a grant", out);
        } else if critical && !landing && !self.cut_off {
            self.event(now, "failsafe", format!("{}: landing in place", self.energy.describe(now)), out);
            (self.duty, self.energy.spent) = (Duty::Land, true);
        } else if !landing
            && (!self.energy.spent || held)
            && self.energy.time_left(now) <= self.time_to_home().max(self.time_to_land() + DESCENT.1)
        {
            self.event(now, "failsafe", format!("{}: returning", self.energy.describe(now)), out);
            (self.duty, self.energy.spent) = (Duty::Return, true);
        }
    }

    /// Cut off, the vehicle flies what is committed. The air below its end is reserved, so once its
    /// time has run out it lands there without a grant.
    fn watch_ground(&mut self, now: f64, out: &mut Outbox) {
        let silence = now - self.beacon_heard.unwrap_or(0.0);
        if self.brief.alone && self.beacon_heard.is_none() && silence > CUT_OFF_AFTER && self.complaints.due(now) {
            let detail = format!("for the ground process of mission {}, which has not been heard", self.mission.name);
            self.event(now, "waiting", detail, out);
        }
        let cut_off =
            self.brief.can_be_cut_off && silence > CUT_OFF_AFTER && (self.beacon_heard.is_some() || self.airborne);
        if std::mem::replace(&mut self.cut_off, cut_off) != cut_off {
            let (kind, detail) = if cut_off {
                ("failsafe", "cut off from the ground: flying the committed trajectory")
            } else {
                ("ground", "heard again")
            };
            self.event(now, kind, detail, out);
        }
        let out_of_time = || {
            silence > self.mission.safety.cut_off_wait
                || self.energy.time_left(now) <= self.time_to_land()
                || self.duty == Duty::Land
                || self.ending.is_some()
        };
        if cut_off
            && self.control == Control::Following
            && !self.requested
            && self.reference.may_land(now)
            && out_of_time()
        {
            self.duty = Duty::Land;
            self.descend(now, "cut off and out of time: landing through the air kept clear for it", out);
        }
    }

    pub(super) fn descend(&mut self, now: f64, why: &str, out: &mut Outbox) {
        self.event(now, "column", why, out);
        // Should the landing be refused, the vehicle must stay here and not set out for home.
        if let Some(state) = self.reference.trajectory().map(|trajectory| trajectory.state_at(now)) {
            let hover = Arc::new(Trajectory::hover(now, state.position, state.heading));
            self.link.request(now, Request::Follow(hover.clone()));
            self.reference.impose(now, Some(hover));
        }
        self.link.request(now, Request::Land);
        self.requested = true;
    }
}
