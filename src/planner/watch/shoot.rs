//! Works a camera along a planned flight: turns it to one target after another, and says when each picture is taken.
//! A camera that does not pan is turned by the vehicle's heading.

use std::f64::consts::PI;

use super::sight::STEP;
use super::{LEAD, Sight};
use crate::geometry::{Vec3, wrap_angle};
use crate::planner::route::Spot;
use crate::trajectory::{Limits, Trajectory};
use crate::vocabulary::{Aim, Axis, Camera, Track};

/// A gimbal may take a picture this much later, if the target stays in view, s.
const LATEST: f64 = 1.0;
/// The heading rate changes this often, s.
const STEERING: f64 = 0.25;
/// A camera is on its target within this share of its frame.
const ON_TARGET: f64 = 0.12;
/// A pause between two passes allows for this many times its turn, since the solver moves both.
const TURN_ALLOWED: f64 = 1.1;

/// How fast a vehicle can turn its camera.
#[derive(Debug, Clone, Copy)]
pub struct Turning {
    camera: Camera,
    azimuth_rate: f64,
}

/// Where the camera looks, and since when it has been on its next target.
#[derive(Debug, Clone, Copy, Default)]
pub struct Gaze {
    pub axis: Axis,
    pub aimed_since: Option<f64>,
}

/// How the camera moves along a flight.
#[derive(Debug, Clone, Default)]
pub struct Shots {
    /// Each heading rate with the time from which it holds; none if the heading does not matter.
    pub turns: Vec<(f64, f64)>,
    gazes: Vec<(f64, Gaze)>,
}

pub struct Shoot<'a> {
    sight: Sight<'a>,
    turning: Turning,
    plan: &'a Trajectory,
    t: f64,
    gaze: Gaze,
    /// When the heading rate is next chosen.
    steers_at: f64,
    has_taken: bool,
    shots: Shots,
}

impl Turning {
    pub fn new(camera: Camera, limits: &Limits) -> Self {
        let azimuth_rate = if camera.pan { camera.slew_rate } else { limits.heading_rate_max };
        Self { camera, azimuth_rate: if camera.looks_straight_down() { f64::INFINITY } else { azimuth_rate } }
    }

    /// Infinite if it need not turn.
    pub fn azimuth_rate(&self) -> f64 {
        self.azimuth_rate
    }

    pub fn steers(&self) -> bool {
        !self.camera.pan && self.azimuth_rate.is_finite()
    }

    /// The axis that is wanted for a target along `sight`.
    pub fn axis(&self, sight: Vec3) -> Axis {
        self.camera.pointing(sight, sight.y.atan2(sight.x))
    }

    /// The seconds to turn from one axis to another, and come to rest there.
    pub fn time(&self, from: Axis, to: Axis) -> f64 {
        let across = wrap_angle(to.azimuth - from.azimuth).abs() / self.azimuth_rate;
        TURN_ALLOWED * across.max((to.elevation - from.elevation).abs() / self.camera.slew_rate) + Camera::SETTLING
    }

    /// The least time from the end of one pass to the beginning of the next.
    pub fn pause(&self, from: Axis, to: Axis) -> f64 {
        LEAD + Shoot::EXPOSURE + self.time(from, to)
    }

    /// That for a turn through this share of the longest.
    pub fn pause_for(&self, share: f64) -> f64 {
        self.pause(Axis::default(), Axis { azimuth: share * PI, ..Axis::default() })
    }
}

impl Shots {
    pub fn gaze_at(&self, t: f64) -> Option<Gaze> {
        self.gazes[..self.gazes.partition_point(|(at, _)| *at <= t + STEP / 2.0)].last().map(|(_, gaze)| *gaze)
    }
}

impl<'a> Shoot<'a> {
    /// The camera stays on a target this long after the planned moment, since a trigger is never exact, s.
    pub const EXPOSURE: f64 = 0.3;

    /// From the start of `plan`.
    pub fn new(sight: Sight<'a>, turning: Turning, plan: &'a Trajectory, mut gaze: Gaze) -> Self {
        if turning.steers() {
            gaze.axis.azimuth = plan.start().heading;
        }
        let t = plan.start_time();
        Self { sight, turning, plan, t, gaze, steers_at: t, has_taken: false, shots: Shots::default() }
    }

    pub fn finish(mut self) -> Shots {
        self.shots.turns.extend(self.turning.steers().then_some((self.t, 0.0)));
        self.shots
    }

    /// Stays on a target until the picture at `t` is surely taken.
    pub fn expose(&mut self, track: &Track, t: f64) {
        if self.t >= t + Self::EXPOSURE {
            return;
        }
        while self.t < t + Self::EXPOSURE {
            self.gaze.aimed_since = None;
            self.step(track);
        }
        (self.gaze.aimed_since, self.steers_at) = (None, self.t);
    }

    /// Turns to the spot and takes the earliest picture of it that the plan allows by `deadline`. Otherwise
    /// the camera is left on it, and the error says when a dwell that is under way began.
    pub fn take(&mut self, spot: &Spot, deadline: f64) -> Result<Aim, Option<f64>> {
        let is_first = self.t == self.plan.start_time();
        let (mut viewed_since, mut begins) = (spot.watch.viewed_since.filter(|_| is_first), None);
        let ready = spot.watch.ready.filter(|_| !self.has_taken).unwrap_or(f64::NEG_INFINITY);
        while self.t <= deadline.min(self.plan.end_time()) {
            viewed_since = self.sees(spot, self.t).then(|| viewed_since.unwrap_or(self.t));
            // Only the plan knows when a bolted camera leant away, so the gaze carries that to the next one.
            if !self.turning.camera.stabilised && viewed_since.is_none() {
                self.gaze.aimed_since = self.gaze.aimed_since.map(|since| since.max(self.t + LEAD - Camera::SETTLING));
            }
            let both = viewed_since.zip(self.gaze.aimed_since);
            begins = both.map(|(viewed, aimed)| (viewed + LEAD).max(aimed + Camera::SETTLING).max(ready));
            if begins.is_some_and(|begins| begins + spot.watch.dwell <= self.t) {
                let aim = Aim { until: self.latest(spot), ..spot.aim_at(self.t) };
                self.expose(&spot.track, aim.t);
                self.has_taken = true;
                return Ok(aim);
            }
            self.step(&spot.track);
        }
        Err(begins)
    }

    /// As [`Self::take`], but where there is no picture the camera does not turn to the spot at all.
    pub fn take_or_skip(&mut self, spot: &Spot, deadline: f64) -> Option<Aim> {
        let (before, turns, gazes) = ((self.t, self.gaze), self.shots.turns.len(), self.shots.gazes.len());
        let aim = self.take(spot, deadline).ok();
        if aim.is_none() {
            self.shots.turns.truncate(turns);
            self.shots.gazes.truncate(gazes);
            (self.t, self.steers_at, self.gaze) = (before.0, before.0, Gaze { aimed_since: None, ..before.1 });
        }
        aim
    }

    fn sees(&self, spot: &Spot, t: f64) -> bool {
        self.sight.sees(spot, t, &self.plan.state_at(t))
    }

    /// The last moment for a picture that is due now.
    fn latest(&self, spot: &Spot) -> f64 {
        let most = if self.turning.steers() { Self::EXPOSURE } else { LATEST };
        let later = (1..=(most / STEP).round() as u32).map(|i| self.t + f64::from(i) * STEP);
        later.take_while(|&t| self.sees(spot, t)).last().unwrap_or(self.t)
    }

    fn wanted(&self, track: &Track, t: f64) -> Axis {
        self.turning.axis(track.position_at(t) - self.plan.position_at(t))
    }

    fn step(&mut self, track: &Track) {
        self.shots.gazes.push((self.t, self.gaze));
        let (Turning { camera, azimuth_rate }, wanted) = (self.turning, self.wanted(track, self.t + STEP));
        let within = |turn: f64, rate: f64| turn.clamp(-rate * STEP, rate * STEP);
        self.gaze.axis.azimuth += if self.turning.steers() {
            self.heading_rate(track) * STEP
        } else {
            within(wrap_angle(wanted.azimuth - self.gaze.axis.azimuth), azimuth_rate)
        };
        let axis = &mut self.gaze.axis;
        axis.elevation += within(wanted.elevation - axis.elevation, camera.slew_rate);
        axis.elevation = axis.elevation.clamp(camera.tilt[0], camera.tilt[1]);
        self.t += STEP;
        let is_on = axis.directions()[0].angle(&wanted.directions()[0]) <= ON_TARGET * camera.narrowest();
        self.gaze.aimed_since = is_on.then(|| self.gaze.aimed_since.unwrap_or(self.t));
    }

    fn heading_rate(&mut self, track: &Track) -> f64 {
        let held = self.shots.turns.last().map(|(_, rate)| *rate);
        if let Some(rate) = held.filter(|_| self.t < self.steers_at - STEP / 2.0) {
            return rate;
        }
        self.steers_at = self.t + STEERING;
        let (turn, most) =
            (self.wanted(track, self.steers_at).azimuth - self.gaze.axis.azimuth, self.turning.azimuth_rate);
        let rate = (wrap_angle(turn) / STEERING).clamp(-most, most);
        self.shots.turns.extend((held != Some(rate)).then_some((self.t, rate)));
        rate
    }
}

impl Spot {
    /// A picture at time `t`, after its dwell.
    pub fn aim_at(&self, t: f64) -> Aim {
        Aim { target: self.id.clone(), track: self.track.clone(), from: t - self.watch.dwell, t, until: t }
    }
}
