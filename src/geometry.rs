//! Vectors, angles and plane geometry.

use std::f64::consts::{PI, TAU};

/// Metres (or their rates) east, north and up.
pub type Vec3 = nalgebra::Vector3<f64>;
/// Metres east and north.
pub type Vec2 = nalgebra::Vector2<f64>;

/// The same angle in `[-π, π)`.
pub fn wrap_angle(angle: f64) -> f64 {
    (angle + PI).rem_euclid(TAU) - PI
}

pub fn is_finite(v: &Vec3) -> bool {
    v.iter().all(|c| c.is_finite())
}

/// The unit vector along `v`, or zero if it has no direction.
pub fn direction(v: Vec3) -> Vec3 {
    v.try_normalize(1e-9).unwrap_or_default()
}

pub fn at_height(ground: Vec2, z: f64) -> Vec3 {
    Vec3::new(ground.x, ground.y, z)
}

/// The point of the segment from `a` to `b` nearest to `p`, as a share of the way along it.
pub fn nearest_share(a: Vec3, b: Vec3, p: Vec3) -> f64 {
    let length_squared = (b - a).norm_squared();
    if length_squared > 0.0 { ((p - a).dot(&(b - a)) / length_squared).clamp(0.0, 1.0) } else { 0.0 }
}

/// When, and how closely, one point passes within range of another.
#[derive(Clone, Copy)]
pub struct Encounter {
    pub enters: f64,
    pub leaves: f64,
    pub distance: f64,
    /// Still in range at the end.
    pub stays: bool,
}

/// The part of a straight relative motion, from one timed offset to another, that lies within `radius`.
pub fn in_range((t0, a): (f64, Vec3), (t1, b): (f64, Vec3), radius: f64) -> Option<Encounter> {
    let distance = a.lerp(&b, nearest_share(a, b, Vec3::zeros())).norm();
    if distance > radius {
        return None;
    }
    let length_squared = (b - a).norm_squared().max(1e-18);
    let middle = -a.dot(&(b - a)) / length_squared;
    let half = (middle * middle - (a.norm_squared() - radius * radius) / length_squared).max(0.0).sqrt();
    let time = |share: f64| t0 + (t1 - t0) * share.clamp(0.0, 1.0);
    Some(Encounter { enters: time(middle - half), leaves: time(middle + half), distance, stays: b.norm() <= radius })
}
