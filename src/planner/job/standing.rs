//! Decides whether the last plan still stands, so that a replan need not solve again.

use std::sync::Arc;

use crate::airspace::check_limits;
use crate::planner::route::{Pass, Scene};
use crate::trajectory::Trajectory;

/// A plan's open end is a guess. What is flown next stays this many times `v_max / a_max` clear of it.
const FORESIGHT: f64 = 1.25;
/// A pass may lie beyond its radius by this share of the sensor's.
const PASS_TOLERANCE: f64 = 0.02;
/// A new timing is worth a solve if it gains this share of the time to a pass.
const WORTHWHILE_GAIN: f64 = 0.05;

/// The rest of `plan`, if it still makes the first passes of `route`, is clear for `flown_for`
/// seconds, and reaches far enough. `kept` is the rest of the route that the plan was solved for.
pub fn rest_of(plan: &Trajectory, scene: &Scene, kept: &[Pass], route: &[Pass], flown_for: f64) -> Option<Trajectory> {
    let (setting, now) = (scene.setting, scene.start.t);
    let (planner, limits) = (&setting.planner, &setting.limits);
    let foresight = planner.t_replan + FORESIGHT * limits.v_max / limits.a_max;
    if plan.end_time() < now + foresight.max(planner.commit_window()) {
        return None;
    }
    // The plan's end heads for the first pass that it does not make, so that one counts too.
    let made = kept.iter().take_while(|pass| pass.solved).count();
    let order = |passes: &[Pass]| passes.iter().take(made + 1).map(|pass| pass.spot).collect::<Vec<_>>();
    let misses_one = kept.get(made).is_some_and(|pass| pass.t - scene.target(pass.spot).watch.dwell < now + foresight);
    if order(kept) != order(route) || misses_one {
        return None;
    }
    let stands = |(old, new): (&Pass, &Pass)| {
        let spot = scene.target(old.spot);
        let distance = setting.sensor.relevant(old.position - spot.track.position_at(old.t)).norm();
        let can_be_sooner = !spot.track.path.is_static() && old.t - new.t > WORTHWHILE_GAIN * (old.t - now);
        distance <= spot.radius + PASS_TOLERANCE * setting.sensor.radius && !can_be_sooner
    };
    if !kept[..made].iter().zip(route).all(stands) {
        return None;
    }
    let rest = plan.between(now, plan.end_time());
    let flown = Arc::new(plan.between(now, plan.end_time().min(now + flown_for)));
    (check_limits(&rest, limits).is_ok() && setting.surroundings.check_passage(&flown).is_ok()).then_some(rest)
}
