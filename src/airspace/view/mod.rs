//! The part of the airspace from which a camera sees one target: in range, at an angle that its mount
//! allows, and above the ground between them.

mod horizon;
mod rays;
#[cfg(test)]
mod tests;
pub(super) mod words;

use std::f64::consts::FRAC_PI_2;

use serde::{Deserialize, Serialize};

use self::horizon::Horizon;
pub use self::rays::Rays;
use super::Rules;
use crate::geometry::{Vec2, Vec3, at_height};
use crate::vocabulary::Camera;

/// How one vehicle's camera may look at a target.
#[derive(Debug, Clone, Copy)]
pub struct Optics {
    pub range: f64,
    /// The least and greatest angle above the horizon at which the target sees the vehicle.
    pub angles: [f64; 2],
    pub standoff: f64,
    pub altitude: Option<f64>,
}

/// A side of a view, for the solver: `normal · d - spread × |d.xy| + offset ≥ 0`, in metres, where `d` leads
/// from the target to the vehicle. It is a cone, a plane or a cylinder.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Bound {
    pub normal: Vec3,
    pub spread: f64,
    pub offset: f64,
}

/// A place over the ground, and the heights there from which the target is seen.
#[derive(Debug, Clone, Copy)]
pub struct Stand {
    pub ground: Vec2,
    pub low: f64,
    pub high: f64,
}

pub struct View<'r> {
    rules: &'r Rules,
    pub target: Vec3,
    optics: Optics,
    /// The tangents of the angles; infinite where one is no limit.
    slopes: [f64; 2],
    horizon: Option<Horizon>,
    /// Within this distance of the target there is no fence or keep-out.
    open_air: f64,
}

impl Camera {
    /// A mount within this angle of straight down sees the same whichever way the vehicle heads.
    const NEARLY_DOWN: f64 = 0.02;

    pub fn looks_straight_down(&self) -> bool {
        self.tilt[1] < Self::NEARLY_DOWN - FRAC_PI_2
    }

    pub fn narrowest(&self) -> f64 {
        self.fov[0].min(self.fov[1])
    }

    /// [`Optics::angles`], if a target may lie this share of the way from the frame's middle to its edge.
    pub fn angles(&self, share: f64) -> [f64; 2] {
        let half = share * if self.looks_straight_down() { self.narrowest() } else { self.fov[1] } / 2.0;
        let least = (-self.tilt[1]).min(FRAC_PI_2) - half;
        [least, if self.looks_straight_down() { FRAC_PI_2 } else { half - self.tilt[0] }]
    }

    /// The share of the frame that plans use. The rest is for errors and, on a bolted camera, for its lean.
    pub fn planned_share(&self) -> f64 {
        if self.stabilised { 0.7 } else { 0.3 }
    }
}

impl Bound {
    /// Above the cone that rises at `angle` from `lift` above the target.
    fn above(angle: f64, lift: f64) -> Self {
        Self { normal: Vec3::z() * angle.cos(), spread: angle.sin(), offset: -lift * angle.cos() }
    }

    fn below(angle: f64) -> Self {
        Self { normal: -Vec3::z() * angle.cos(), spread: -angle.sin(), offset: 0.0 }
    }
}

impl Stand {
    /// The viewpoint here whose height is nearest to `z`.
    pub fn near(&self, z: f64) -> Vec3 {
        at_height(self.ground, z.max(self.low).min(self.high))
    }
}

impl<'r> View<'r> {
    pub fn new(rules: &'r Rules, target: Vec3, optics: Optics) -> Self {
        let slope = |angle: f64| if angle.abs() < FRAC_PI_2 { angle.tan() } else { f64::INFINITY.copysign(angle) };
        let horizon = rules.terrain().and_then(|ground| Horizon::around(ground, target, optics.range));
        Self { rules, target, optics, slopes: optics.angles.map(slope), horizon, open_air: rules.room_at(target.xy()) }
    }

    /// None if the target cannot be seen from anywhere over `ground`.
    pub fn stand(&self, ground: Vec2) -> Option<Stand> {
        let (Optics { range, standoff, altitude, .. }, rules) = (self.optics, self.rules);
        let offset = ground - self.target.xy();
        let distance = offset.norm();
        if distance > range || (distance > self.open_air && rules.room_at(ground) < 0.0) {
            return None;
        }
        let on_sphere = |radius: f64| (radius * radius - distance * distance).sqrt();
        let [least, most] = self.slopes.map(|slope| if slope.is_finite() { slope * distance } else { slope });
        let (mut low, high) = (least.max(-on_sphere(range)), most.min(on_sphere(range)));
        let kept_off = standoff + rules.margin + Rules::PLANNING_ROOM;
        if standoff > 0.0 && distance < kept_off {
            low = low.max(on_sphere(kept_off));
        }
        if let Some(horizon) = &self.horizon {
            low = low.max(horizon.least_rise(offset));
        }
        if low > high {
            return None;
        }
        let (bottom, top) = match altitude {
            Some(altitude) => rules.has_level(ground, altitude).then_some((altitude, altitude)),
            None => rules.heights_at(ground),
        }?;
        let (low, high) = (bottom.max(self.target.z + low), top.min(self.target.z + high));
        (low <= high).then_some(Stand { ground, low, high })
    }

    /// What keeps a solver's pass in view while it stays in range, in the part of the view that holds `viewpoint`.
    pub fn bounds(&self, viewpoint: Vec3) -> Vec<Bound> {
        let (sight, [least, most]) = (viewpoint - self.target, self.optics.angles);
        let mut bounds = self.horizon.as_ref().map_or(Vec::new(), |horizon| horizon.bounds(sight));
        bounds.extend(self.slopes[0].is_finite().then(|| Bound::above(least, 0.0)));
        bounds.extend(self.slopes[1].is_finite().then(|| Bound::below(most)));
        bounds
    }
}
