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
