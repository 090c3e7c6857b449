//! The geometry of one leg.

use crate::airspace::Detour;
use crate::geometry::{Vec3, at_height, direction};

/// The best way between two points.
#[derive(Debug, Clone, Copy)]
pub struct Way {
    /// Over terrain, the distance at full speed that takes as long.
    pub length: f64,
    /// How much higher it ends.
    pub rise: f64,
    /// Unit directions at its two ends.
    pub leave: Vec3,
    pub arrive: Vec3,
    pub direct: bool,
}

impl Way {
    pub const CLOSED: Self = {
        let any = Vec3::new(1.0, 0.0, 0.0);
        Self { length: f64::INFINITY, rise: 0.0, leave: any, arrive: any, direct: true }
    };

    #[inline]
    pub fn straight(from: Vec3, to: Vec3) -> Self {
        let length = (to - from).norm();
        let along = (to - from) / length.max(1e-9);
        Self { length, rise: to.z - from.z, leave: along, arrive: along, direct: true }
    }

    pub fn by(detour: &Detour, from: Vec3, to: Vec3) -> Self {
        if *detour == Detour::Direct {
            return Self::straight(from, to);
        }
        let (corners, rise) = (detour.corners(), to.z - from.z);
        Self {
            length: detour.length(from.xy(), to.xy()).hypot(rise),
            rise,
            leave: corners.first().map_or(Vec3::x(), |corner| direction(at_height(*corner, from.z) - from)),
            arrive: corners.last().map_or(Vec3::x(), |corner| direction(to - at_height(*corner, to.z))),
            direct: false,
        }
    }

    /// Over terrain. Its climbs count in its `length`, so its ends are level.
    pub fn over(corners: &[Vec3], from: Vec3, to: Vec3, length: f64) -> Self {
        let level = |offset: Vec3| at_height(offset.xy(), 0.0).try_normalize(1e-9).unwrap_or(Vec3::x());
        let (first, last) = (corners.first().unwrap_or(&to), corners.last().unwrap_or(&from));
        Self { length, rise: to.z - from.z, leave: level(first - from), arrive: level(to - last), direct: false }
    }
}
