//! Passes that take time. Such a [`Pass`] is the end of its linger, which is estimated as a straight line at a
//! steady speed past the target, with its middle at the pass's offset.

use super::{Pass, Scene, Spot};
use crate::geometry::Vec3;
use crate::planner::vtmpc::gate::Terms;
use crate::planner::watch::{Linger, Sight};
use crate::trajectory::{State, Trajectory};

/// Rough times allow a camera this share of its longest turn between two targets.
pub const USUAL_TURN: f64 = 0.35;
/// The bearing to a target may change at this share of the rate at which the camera can follow it.
const SWEEP_SHARE: f64 = 0.7;
/// A plan still makes a pass that comes this much too soon, which its margins cover, s.
const TOO_SOON: f64 = 0.2;

impl Scene<'_> {
    /// The spot as it was given, rather than the viewpoint that stands for it.
    pub fn target(&self, spot: usize) -> &Spot {
        self.window(spot).map_or(&self.spots[spot], |window| &window.target)
    }

    #[inline]
    pub(super) fn linger(&self, spot: usize) -> Linger {
        self.lingers.get(spot).copied().unwrap_or(Linger::NONE)
    }

    /// Whether a pass of it is more than a moment in range.
    #[inline]
    pub(super) fn is_demanding(&self, spot: usize) -> bool {
        self.linger(spot).is_needed() || self.window(spot).is_some()
    }

    /// What is left of the linger at `spot`, if that has begun and the vehicle comes from `before`.
    #[inline]
    pub(super) fn rest(&self, before: usize, spot: usize) -> Option<f64> {
        let may_be_under_way = before == self.start.spot && self.linger(spot).is_needed();
        may_be_under_way.then(|| self.spots[spot].watch.rest(self.start.t)).flatten()
    }

    /// The greatest speed of a linger relative to its target.
    pub(super) fn drift(&self, spot: usize) -> f64 {
        self.linger(spot).drift(self.window(spot).map_or_else(|| self.breadth(spot), |window| window.breadth))
    }

    /// About the greatest speed over the ground of a linger at time `t`.
    pub(super) fn linger_speed(&self, spot: usize, t: f64) -> f64 {
        self.linger(spot).speed.min(self.drift(spot).max(self.spots[spot].track.at(t).velocity.norm()))
    }

    /// The velocities of the target and of a linger relative to it, for a pass at about time `t` and `velocity`.
    pub(super) fn linger_velocity(&self, spot: usize, t: f64, velocity: Vec3) -> (Vec3, Vec3) {
        let (own, most) = (self.spots[spot].track.at(t).velocity, self.linger(spot).speed.min(self.agility.speed));
        (own, (own + (velocity - own).cap_magnitude(self.drift(spot))).cap_magnitude(most) - own)
    }

    /// The least time from the pass `from` until the camera can begin on `spot` from `position`.
    pub(super) fn pause(&self, from: &Pass, spot: usize, position: Vec3) -> f64 {
        let (Some(turning), Some(window)) = (&self.turning, self.window(spot)) else { return 0.0 };
        let Some(before) = self.window(from.spot) else {
            return window.target.watch.ready.map_or(0.0, |ready| (ready - from.t).max(0.0));
        };
        let axis = |target: &Spot, position: Vec3| turning.axis(target.track.position_at(from.t) - position);
        turning.pause(axis(&before.target, from.position), axis(&window.target, position))
    }

    /// The least time that a leg to `spot` roughly takes, with its linger.
    #[inline]
    pub(super) fn least_leg(&self, before: usize, spot: usize) -> f64 {
        let pause = match (&self.turning, self.window(before)) {
            (Some(turning), Some(_)) => turning.pause_for(USUAL_TURN),
            _ => self.spots[spot].watch.ready.map_or(0.0, |ready| (ready - self.start.t).max(0.0)),
        };
        pause + self.linger(spot).time
    }

    /// Where the linger of `pass` begins, after the pass `from`. `plan` made it, if it is solved.
    pub(super) fn entry(&self, from: &Pass, pass: &Pass, plan: Option<&Trajectory>) -> Pass {
        let time = self.linger(pass.spot).time;
        if time == 0.0 {
            return *pass;
        } else if self.rest(from.spot, pass.spot).is_some() || pass.t - time <= from.t {
            return Pass { spot: pass.spot, ..*from };
        }
        let track = &self.spots[pass.spot].track;
        let (t, end) = (pass.t - time, track.at(pass.t));
        let (begin, relative) = (track.at(t), pass.velocity - end.velocity);
        let estimated = (begin.position + pass.position - end.position - relative * time, begin.velocity + relative);
        let (position, velocity) = plan.map(|plan| plan.state_at(t)).map_or(estimated, |at| (at.position, at.velocity));
        Pass { t, position, velocity, ..*pass }
    }

    /// A guess at the state at time `t` of the linger from `entry` to `pass`.
    pub(super) fn lingering(&self, entry: &Pass, pass: &Pass, t: f64) -> State {
        let (track, limits) = (&self.spots[pass.spot].track, &self.setting.limits);
        let [first, last] = [entry, pass].map(|end| end.position - track.position_at(end.t));
        let (drift, target) = ((last - first) / (pass.t - entry.t), track.at(t));
        let velocity = target.velocity + drift;
        State {
            position: target.position + first + drift * (t - entry.t),
            velocity: velocity.cap_magnitude(limits.speed_along(velocity)),
            ..State::default()
        }
    }

    /// What the solver must keep to at `spot`, besides its range.
    pub(super) fn terms(&self, spot: usize) -> Option<Terms> {
        let Linger { speed, acceleration, .. } = self.linger(spot);
        let follows = self.turning.filter(|_| self.spots[spot].watch.dwell > 0.0);
        self.is_demanding(spot).then(|| Terms {
            bounds: self.window(spot).map_or(Vec::new(), |window| window.bounds.clone()),
            speed,
            acceleration,
            sweep: follows.map_or(f64::INFINITY, |turning| SWEEP_SHARE * turning.azimuth_rate()),
            linger_steps: 0,
            pause: None,
            is_cut_short: false,
        })
    }

    /// Whether `plan` keeps the target of `pass` in view for its linger, and leaves a camera the time to turn to it.
    pub fn is_watched(&self, plan: &Trajectory, from: &Pass, pass: &Pass) -> bool {
        if !self.is_demanding(pass.spot) {
            return true;
        }
        let entry = self.entry(from, pass, Some(plan));
        let least = self.rest(from.spot, pass.spot);
        let least = least.unwrap_or_else(|| self.pause(from, pass.spot, entry.position) + self.linger(pass.spot).time);
        let sight = Sight { sensor: &self.setting.sensor, ground: self.setting.surroundings.rules.terrain() };
        pass.t - from.t > least - TOO_SOON && sight.keeps(self.target(pass.spot), plan, entry.t, pass.t)
    }
}
