//! Turns a timed route into a VT-MPC problem: steps for each leg, and a first guess at every knot.

use super::{Pass, Scene, contour};
use crate::geometry::{Vec3, at_height, direction};
use crate::mission::SensorKind;
use crate::planner::vtmpc::gate::Terms;
use crate::planner::vtmpc::passes::{EndCondition, Gate, PassProblem, StepGuess};
use crate::trajectory::{State, Trajectory};

/// Steps are first laid out at this share of `t_max`, so that a leg can turn out slower than estimated.
const STEP_SHARE: f64 = 0.8;
/// A leg of this many `t_min` gets two steps at least.
const TWO_STEPS_FROM: f64 = 3.0;
/// The steps of a leg offline, which may grow to this many times their estimate.
const LEAST_STEPS: usize = 4;
const MOST_STEPS: usize = 40;
const MOST_STEPS_IN_OPEN_AIR: usize = 8;
const SLOWEST: f64 = 2.0;
/// The leg that ends a route without a finish lasts at least this long, s.
const SHORTEST_BRAKING: f64 = 0.1;
/// How far to its right a guess lies in traffic, m.
const LEAN: f64 = 0.3;
/// A step of this many reversal times is held above one.
const SAFELY_LONG: f64 = 1.2;
/// No part of a leg is laid out shorter, s.
const SHORTEST_PART: f64 = 0.05;
/// A leg has a cruise if reaching full speed takes less than this share of it.
const LONGEST_SPEED_CHANGE: f64 = 0.45;

/// Time, position and velocity.
pub(super) type Point = (f64, Vec3, Vec3);

/// The problem for as much of `route` as the planner's steps cover. Its gates are the route's first passes.
pub fn in_flight(
    scene: &Scene,
    start: &State,
    route: &[Pass],
    previous: Option<&Trajectory>,
    flown_for: f64,
) -> PassProblem {
    let planner = &scene.setting.planner;
    let mut problem = empty(scene, start, Some(flown_for));
    let mut from = &scene.start;
    for (i, pass) in route.iter().take_while(|pass| pass.fitted_between.is_some()).enumerate() {
        let previous = previous.filter(|_| pass.solved);
        let (entry, after) = (&scene.entry(from, pass, previous), problem.steps.len());
        let (time, left) = (entry.t - from.t, planner.steps - after);
        let is_under_way = time <= 0.0 && entry.t < pass.t;
        let least = if time < TWO_STEPS_FROM * planner.t_min { usize::from(!is_under_way) } else { 2 };
        // The first leg also has to leave the acceleration that it is handed.
        let wanted =
            ((time / (STEP_SHARE * planner.t_max)).ceil() as usize).max(least) + usize::from(i == 0 && least > 1);
        let stays = Some(pass.spot) == scene.finish || route.len() == 1;
        if wanted > left {
            if left > 0 {
                let end = from.t + time * left as f64 / wanted as f64;
                add_steps(&mut problem, scene, (from, entry), end, left, planner.t_max, previous);
            }
            break;
        }
        let count = if Some(pass.spot) == scene.finish { left } else { wanted };
        if !is_under_way {
            add_steps(&mut problem, scene, (from, entry), entry.t, count, planner.t_max, previous);
        }
        if !add_pass(&mut problem, scene, (from, after), (entry, pass), (left - count, planner.t_max), previous) {
            break;
        }
        if stays {
            stay(&mut problem, scene, pass);
        }
        from = pass;
    }
    problem
}

/// At a finish the plan ends at rest. With a lone target it keeps it in range for the steps left.
fn stay(problem: &mut PassProblem, scene: &Scene, pass: &Pass) {
    let planner = &scene.setting.planner;
    if Some(pass.spot) == scene.finish {
        problem.end_condition = EndCondition::Speed(0.0);
    }
    let (h, mut t) = (planner.horizon / planner.steps as f64, pass.t);
    while problem.steps.len() < planner.steps {
        t += h;
        let (position, velocity) =
            (scene.anchor(pass.spot, t), (scene.anchor(pass.spot, t + h) - scene.anchor(pass.spot, t)) / h);
        let velocity = velocity.cap_magnitude(scene.setting.limits.speed_along(velocity));
        problem.steps.push(StepGuess { h, bounds: h..=h, end: State { position, velocity, ..State::default() } });
        if problem.steps.len().is_multiple_of(2) || scene.linger(pass.spot).is_needed() {
            add_gate(problem, scene, pass.spot, scene.terms(pass.spot));
        }
    }
}

/// The problem for a whole route.
pub fn offline(scene: &Scene, start: &State, route: &[Pass]) -> PassProblem {
    let (setting, mut problem) = (scene.setting, empty(scene, start, None));
    let open_air = !scene.roadmap.has_obstacles() && setting.surroundings.traffic.is_empty();
    let mut route = route.to_vec();
    if let (None, Some(last)) = (scene.finish, route.last()) {
        let velocity = last.velocity.cap_magnitude(scene.end_speed);
        let braking = ((last.velocity - velocity).norm() / scene.agility.acceleration).max(SHORTEST_BRAKING);
        let position = last.position + (last.velocity + velocity) * (braking / 2.0);
        route.push(Pass { spot: usize::MAX, t: last.t + braking, position, velocity, ..*last });
    }
    let mut from = &scene.start;
    for pass in &route {
        // A cruise through open air needs no knots, so there the steps may grow past `t_max`.
        let (entry, after) = (&scene.entry(from, pass, None), problem.steps.len());
        let time = entry.t - from.t;
        let count = ((time / (STEP_SHARE * setting.planner.t_max)).ceil() as usize + 1)
            .clamp(LEAST_STEPS, if open_air { MOST_STEPS_IN_OPEN_AIR } else { MOST_STEPS });
        let longest = if open_air { SLOWEST * time } else { SLOWEST * time / count as f64 };
        add_steps(&mut problem, scene, (from, entry), entry.t, count, longest.max(setting.planner.t_max), None);
        if pass.spot != usize::MAX {
            let longest = setting.planner.t_max.max((pass.t - entry.t) / MOST_STEPS as f64);
            add_pass(&mut problem, scene, (from, after), (entry, pass), (usize::MAX, longest), None);
        }
        from = pass;
    }
    problem.end_condition = EndCondition::Speed(scene.end_speed);
    problem
}

fn empty(scene: &Scene, start: &State, flown_for: Option<f64>) -> PassProblem {
    PassProblem {
        t: scene.start.t,
        start: *start,
        steps: Vec::new(),
        gates: Vec::new(),
        end_condition: EndCondition::Open,
        flown_for,
        reach: 1.0,
    }
}

/// Adds the steps of a linger from `entry`, of which `most` fit and none is longer than `longest`, and the pass's gate.
/// The pass `from` before it lies at the knot `after`. Returns whether all of it fits.
fn add_pass(
    problem: &mut PassProblem,
    scene: &Scene,
    (from, after): (&Pass, usize),
    (entry, pass): (&Pass, &Pass),
    (most, longest): (usize, f64),
    previous: Option<&Trajectory>,
) -> bool {
    let count = ((pass.t - entry.t) / longest).ceil() as usize;
    let (h, linger_steps, is_cut_short) = ((pass.t - entry.t) / count as f64, count.min(most), count > most);
    for t in (1..=linger_steps).map(|k| entry.t + h * k as f64) {
        let end = previous.map_or_else(|| scene.lingering(entry, pass, t), |plan| plan.state_at(t));
        problem.steps.push(StepGuess { h, bounds: h..=h, end });
    }
    let pause = Some((after, scene.pause(from, pass.spot, entry.position)));
    add_gate(
        problem,
        scene,
        pass.spot,
        scene.terms(pass.spot).map(|terms| Terms { linger_steps, pause, is_cut_short, ..terms }),
    );
    !is_cut_short
}

fn add_gate(problem: &mut PassProblem, scene: &Scene, spot: usize, terms: Option<Terms>) {
    let looks_down = scene.setting.sensor.kind == SensorKind::Footprint && Some(spot) != scene.finish;
    let (track, radius) = (scene.target(spot).track.clone(), scene.target(spot).radius);
    problem.gates.push(Gate { knot: problem.steps.len(), track, radius, axes: if looks_down { 2 } else { 3 }, terms });
}

/// Adds `count` steps along a leg until `end`, following the previous plan if that flew it.
fn add_steps(
    problem: &mut PassProblem,
    scene: &Scene,
    leg: (&Pass, &Pass),
    end: f64,
    count: usize,
    longest: f64,
    previous: Option<&Trajectory>,
) {
    let (begin, limits) = (leg.0.t, &scene.setting.limits);
    let shortest = scene.setting.planner.t_min.min((end - begin) / (2.0 * count as f64));
    let times = match previous {
        Some(plan) => regrid(plan.knots().iter().map(|(t, _)| *t), begin, end, count),
        None => (0..=count).map(|k| begin + (end - begin) * k as f64 / count as f64).collect(),
    };
    let sketch = sketch(scene, leg);
    // Vehicles that meet head on both lean to their right.
    let lean = if scene.setting.surroundings.traffic.is_empty() { 0.0 } else { LEAN };
    for span in times.windows(2) {
        let state = previous.map(|plan| plan.state_at(span[1])).unwrap_or_else(|| {
            let state = interpolate(&sketch, span[1]);
            State {
                position: state.position + direction(state.velocity).cross(&Vec3::z()) * lean,
                velocity: state.velocity.cap_magnitude(limits.speed_along(state.velocity)),
                acceleration: state.acceleration.cap_magnitude(limits.a_max),
                heading: 0.0,
            }
        });
        // A step that stays long enough needs no jerk constraint.
        let (h, reversal) = ((span[1] - span[0]).max(1e-3), limits.reversal_time());
        let shortest = if h > SAFELY_LONG * reversal { shortest.max(reversal) } else { shortest.max(1e-3) };
        problem.steps.push(StepGuess { h, bounds: shortest..=longest.max(shortest), end: state });
    }
}

/// `count + 1` times from `begin` to `end` that keep as many of `knots` as they can.
fn regrid(knots: impl Iterator<Item = f64>, begin: f64, end: f64, count: usize) -> Vec<f64> {
    let inner = knots.filter(|&t| t > begin + SHORTEST_PART && t < end - SHORTEST_PART);
    let mut times: Vec<f64> = [begin].into_iter().chain(inner).chain([end]).collect();
    while times.len() > count + 1 {
        let crowded = (1..times.len() - 1)
            .min_by(|&a, &b| (times[a + 1] - times[a - 1]).total_cmp(&(times[b + 1] - times[b - 1])));
        times.remove(crowded.unwrap_or(1));
    }
    while times.len() < count + 1 {
        let longest = (1..times.len())
            .max_by(|&a, &b| (times[a] - times[a - 1]).total_cmp(&(times[b] - times[b - 1])))
            .unwrap_or(1);
        times.insert(longest, times[longest].midpoint(times[longest - 1]));
    }
    times
}

/// Points along a leg: its ends, the corners of a detour, and the ends of a cruise.
fn sketch(scene: &Scene, (from, to): (&Pass, &Pass)) -> Vec<Point> {
    let (limits, a) = (&scene.setting.limits, scene.agility.acceleration);
    let corners = scene.corners((from.spot, to.spot), from.position, to.position);
    if let Some(profile) = scene.profile(from.position, &corners, to.position).filter(|profile| !profile.is_empty()) {
        return contour::sketch(scene, (from, to), &profile);
    }
    let height =
        |i: usize| from.position.z + (to.position.z - from.position.z) * (i + 1) as f64 / (corners.len() + 1) as f64;
    let corners: Vec<Vec3> = corners.iter().enumerate().map(|(i, corner)| at_height(*corner, height(i))).collect();
    // The point at which a vehicle that leaves `end` (or, backwards, arrives there) reaches full speed.
    let at_speed = |end: &Pass, towards: Vec3, sign: f64| {
        let along = direction(towards - end.position) * sign;
        let velocity = along * limits.speed_along(along);
        let time = (velocity - end.velocity).norm() / a;
        let position = end.position + (end.velocity + velocity) * (sign * time / 2.0);
        let fits = time > SHORTEST_PART
            && time < LONGEST_SPEED_CHANGE * (to.t - from.t)
            && (position - end.position).norm() < (towards - end.position).norm();
        fits.then_some((end.t + sign * time, position, velocity))
    };
    let ends = [(from.t, from.position, from.velocity), (to.t, to.position, to.velocity)];
    let cruise_from = at_speed(from, *corners.first().unwrap_or(&to.position), 1.0);
    let cruise_to = at_speed(to, *corners.last().unwrap_or(&from.position), -1.0);
    let (first, last) = (cruise_from.unwrap_or(ends[0]), cruise_to.unwrap_or(ends[1]));
    let line: Vec<Vec3> = [first.1].into_iter().chain(corners).chain([last.1]).collect();
    let length: f64 = line.windows(2).map(|pair| (pair[1] - pair[0]).norm()).sum();
    let (speed, mut t) = ((length / (last.0 - first.0)).max(1e-6), first.0);
    let rounded = line.windows(3).map(|three| {
        t += (three[1] - three[0]).norm() / speed;
        (t, three[1], (direction(three[1] - three[0]) + direction(three[2] - three[1])) * (speed / 2.0))
    });
    [ends[0]].into_iter().chain(cruise_from).chain(rounded).chain(cruise_to).chain([ends[1]]).collect()
}

/// The cubic through the two points round `t`.
fn interpolate(points: &[Point], t: f64) -> State {
    let next = points.partition_point(|point| point.0 < t).clamp(1, points.len() - 1);
    let ((t0, p0, v0), (t1, p1, v1)) = (points[next - 1], points[next]);
    let span = (t1 - t0).max(1e-3);
    let acceleration = ((p1 - p0) * 6.0 - (v0 * 4.0 + v1 * 2.0) * span) / span.powi(2);
    let jerk = ((v0 + v1) * (6.0 * span) - (p1 - p0) * 12.0) / span.powi(3);
    State { position: p0, velocity: v0, acceleration, heading: 0.0 }
        .advanced(&crate::trajectory::Step::new(span, jerk), t - t0)
}
