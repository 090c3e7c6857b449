//! Brings the targets forward to the handover, and sets aside those that cannot be had.

use crate::airspace::Body;
use crate::geometry::in_range;
use crate::mission::Sensor;
use crate::planner::route::{Pass, Spot, Stretch};
use crate::planner::watch::{LEAD, Sight};
use crate::trajectory::{Limits, Trajectory};
use crate::vocabulary::Aim;

/// The ledger may lack this much of the flown path, s.
const REPORT_LAG: f64 = 0.2;
const STEP: f64 = 0.04;
/// How long a target that could not be reached is left alone, s.
const SET_ASIDE_FOR: f64 = 20.0;

/// A dwell is worth going on with if the committed flight keeps its target in view for this much more of it, s.
const LOOK_ON: f64 = 2.0;

/// So near the old plan, a new one makes the same pass, m.
const BLIND_DISTANCE: f64 = 0.02;
const LONGEST_BLIND_TIME: f64 = 0.25;
/// A pass is planned inside the sensor's radius by this many typical tracking errors,
const ERRORS_ALLOWED_FOR: f64 = 2.0;
/// though no deeper than this share of it.
const LEAST_RADIUS: f64 = 0.3;

/// For this long after a handover, `j t³ / 6` stays under [`BLIND_DISTANCE`], so a pass then is as good as made.
pub fn blind_time(limits: &Limits) -> f64 {
    (6.0 * BLIND_DISTANCE / limits.j_max).cbrt().min(LONGEST_BLIND_TIME)
}

/// How the vehicle comes to the start of a new plan.
pub struct Handover<'a> {
    pub flying: &'a Trajectory,
    pub t: f64,
    pub blind: f64,
    pub tracking_error: f64,
    /// The pictures that are taken by then, and not judged yet.
    pub pictures: &'a [Aim],
}

/// The stretch, whose spots held their values at `valued_at`, as it will be at the handover; and the ids of those that are visited by then.
pub fn forecast(
    (stretch, valued_at): (&Stretch, f64),
    traffic: &[Body],
    &Handover { flying, t: handover, blind, tracking_error, pictures }: &Handover,
    sight: Sight,
) -> (Stretch, Vec<String>) {
    let sensor = sight.sensor;
    let allowance = sensor.allowance().max(ERRORS_ALLOWED_FOR * tracking_error);
    let (from, to) = (valued_at - REPORT_LAG, handover + blind);
    let count = ((to - from) / STEP).ceil().max(1.0);
    let path: Vec<_> = (0..=count as u32)
        .map(|i| from + (to - from) * f64::from(i) / count)
        .map(|t| (t, flying.position_at(t)))
        .collect();
    let last_in_range = |spot: &Spot| {
        let offsets: Vec<_> =
            path.iter().map(|(t, position)| (*t, sensor.relevant(position - spot.track.position_at(*t)))).collect();
        let sure = sight.sure_radius(spot.radius);
        offsets.windows(2).rev().find_map(|pair| in_range(pair[0], pair[1], sure)).map(|encounter| encounter.leaves)
    };
    let (mut seen, mut course) = (Vec::new(), stretch.course.clone());
    let bring_forward = |spot: &Spot| {
        let mut spot = Spot { radius: (spot.radius - allowance).max(LEAST_RADIUS * sensor.radius), ..spot.clone() };
        let own_visit = if sensor.camera.is_some() {
            watch_until(&mut spot, sight, flying, (from, handover));
            pictures.iter().rfind(|aim| aim.target == spot.id).map(|aim| aim.t)
        } else if spot.watch.linger(sensor).is_needed() {
            watch_until(&mut spot, sight, flying, (from, handover))
        } else {
            last_in_range(&spot)
        };
        let Some(t) = own_visit else {
            return Spot { value: spot.value + spot.growth * (handover - valued_at), ..spot };
        };
        // A visit that the ledger has begun to credit is already off the course. A lone target stays on it.
        let is_news = spot.last_seen < from - REPORT_LAG && course.order.len() > 1;
        if let Some(done) = course.order.iter().position(|id| *id == spot.id).filter(|_| is_news) {
            course.order.remove(done);
        }
        seen.push(spot.id.clone());
        Spot { value: spot.growth * (handover - t).max(0.0), last_seen: t, ..spot }
    };
    let open = stretch.spots.iter().filter(|spot| !traffic.iter().any(|body| blocks(body, spot, valued_at, sensor)));
    let spots = open.map(bring_forward).collect();
    (Stretch { spots, course }, seen)
}

/// Brings the spot's time in view forward to the handover, and returns when it was last in view after a whole dwell.
fn watch_until(spot: &mut Spot, sight: Sight, flying: &Trajectory, (from, handover): (f64, f64)) -> Option<f64> {
    let mut spells = sight.spells(spot, flying, from, handover);
    if let Some(first) = spells.first_mut().filter(|first| first.0 == from) {
        first.0 = spot.watch.viewed_since.map_or(from, |since| since.min(from));
    }
    let needed = LEAD + spot.watch.dwell;
    let goes_on = |&&(since, until): &&(f64, f64)| {
        until == handover && sight.keeps(spot, flying, handover, (since + needed).clamp(handover, handover + LOOK_ON))
    };
    let viewed_since = spells.last().filter(goes_on).map(|(since, _)| *since);
    spot.watch.viewed_since = viewed_since;
    spells.iter().rfind(|(since, until)| until - since >= needed).map(|(_, until)| *until)
}

/// Whether a vehicle that stays where it is leaves no way to come in range of the spot.
fn blocks(body: &Body, spot: &Spot, now: f64, sensor: &Sensor) -> bool {
    let mut offset = spot.track.path.position - body.trajectory.end().position;
    offset.z = offset.z.max(0.0);
    spot.track.path.is_static() && now >= body.column_from && offset.norm() + sensor.radius < body.radius
}

/// Gives up for a while on a target that keeps not being reached, so that it starves no other.
#[derive(Default)]
pub struct Unreached {
    /// The next target, and by when it must have been visited.
    chasing: Option<(String, f64)>,
    set_aside: Vec<(String, f64)>,
}

impl Unreached {
    pub fn heading_for(&mut self, now: f64, first: Option<&(String, Pass)>) {
        const LEAST: f64 = 8.0;
        if self.chasing.as_ref().map(|(id, _)| id) != first.map(|(id, _)| id) {
            self.chasing = first.map(|(id, pass)| (id.clone(), pass.t + (pass.t - now).max(LEAST)));
        }
    }

    pub fn filter(&mut self, now: f64, mut stretch: Stretch, seen: &[String]) -> Stretch {
        self.chasing.take_if(|(id, _)| seen.contains(id));
        self.set_aside.retain(|(_, until)| now < *until);
        self.set_aside.extend(self.chasing.take_if(|(_, due)| now > *due).map(|(id, _)| (id, now + SET_ASIDE_FOR)));
        if stretch.spots.len() > 1 {
            stretch.spots.retain(|spot| self.set_aside.iter().all(|(id, _)| *id != spot.id));
        }
        stretch
    }
}
