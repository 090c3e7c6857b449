//! The pictures that a vehicle is to take, from one plan to the next, and what became of those that it took.

use crate::planner::job::Memory;
use crate::planner::route::{Pass, Spot, Stretch};
use crate::planner::watch::{Gaze, Shoot, Shots, Sight, Turning};
use crate::trajectory::{State, Trajectory};
use crate::vocabulary::{Aim, Camera};

/// A new plan cannot leave a view within this long of a pass that it no longer makes, s.
const PAST_SAVING: f64 = 0.3;
/// A picture that was judged this near an aim's time was taken for it, s.
const SAME_PICTURE: f64 = 0.5;
/// One that has not been judged after this long has failed, s.
const NO_VERDICT: f64 = 7.0;
/// After this many failures in a row, a target is left alone for so many seconds.
const MOST_TRIES: u32 = 2;
const LEFT_FOR: f64 = 20.0;
/// The least time between two pictures in a row of one target, s.
const REPEAT: f64 = 5.0;

/// What goes with one plan.
#[derive(Default)]
pub struct Shooting {
    /// Each with the time of the pass that it belongs to.
    pub aims: Vec<(Aim, f64)>,
    pub shots: Shots,
}

#[derive(Default)]
pub struct Photographer {
    /// The committed plan's, without the aims that have become `due`.
    planned: Shooting,
    /// Aims that are past, or too near to change, and not judged yet.
    due: Vec<Aim>,
    /// The target and time of the latest of those.
    last: Option<(String, f64)>,
    /// The targets whose last pictures failed: how many in a row, and when.
    failures: Vec<(String, u32, f64)>,
    /// As the attempt in hand has them.
    spots: Vec<Spot>,
}

impl Photographer {
    pub fn due(&self) -> &[Aim] {
        &self.due
    }

    /// The aims that are still to come.
    pub fn aims(&self, now: f64) -> Vec<Aim> {
        self.due.iter().chain(self.planned.aims.iter().map(|(aim, _)| aim)).filter(|aim| aim.t > now).cloned().collect()
    }

    pub fn adopt(&mut self, shooting: Shooting) {
        self.planned = shooting;
    }

    /// Settles the aims that a plan from `handover` cannot change, whose passes `memory` then loses.
    /// `lingers_at` says whether a target's pass must go on as planned right up to its picture.
    pub fn settle(&mut self, handover: f64, blind: f64, lingers_at: impl Fn(&str) -> bool, memory: &mut Memory) {
        let is_due = |aim: &Aim| aim.t <= handover + if lingers_at(&aim.target) { 0.0 } else { blind + PAST_SAVING };
        let count = self.planned.aims.iter().take_while(|(aim, _)| is_due(aim)).count();
        for (aim, passed) in self.planned.aims.drain(..count) {
            memory.route.retain(|(id, pass)| *id != aim.target || pass.t != passed);
            self.last = Some((aim.target.clone(), aim.t));
            self.due.push(aim);
        }
    }

    /// Learns from a briefing which pictures have counted.
    pub fn hear(&mut self, now: f64, spots: &[Spot]) {
        let failures = &mut self.failures;
        failures.retain(|&(_, tries, t)| tries < MOST_TRIES || now < t + LEFT_FOR);
        self.due.retain(|aim| {
            let spot = spots.iter().find(|spot| spot.id == aim.target);
            let is_its = |t: f64| aim.t <= now && t > aim.t - SAME_PICTURE;
            // A target leaves the stretch once the patrol has moved on.
            let has_counted = spot.is_none_or(|spot| is_its(spot.last_seen)) && aim.t <= now;
            let has_failed =
                spot.and_then(|spot| spot.watch.last_missed).is_some_and(is_its) && now > aim.until + SAME_PICTURE;
            if !(has_counted || has_failed || now > aim.t + NO_VERDICT) {
                return true;
            }
            let earlier = failures.iter().position(|(id, ..)| *id == aim.target).map_or(0, |at| failures.remove(at).1);
            failures.extend((!has_counted).then(|| (aim.target.clone(), earlier + 1, now)));
            false
        });
    }

    /// Leaves out the targets that keep failing, and marks those that get another try.
    pub fn sift(&self, stretch: &Stretch) -> Stretch {
        let tries =
            |spot: &Spot| self.failures.iter().find(|(id, ..)| *id == spot.id).map_or(0, |(_, tries, _)| *tries);
        let mut stretch = stretch.clone();
        stretch.spots.retain(|spot| tries(spot) < MOST_TRIES);
        for spot in &mut stretch.spots {
            spot.watch.is_retry = tries(spot) > 0;
        }
        stretch
    }

    fn gaze(&self, t: f64, heading: f64, turning: &Turning) -> Gaze {
        let mut gaze = self.planned.shots.gaze_at(t).unwrap_or_default();
        if turning.steers() {
            gaze.axis.azimuth = heading;
        }
        gaze
    }

    fn is_next(&self, target: &str) -> bool {
        self.planned.aims.first().is_some_and(|(aim, _)| aim.target == target)
    }

    /// Says when the camera can be on each spot, for a plan from the state `start` at time `t`.
    pub fn prepare(&mut self, spots: &mut [Spot], t: f64, start: &State, turning: &Turning) {
        let gaze = self.gaze(t, start.heading, turning);
        let free = self.last.as_ref().map_or(t, |(_, last)| t.max(last + Shoot::EXPOSURE));
        for spot in spots.iter_mut() {
            let turned = free + turning.time(gaze.axis, turning.axis(spot.track.position_at(t) - start.position));
            let ready =
                gaze.aimed_since.filter(|_| self.is_next(&spot.id)).map_or(turned, |since| since + Camera::SETTLING);
            let again =
                self.last.as_ref().filter(|(id, _)| *id == spot.id).map(|(_, last)| last + REPEAT - spot.watch.dwell);
            spot.watch.ready = Some(again.map_or(ready, |again| again.max(ready)));
        }
        self.spots = spots.to_vec();
    }

    /// Begins along `plan` with what is due, and then `first`.
    fn begin<'a>(&self, sight: Sight<'a>, turning: Turning, plan: &'a Trajectory, first: Option<&str>) -> Shoot<'a> {
        let mut gaze = self.gaze(plan.start_time(), plan.start().heading, &turning);
        gaze.aimed_since = gaze.aimed_since.filter(|_| first.is_some_and(|first| self.is_next(first)));
        let mut shoot = Shoot::new(sight, turning, plan, gaze);
        for aim in &self.due {
            shoot.expose(&aim.track, aim.t);
        }
        shoot
    }

    /// The pictures of a route's passes, as far as `plan` makes them, and an aim at the next so that the camera turns to it.
    pub fn along(&self, sight: Sight, turning: Turning, plan: &Trajectory, route: &[(String, Pass)]) -> Shooting {
        let (mut shoot, mut aims) =
            (self.begin(sight, turning, plan, route.first().map(|(id, _)| id.as_str())), Vec::new());
        for (id, pass) in route {
            let Some(spot) = self.spots.iter().find(|spot| spot.id == *id) else { break };
            match shoot.take(spot, f64::INFINITY) {
                Ok(aim) => aims.push((aim, pass.t)),
                Err(begun) => {
                    let expected =
                        begun.map_or(pass.t.max(plan.end_time() + spot.watch.dwell), |from| from + spot.watch.dwell);
                    aims.extend(expected.is_finite().then(|| (spot.aim_at(expected), pass.t)));
                    break;
                }
            }
        }
        Shooting { aims, shots: shoot.finish() }
    }

    /// The pictures of those `spots` that can be had in turn, each by its time.
    pub fn by_times(&self, sight: Sight, turning: Turning, plan: &Trajectory, spots: &[(Spot, f64)]) -> Shooting {
        let mut shoot = self.begin(sight, turning, plan, spots.first().map(|(spot, _)| spot.id.as_str()));
        let aims =
            spots.iter().filter_map(|(spot, latest)| Some((shoot.take_or_skip(spot, *latest)?, *latest))).collect();
        Shooting { aims, shots: shoot.finish() }
    }

    /// The pictures that a plan without a route happens to allow.
    pub fn in_passing(&self, sight: Sight, turning: Turning, plan: &Trajectory) -> Shooting {
        let is_fresh = |spot: &&Spot| spot.last_seen < plan.start_time() - REPEAT || spot.value > spot.growth * REPEAT;
        self.by_times(sight, turning, plan, &sight.in_turn(self.spots.iter().filter(is_fresh), plan))
    }
}
