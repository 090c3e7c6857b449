//! The first guess at a leg over terrain: its profile, flown as fast as each piece allows.

use super::guess::Point;
use super::{Pass, Scene};
use crate::geometry::{Vec3, direction};

/// The guess has a point this often, s, or else this many on one piece.
const INTERVAL: f64 = 1.0;
const MOST_POINTS: f64 = 200.0;

/// Points from one pass to the next by `corners`, the passes included.
pub(super) fn sketch(scene: &Scene, (from, to): (&Pass, &Pass), corners: &[Vec3]) -> Vec<Point> {
    let (limits, a) = (&scene.setting.limits, scene.agility.acceleration);
    let line = [&[from.position], corners, &[to.position]].concat();
    // Each point with the velocity of the piece that leads to it.
    let mut points: Vec<Point> = vec![(0.0, from.position, from.velocity)];
    for piece in line.windows(2) {
        let (offset, speed) = (piece[1] - piece[0], limits.speed_along(piece[1] - piece[0]));
        let count = (offset.norm() / speed / INTERVAL).ceil().min(MOST_POINTS);
        let point = |k: u32| (0.0, piece[0] + offset * (f64::from(k) / count), direction(offset) * speed);
        points.extend((1..=count as u32).map(point));
    }
    let mut speeds: Vec<f64> = points.iter().map(|point| point.2.norm()).collect();
    let lengths: Vec<f64> = points.windows(2).map(|pair| (pair[1].1 - pair[0].1).norm()).collect();
    let Some(last) = lengths.len().checked_sub(1) else {
        return vec![(from.t, from.position, from.velocity), (to.t, to.position, to.velocity)];
    };
    // It leaves and arrives at the passes' speeds along the way, and changes speed no faster than it can.
    speeds[0] = from.velocity.dot(&direction(points[1].2)).max(0.0);
    speeds[last + 1] = to.velocity.dot(&direction(points[last + 1].2)).max(0.0);
    let reached = |speed: f64, length: f64| (speed * speed + 2.0 * a * length).sqrt();
    for i in 0..last {
        speeds[i + 1] = speeds[i + 1].min(reached(speeds[i], lengths[i]));
    }
    for i in (1..=last).rev() {
        speeds[i] = speeds[i].min(reached(speeds[i + 1], lengths[i]));
    }
    let time = |i: usize| 2.0 * lengths[i] / (speeds[i] + speeds[i + 1]).max(reached(0.0, lengths[i]) / 2.0);
    // A pass that points away from the way costs the time to stop and come back to it.
    let turning = |pass: &Pass, along: Vec3| 2.0 * (-pass.velocity.dot(&direction(along))).max(0.0) / a;
    let (before, after) = (turning(from, points[1].2), turning(to, points[last + 1].2));
    let stretch = (to.t - from.t) / (before + (0..=last).map(time).sum::<f64>() + after);
    let mut t = from.t + before * stretch;
    for i in 0..last {
        t += time(i) * stretch;
        let along = direction(points[i + 1].2 + points[i + 2].2);
        points[i + 1] = (t, points[i + 1].1, along * speeds[i + 1] / stretch);
    }
    (points[0].0, points[last + 1]) = (from.t, (to.t, to.position, to.velocity));
    points
}
