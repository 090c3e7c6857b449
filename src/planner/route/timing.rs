//! Times a route by dynamic programming over a few pass velocities at each spot.
//!
//! A pass whose neighbours changed tries a fan of velocities shaped by its corner. The others keep
//! theirs or try small changes, so repeated timing converges on velocities that no grid holds.

use nalgebra::Rotation3;
use rand::RngExt;

use super::{Pass, Random, Scene, Way};
use crate::geometry::{Vec3, direction};
use crate::mission::SensorKind;

/// Directions as shares of the way from the incoming to the outgoing one.
const TURNS: [f64; 3] = [0.25, 0.5, 0.75];
/// Speeds as shares of what the corner allows.
const SPEEDS: [f64; 4] = [0.4, 0.7, 0.95, 1.25];
/// A speed above this share of the limit is tried at the limit.
const NEARLY_FULL: f64 = 0.9;
/// The sine of half a turn: below the first there is one direction to try, and from the second on a
/// pass cuts the corner by all its leeway.
const STRAIGHT: f64 = 0.05;
const FULL_CUT_TURN: f64 = 0.25;
/// A standoff is passed on the inside of a turn this sharp, and else on the right.
const LEAST_INWARD: f64 = 0.1;
/// However short the leg, a pass may lie this many standoffs from its target.
const STANDOFF_ROOM: f64 = 4.0;
/// The small changes that a pass tries, and their size beside one that changed, as a share of the limit.
const NUDGES: usize = 4;
const NUDGE_BESIDE_CHANGE: f64 = 0.2;
/// The last pass is chosen for this many legs after it.
const LEGS_BEYOND: usize = 2;
/// Timing a leg to a moving target costs about as much as this many to fixed ones.
const MOVER_WORK: u64 = 5;
/// So does one to a linger or for a camera.
const DEMANDING_WORK: u64 = 3;
/// A drifting target is met between these multiples of the time at full speed, the later with time
/// added for this many changes between rest and full speed.
const EARLIEST_MEETING: f64 = 0.6;
const LATEST_MEETING: f64 = 2.0;
const SPEED_CHANGES: f64 = 6.0;

/// The earliest way found to make a pass, and the label before it.
#[derive(Clone, Copy)]
struct Label {
    pass: Pass,
    parent: usize,
}

pub struct RouteTimer<'s, 'a> {
    pub scene: &'s Scene<'a>,
    pub random: Random,
    /// Legs timed so far, a moving target counting for several: a measure of time that a seed repeats.
    pub work: u64,
    labels: Vec<Label>,
    /// Offsets and velocities to try at the pass in hand.
    options: Vec<(Vec3, Vec3)>,
}

impl<'s, 'a> RouteTimer<'s, 'a> {
    pub fn new(scene: &'s Scene<'a>, seed: u64) -> Self {
        Self { scene, work: 0, random: rand::SeedableRng::seed_from_u64(seed), labels: Vec::new(), options: Vec::new() }
    }

    /// Sets the time, position and velocity of each pass, and returns when the route ends, braking
    /// included; `None` if it cannot be flown. `beyond` are the spots that follow it. With `nudge`,
    /// settled velocities also try changes of that share of the speed limit.
    pub fn time(&mut self, route: &mut [Pass], beyond: &[usize], nudge: Option<f64>) -> Option<f64> {
        let (scene, spots) = (self.scene, route.iter().map(|pass| pass.spot).collect::<Vec<_>>());
        let neighbours = |i: usize| {
            let before = i.checked_sub(1).map_or(scene.start.spot, |i| spots[i]);
            [before, spots.get(i + 1).or(beyond.first()).copied().unwrap_or(usize::MAX)]
        };
        for (i, pass) in route.iter_mut().enumerate() {
            let [before, after] = neighbours(i);
            if pass.fitted_between == Some([after, before]) && before != after && !pass.solved {
                (pass.velocity, pass.fitted_between) = (-pass.velocity, Some([before, after]));
            }
        }
        let changed = |i: usize| route.get(i).is_some_and(|pass| pass.fitted_between != Some(neighbours(i)));
        self.labels.clear();
        self.labels.push(Label { pass: scene.start, parent: 0 });
        let mut layer = 0..1;
        for (i, pass) in route.iter().enumerate() {
            let earliest = self.labels[layer.start].pass;
            let [before, after] = neighbours(i);
            let from = if i == 0 || scene.moves(before) { earliest.position } else { scene.anchor(before, 0.0) };
            let (point, way) = scene.intercept((before, pass.spot), from, earliest.t);
            if way.length.is_infinite() {
                return None;
            }
            self.options.clear();
            if pass.t.is_finite() {
                self.options.push((pass.offset, pass.velocity));
            }
            if changed(i) {
                let onward = (after != usize::MAX).then(|| {
                    scene.intercept((pass.spot, after), point, earliest.t + way.length / scene.agility.speed).1
                });
                self.add_fan(pass.spot, &way, &onward.filter(|way| way.length.is_finite()).unwrap_or(way));
            }
            let beside_change = changed(i + 1) || (i > 0 && changed(i - 1));
            if let Some(size) = nudge.or(beside_change.then_some(NUDGE_BESIDE_CHANGE)).filter(|_| pass.t.is_finite()) {
                self.add_nudges(pass, size);
            }
            let next = self.labels.len();
            self.extend(layer, &Pass { fitted_between: Some([before, after]), ..*pass }, point, &way);
            layer = next..self.labels.len();
            if layer.is_empty() {
                return None;
            }
        }
        let onward = &beyond[..beyond.len().min(LEGS_BEYOND)];
        let braking = |pass: &Pass| (pass.velocity.norm() - scene.end_speed).max(0.0) / scene.agility.acceleration;
        let outlook = |label: &Label| scene.rough_end(&label.pass, onward) + braking(&label.pass);
        let (mut index, _) = layer.map(|i| (i, outlook(&self.labels[i]))).min_by(|a, b| a.1.total_cmp(&b.1))?;
        let end = self.labels[index].pass.t + braking(&self.labels[index].pass);
        for pass in route.iter_mut().rev() {
            Label { pass: *pass, parent: index } = self.labels[index];
        }
        Some(end)
    }

    fn add_fan(&mut self, spot: usize, way: &Way, onward: &Way) {
        let (scene, (speed, half_turn)) = (self.scene, self.scene.corner(way, onward));
        let ends_here = Some(spot) == scene.finish;
        let mut inward = if ends_here {
            -way.arrive
        } else {
            direction(onward.leave - way.arrive) * (half_turn / FULL_CUT_TURN).min(1.0)
        };
        if scene.spots[spot].standoff > 0.0 {
            inward = inward.try_normalize(LEAST_INWARD).unwrap_or_else(|| direction(way.arrive.cross(&Vec3::z())));
        }
        let offset =
            self.flyable(inward) * scene.leeway(spot).min(way.length.max(scene.spots[spot].standoff * STANDOFF_ROOM));
        let top =
            if Some(spot) == scene.finish { scene.end_speed.min(scene.agility.speed) } else { scene.agility.speed };
        self.options.push((offset, Vec3::zeros()));
        for turn in &TURNS[..if half_turn < STRAIGHT { 1 } else { TURNS.len() }] {
            let along = direction(way.arrive.lerp(&onward.leave, *turn));
            for share in SPEEDS {
                let speed = share * speed.min(top);
                self.options.push((offset, along * if speed > NEARLY_FULL * top { top } else { speed }));
                if speed > NEARLY_FULL * top {
                    break;
                }
            }
        }
    }

    fn add_nudges(&mut self, pass: &Pass, size: f64) {
        let scene = self.scene;
        let top = if Some(pass.spot) == scene.finish {
            scene.end_speed.min(scene.agility.speed)
        } else {
            scene.agility.speed
        };
        let leeway = scene.leeway(pass.spot);
        for _ in 0..NUDGES / 2 {
            let [shift, change] = [(); 2].map(|()| Vec3::from_fn(|_, _| self.random.random_range(-size..size)));
            let shift =
                if scene.spots[pass.spot].standoff > 0.0 { Vec3::zeros() } else { self.flyable(shift) * leeway };
            for sign in [1.0, -1.0] {
                let velocity = pass.velocity + self.flyable(change) * (sign * scene.agility.speed);
                self.options.push(((pass.offset + shift * sign).cap_magnitude(leeway), velocity.cap_magnitude(top)));
            }
        }
    }

    /// Without the vertical part, where the vehicle keeps its height.
    fn flyable(&self, v: Vec3) -> Vec3 {
        let setting = self.scene.setting;
        if setting.altitude.is_some() || setting.sensor.kind != SensorKind::Sphere {
            Vec3::new(v.x, v.y, 0.0)
        } else {
            v
        }
    }

    /// Adds a label for each option, reached soonest from any label of `layer`, and sorts them by time.
    fn extend(&mut self, layer: std::ops::Range<usize>, pass: &Pass, point: Vec3, way: &Way) {
        let (scene, first) = (self.scene, self.labels.len());
        let solved_parent = layer.clone().find(|&i| pass.solved && self.labels[i].pass.solved);
        if let Some(parent) = solved_parent {
            self.labels.push(Label { pass: *pass, parent });
        }
        for &(offset, velocity) in &self.options[usize::from(solved_parent.is_some())..] {
            let (velocity, mut best) = (scene.agility.within_vertical_limits(velocity), (f64::INFINITY, 0));
            if scene.is_demanding(pass.spot) {
                self.work += DEMANDING_WORK * layer.len() as u64;
                let label = |parent: usize| {
                    let pass = watched_pass(
                        scene,
                        &self.labels[parent].pass,
                        &Pass { offset, velocity, ..*pass },
                        point,
                        way,
                    )?;
                    Some(Label { pass, parent })
                };
                let soonest = layer.clone().filter_map(label).min_by(|a, b| a.pass.t.total_cmp(&b.pass.t));
                self.labels.extend(soonest);
                continue;
            }
            for parent in layer.clone() {
                let from = &self.labels[parent].pass;
                if from.t >= best.0 {
                    break;
                }
                self.work += if scene.moves(pass.spot) { MOVER_WORK } else { 1 };
                if let Some(time) = leg_time(scene, from, pass.spot, (offset, velocity), point, way, best.0 - from.t) {
                    best = (from.t + time, parent);
                }
            }
            let (t, parent) = best;
            if t.is_finite() {
                let position = scene.aim(pass.spot, t).unwrap_or(point) + offset;
                self.labels
                    .push(Label { pass: Pass { t, position, velocity, offset, solved: false, ..*pass }, parent });
            }
        }
        self.labels[first..].sort_by(|a, b| a.pass.t.total_cmp(&b.pass.t));
    }
}

/// The pass with the offset and about the velocity of `wanted`, after a camera has turned to it and with its linger.
fn watched_pass(scene: &Scene, from: &Pass, wanted: &Pass, point: Vec3, way: &Way) -> Option<Pass> {
    let (spot, linger) = (wanted.spot, scene.linger(wanted.spot).time);
    let pass = Pass { offset: wanted.offset.cap_magnitude(scene.leeway(spot)), solved: false, ..*wanted };
    let (own, relative) = scene.linger_velocity(spot, from.t + way.length / scene.agility.speed, wanted.velocity);
    if let Some(rest) = scene.rest(from.spot, spot) {
        let change = (own + relative - from.velocity).cap_magnitude(scene.agility.acceleration * rest);
        let (t, carried) = (from.t + rest, from.position + (from.velocity + change / 2.0) * rest);
        let target = scene.target(spot);
        let stays = scene.setting.sensor.relevant(carried - target.track.position_at(t)).norm() <= target.radius;
        let position = if stays { carried } else { scene.anchor(spot, t) + pass.offset };
        return Some(Pass { t, position, velocity: from.velocity + change, ..pass });
    }
    let (half, entry_velocity) = (relative * (linger / 2.0), own + relative);
    let flight = leg_time(scene, from, spot, (pass.offset - half, entry_velocity), point, way, f64::INFINITY)?;
    let t = from.t + flight.max(scene.pause(from, spot, point + pass.offset - half)) + linger;
    let position = scene.aim(spot, t).unwrap_or_else(|| scene.anchor(spot, t)) + pass.offset + half;
    let velocity = if linger > 0.0 { scene.linger_velocity(spot, t, entry_velocity) } else { (own, relative) };
    Some(Pass { t, position, velocity: velocity.0 + velocity.1, ..pass })
}

/// `way` leads to `point`, which is about where the spot will be.
#[inline]
fn leg_time(
    scene: &Scene,
    from: &Pass,
    spot: usize,
    (offset, mut velocity): (Vec3, Vec3),
    point: Vec3,
    way: &Way,
    cutoff: f64,
) -> Option<f64> {
    if !way.direct {
        // A detour is timed as if it were straightened out along its first direction.
        let turn = way.leave.y.atan2(way.leave.x) - way.arrive.y.atan2(way.arrive.x);
        velocity = Rotation3::from_axis_angle(&Vec3::z_axis(), turn) * velocity;
    }
    let delta = |aim: Vec3| {
        if way.direct {
            aim + offset - from.position
        } else {
            way.leave * (way.length + (aim + offset - point).dot(&way.arrive))
        }
    };
    if !scene.moves(spot) {
        return scene.agility.time_to_point(delta(point), from.velocity, velocity, cutoff);
    }
    let (top, track) = (scene.agility.speed, &scene.spots[spot].track);
    let earliest = if scene.drifts(spot) {
        EARLIEST_MEETING * delta(point).norm() / top
    } else {
        delta(scene.anchor(spot, 0.0)).norm() / (top + track.path.top_speed())
    };
    let latest = LATEST_MEETING * way.length / top + SPEED_CHANGES * top / scene.agility.acceleration;
    scene.agility.time_to_mover(
        |time| scene.aim(spot, from.t + time).map(delta),
        from.velocity,
        velocity,
        earliest,
        cutoff.min(latest),
    )
}
