//! The watch that the dispatcher keeps every tick. Each failsafe is logged with its reason.

use std::sync::Arc;

use super::energy::STALE_AFTER;
use super::ground::CUT_OFF_AFTER;
use super::homeward::TOUCHDOWN_TIME;
use super::stage::{Duty, Stage};
use super::tracking::Remedy;
use super::{Dispatcher, Out, Placement};
use crate::trajectory::Trajectory;
use crate::vehicle::{Alarm, Request};
use crate::vocabulary::EventKind;

/// How long `hold` delays a return for energy, s.
const HOLD_WHEN_SPENT: f64 = 10.0;
const NO_READINGS: &str = "its readings have stopped";

impl Dispatcher {
    pub(super) fn watch(&mut self, now: f64, out: &mut Out) {
        self.watch_telemetry(now, out);
        self.watch_ground(now, out);
        self.watch_battery_readings(now, out);
        if matches!(self.stage, Stage::Flying(_)) && !self.measurements.stale {
            self.watch_tracking(now, out);
            self.watch_health(now, out);
            self.watch_energy(now, out);
        }
    }

    pub(super) fn failsafe(&self, now: f64, detail: impl Into<String>, out: &mut Out) {
        self.event(now, EventKind::Failsafe, detail, out);
    }

    fn watch_telemetry(&mut self, now: f64, out: &mut Out) {
        let age = self.measurements.latest.map_or(0.0, |latest| now - latest.t);
        let stale = self.stage.is_airborne() && age > self.mission.safety.telemetry_timeout;
        match (std::mem::replace(&mut self.measurements.stale, stale), stale) {
            (false, true) => self.failsafe(now, format!("no telemetry for {age:.1} s: coming to rest"), out),
            (true, false) => self.event(now, EventKind::Telemetry, "heard again", out),
            _ => {}
        }
    }

    fn watch_tracking(&mut self, now: f64, out: &mut Out) {
        let error = self.reference.error().unwrap_or(0.0);
        let margin = self.mission.airspace.margin;
        if self.margin_warning.is_due(now, error, margin) {
            let detail = format!("{error:.2} m off its trajectory, where the airspace leaves it {margin} m");
            self.event(now, EventKind::Margin, detail, out);
        }
        let Some(remedy) = self.tracking.judge(now, error, &self.mission.safety) else { return };
        if remedy == Remedy::Release {
            self.failsafe(now, format!("still {error:.1} m off its trajectory: leaving it to the autopilot"), out);
            return self.link.request(now, Request::Release);
        }
        let detail = format!("{error:.1} m off its trajectory: planning from its measured state");
        self.event(now, EventKind::Restart, detail, out);
        self.restart_from_measured(now, out);
        if let (Remedy::LastRestart { count }, Duty::Transit | Duty::Monitor) = (remedy, self.stage.duty()) {
            let detail = format!("tracking error of {error:.1} m, after {count} restarts: holding until `resume`");
            self.failsafe(now, detail, out);
            self.stage.set_duty(Duty::Hold);
        }
    }

    pub(super) fn read_battery(&mut self, now: f64, share: f64, out: &mut Out) {
        self.energy.read_battery(now, share);
        if self.health.stands_for(Alarm::BatteryUnknown, NO_READINGS) {
            self.clear(now, Alarm::BatteryUnknown, out);
        }
    }

    /// A link that carries positions and no level has not lost the level by itself failing.
    fn watch_battery_readings(&mut self, now: f64, out: &mut Out) {
        let since = now - STALE_AFTER;
        if self.energy.is_unread_since(since) && self.measurements.are_steady_since(since, now) {
            self.raise(now, Alarm::BatteryUnknown, NO_READINGS.into(), out);
        }
    }

    fn watch_energy(&mut self, now: f64, out: &mut Out) {
        if !self.energy.checks.due(now) {
            return;
        }
        let (duty, critical) = (self.stage.duty(), self.energy.is_critical(now, self.time_to_get_down()));
        if duty == Duty::Land {
            if critical && self.reference.may_land(now) {
                self.descend(now, "out of energy: landing through the air kept clear for it, without a grant", out);
            }
            return;
        }
        let held_too_long = duty == Duty::Hold
            && self.ordered_at.is_none_or(|at| now - at > HOLD_WHEN_SPENT)
            && !self.rests_at_the_end();
        let (next, words) = if critical && !self.ground.cut_off {
            (Duty::Land, "landing in place")
        } else if (!self.energy.spent || held_too_long)
            && self.energy.time_left(now).is_finite()
            && self.energy.time_left(now) <= self.time_to_home().max(self.time_to_land() + TOUCHDOWN_TIME)
        {
            (Duty::Return, "returning")
        } else {
            return;
        };
        self.failsafe(now, format!("{}: {words}", self.energy.describe(now)), out);
        self.stage.set_duty(next);
        self.energy.spent = true;
    }

    /// Cut off, the vehicle flies what is committed. The air below its end is reserved, so once its
    /// time has run out it lands there without a grant.
    fn watch_ground(&mut self, now: f64, out: &mut Out) {
        let (silence, was_heard) = (self.ground.silence(now), self.ground.heard_at.is_some());
        let is_silent = self.ground.can_be_cut_off() && silence > CUT_OFF_AFTER;
        if is_silent && !was_heard && self.ground.placement == Placement::OwnProcess && self.complaints.due(now) {
            let detail = format!("for the ground process of mission {}, which has not been heard", self.mission.name);
            self.event(now, EventKind::Waiting, detail, out);
        }
        let cut_off = is_silent && (was_heard || self.stage.is_airborne());
        match (std::mem::replace(&mut self.ground.cut_off, cut_off), cut_off) {
            (false, true) => self.failsafe(now, "cut off from the ground: flying the committed trajectory", out),
            (true, false) => self.event(now, EventKind::Ground, "heard again", out),
            _ => {}
        }
        let Stage::Flying(duty) = self.stage else { return };
        if cut_off && !self.reference.may_land(now) && self.energy.is_critical(now, self.time_to_land()) {
            return self.land_short_of_home(now, silence, out);
        }
        let out_of_time = || {
            silence > self.mission.safety.cut_off_wait
                || self.energy.time_left(now) <= self.time_to_land()
                || duty == Duty::Land
                || self.ending.is_some()
        };
        if cut_off && self.reference.may_land(now) && out_of_time() {
            self.descend(now, "cut off and out of time: landing through the air kept clear for it", out);
        }
    }

    /// Cut off with no energy for its way home, it lands once it is at rest, and once the others have
    /// had time to leave the air below a silent vehicle.
    fn land_short_of_home(&mut self, now: f64, silence: f64, out: &mut Out) {
        let Some(flying) = self.reference.trajectory().filter(|_| self.reference.has_rested(now)) else { return };
        let state = flying.state_at(now);
        if !state.is_at_rest() {
            let stop = Trajectory::new(now, state, []).stopped(&self.limits.now);
            self.impose(now, Some(Arc::new(stop)), out);
        } else if silence > self.mission.planner.column_from(0.0) {
            self.failsafe(now, format!("{}: landing in place", self.energy.describe(now)), out);
            self.descend(now, "cut off and out of energy: landing short of home, without a grant", out);
        }
    }

    pub(super) fn descend(&mut self, now: f64, why: &str, out: &mut Out) {
        self.event(now, EventKind::Column, why, out);
        // Should the landing be refused, the vehicle must stay here and not set out for home.
        if let Some(trajectory) = self.reference.trajectory() {
            let state = trajectory.state_at(now);
            let hover = Arc::new(Trajectory::hover(now, state.position, state.heading));
            self.link.request(now, Request::Follow(hover.clone()));
            self.reference.impose(now, Some(hover));
        }
        self.link.request(now, Request::Land);
        self.stage = Stage::ToldToLand { column: self.assigned_column() };
    }
}
