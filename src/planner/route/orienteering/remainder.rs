//! The part of a route that is still to be flown, in a scene that holds just its spots, in order.

use super::sketch::{Flyer, Sketch};
use crate::planner::route::timing::RouteTimer;
use crate::planner::route::{Pass, Scene};

/// Polishing goes in rounds of ever smaller nudges, the first of this share of full speed.
const FIRST_NUDGE: f64 = 0.2;
const POLISH_ROUNDS: i32 = 30;
const NUDGE_DECAY: f64 = 0.92;

/// Tries changes of size `nudge` to the passes of a route that ends at `time`, and keeps them if it is quicker.
pub(super) fn polish(timer: &mut RouteTimer, route: &mut Vec<Pass>, time: &mut f64, nudge: f64) {
    let mut tried = route.clone();
    if let Some(quicker) = timer.time(&mut tried, &[], Some(nudge)).filter(|new| new < time) {
        (*route, *time) = (tried, quicker);
    }
}

pub(super) fn polish_fully(timer: &mut RouteTimer, route: &mut Vec<Pass>, time: &mut f64) {
    for round in 0..POLISH_ROUNDS {
        polish(timer, route, time, FIRST_NUDGE * NUDGE_DECAY.powi(round));
    }
}

/// Timed passes of the scene's spots and finish, starting from the velocities in `known`. If there
/// are none, the place of the first pass that cannot be made.
pub fn timed(scene: &Scene, known: &[Pass]) -> Result<Vec<Pass>, usize> {
    let renumbered = known.iter().enumerate().map(|(spot, pass)| pass.renumbered(spot));
    let mut route: Vec<Pass> = renumbered.chain(scene.finish.map(Pass::unfitted)).collect();
    let mut timer = RouteTimer::new(scene, 0);
    let Some(mut time) = timer.time(&mut route, &[], None) else {
        let fails = |&place: &usize| timer.time(&mut route[..=place].to_vec(), &[], None).is_none();
        return Err((0..known.len()).find(fails).unwrap_or(known.len()));
    };
    polish_fully(&mut timer, &mut route, &mut time);
    Ok(route)
}

fn spots(scene: &Scene) -> Vec<usize> {
    (0..scene.finish.unwrap_or(scene.spots.len())).collect()
}

/// How long the whole of it roughly takes.
pub fn rough_duration(scene: &Scene) -> f64 {
    Flyer::of(scene).rough_time(&spots(scene)) - scene.start.t
}

/// The spots that are best kept if it may roughly take `duration`.
pub fn shortened(scene: &Scene, duration: f64) -> Vec<usize> {
    let flyer = Flyer::of(scene);
    let mut sketch = Sketch::new(flyer, &spots(scene));
    sketch.fit(flyer, scene.start.t + duration);
    sketch.order().collect()
}

/// How long it takes to slow from the last pass to the scene's end speed.
pub fn braking(scene: &Scene, last: &Pass) -> f64 {
    (last.velocity.norm() - scene.end_speed).max(0.0) / scene.agility.acceleration
}
