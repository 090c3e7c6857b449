//! Flies a route without a solver: in straight lines, with a stop at each pass.

use crate::geometry::{Vec3, at_height};
use crate::planner::route::{Pass, Scene};
use crate::trajectory::{Step, Trajectory};

/// Meetings with a moving target are tried from this long after leaving, each later by this factor.
const FIRST_MEETING: f64 = 0.05;
const LATER: f64 = 1.05;
const MEETINGS: i32 = 250;

/// Continues `plan`, which ends at rest, through `route`. Returns it with the time of each pass, if all can be made.
pub fn fly(scene: &Scene, mut plan: Trajectory, route: &[Pass]) -> Option<(Trajectory, Vec<f64>)> {
    let (mut times, mut before) = (Vec::new(), scene.start.spot);
    for pass in route {
        let here = Trajectory::hover(plan.end_time(), plan.end().position, 0.0);
        let leg = if scene.moves(pass.spot) {
            meet(scene, &here, before, pass)?
        } else {
            moved(scene, here, (before, pass.spot), stop_for(scene, pass, pass.t)?)
        };
        plan.extend(leg.steps().iter().copied());
        // A camera may have any way to turn.
        let pause =
            scene.turning.filter(|_| scene.window(pass.spot).is_some()).map_or(0.0, |turning| turning.pause_for(1.0));
        plan.extend([Step::new((pause - leg.duration()).max(0.0) + scene.linger(pass.spot).time, Vec3::zeros())]);
        times.push(plan.end_time());
        before = pass.spot;
    }
    Some((plan, times))
}

/// Where the pass cuts its corner, unless that is too near a boundary.
fn stop_for(scene: &Scene, pass: &Pass, t: f64) -> Option<Vec3> {
    let (aim, rules) = (scene.aim(pass.spot, t)?, &scene.setting.surroundings.rules);
    let cut = if scene.window(pass.spot).is_some() { aim } else { aim + pass.offset };
    Some(if rules.room_at(cut.xy()) >= 0.0 && rules.allowed_height(cut) == cut.z { cut } else { aim })
}

/// Flies to the first point that it reaches before the moving spot does, and waits there.
fn meet(scene: &Scene, here: &Trajectory, before: usize, pass: &Pass) -> Option<Trajectory> {
    (0..MEETINGS).map(|i| FIRST_MEETING * LATER.powi(i)).find_map(|time| {
        let goal = stop_for(scene, pass, here.end_time() + time)?;
        let mut leg = moved(scene, here.clone(), (before, pass.spot), goal);
        let early = time - leg.duration();
        leg.extend([Step::new(early.max(0.0), Vec3::zeros())]);
        (early >= 0.0).then_some(leg)
    })
}

fn moved(scene: &Scene, plan: Trajectory, spots: (usize, usize), goal: Vec3) -> Trajectory {
    let (from, limits) = (plan.end().position, &scene.setting.limits);
    let corners = scene.corners(spots, from, goal);
    let level = || corners.iter().map(|corner| at_height(*corner, from.z)).collect();
    let profile = scene.profile(from, &corners, goal).unwrap_or_else(level);
    profile.into_iter().chain([goal]).fold(plan, |plan, corner| plan.moved_to(corner, limits))
}
