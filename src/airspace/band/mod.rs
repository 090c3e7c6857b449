//! The band of air that follows the terrain, from `clearance` to `max_height` above it.
//!
//! [`breach`] tests a trajectory against the ground itself. Plans keep to a smooth [`surface`] that lies inside
//! that, and follow a [`profile`] along the way that the [`search`] finds.

mod breach;
pub(super) mod profile;
pub(super) mod search;
mod surface;
#[cfg(test)]
pub mod tests;

use serde::{Deserialize, Serialize};

pub use self::surface::Patch;
use self::surface::Surface;
use crate::geometry::{Vec2, Vec3};
use crate::mission::TerrainSettings;
use crate::terrain::Terrain;

/// What a place to fly to keeps from the smooth surface: as much as a solver allows for between its samples, m.
const PLANNING_SPARE: f64 = 0.6;
/// Over an even slope the smooth surface lies as high as the ground this far uphill, m.
const SURFACE_REACH: f64 = 1.2;
/// The edge of unknown ground is found to within this, m.
const EDGE_RESOLUTION: f64 = 0.5;

#[derive(Debug, Serialize, Deserialize)]
pub struct Band {
    pub ground: Terrain,
    pub clearance: f64,
    /// Infinite if the mission has none.
    pub max_height: f64,
    /// A vehicle may stray by this much in any direction, so on a slope it counts sideways too.
    margin: f64,
    #[serde(skip)]
    surface: Surface,
}

impl PartialEq for Band {
    fn eq(&self, other: &Self) -> bool {
        let terms = |band: &Self| (band.ground.fingerprint(), band.clearance, band.max_height, band.margin);
        terms(self) == terms(other)
    }
}

impl Band {
    /// What plans keep from unknown ground on top of the margin, m.
    pub const BERTH: f64 = 3.0;

    pub fn new(terrain: &TerrainSettings, margin: f64) -> Self {
        Self {
            ground: terrain.ground.clone(),
            clearance: terrain.clearance,
            max_height: terrain.max_height.unwrap_or(f64::INFINITY),
            margin,
            surface: Surface::default(),
        }
    }

    /// The lowest and highest that a trajectory may be over ground that lies between these heights.
    fn above(&self, (low, high): (f64, f64)) -> (f64, f64) {
        (high + self.clearance + self.margin, low + self.max_height - self.margin)
    }

    /// The heights that are allowed everywhere within `radius` of `p`; none if some of that ground is unknown.
    /// The first is the greater where it is too uneven for any one height.
    pub fn heights_within(&self, p: Vec2, radius: f64) -> Option<(f64, f64)> {
        self.ground.span(p.x, p.y, radius + self.margin).map(|span| self.above(span))
    }

    /// The band's bottom and top as smooth surfaces, which lie inside it.
    pub fn smooth_at(&self, p: Vec2) -> Option<[Patch; 2]> {
        let [over, under] = self.surface.at(&self.ground, self.margin, p)?;
        let (bottom, top) = self.above((under.height, over.height));
        Some([Patch { height: bottom, ..over }, Patch { height: top, ..under }])
    }

    /// The heights over `p` that a solver can bring a vehicle to.
    pub(super) fn plannable_heights(&self, p: Vec2) -> Option<(f64, f64)> {
        self.heights_within(p, Self::BERTH)?;
        let [bottom, top] = self.smooth_at(p)?;
        Some((bottom.height + PLANNING_SPARE, top.height - PLANNING_SPARE))
    }

    /// About the same, from the ground and its slope at `p` alone, which takes a fraction of the time.
    pub(super) fn rough_heights(&self, p: Vec2) -> Option<(f64, f64)> {
        let (ground, slope) = (self.ground.height_at(p)?, self.ground.gradient(p.x, p.y)?);
        let spare = PLANNING_SPARE + slope.abs().sum() * (self.margin + SURFACE_REACH);
        Some(self.above((ground - spare, ground + spare)))
    }

    /// The rule that a vehicle at `p` breaks, margins aside.
    pub(super) fn broken_at(&self, p: Vec3) -> Option<String> {
        let Some(ground) = self.ground.height_at(p.xy()) else { return Some(self.ground.why_unknown(p.xy())) };
        let (height, Self { clearance, max_height, .. }) = (p.z - ground, self);
        if height < 0.0 {
            Some(format!("{:.1} m under the ground", -height))
        } else if height < *clearance {
            Some(format!("{height:.1} m above the ground, below the clearance of {clearance} m"))
        } else {
            (height > *max_height)
                .then(|| format!("{height:.1} m above the ground, over the max_height of {max_height} m"))
        }
    }

    /// The nearest unknown ground, if there is any within `radius` of `p`.
    pub fn unknown_near(&self, p: Vec2, radius: f64) -> Option<Vec2> {
        let (mut nearest, mut least, mut squares) = (None, radius, vec![(p, radius)]);
        while let Some((centre, half)) = squares.pop() {
            let distance = (centre - p).map(|offset| (offset.abs() - half).max(0.0)).norm();
            if distance + EDGE_RESOLUTION >= least || self.ground.span(centre.x, centre.y, half).is_some() {
                continue;
            }
            if half < EDGE_RESOLUTION {
                (nearest, least) = (Some(centre), distance);
                continue;
            }
            let mut quarters = [(-1.0, -1.0), (-1.0, 1.0), (1.0, -1.0), (1.0, 1.0)]
                .map(|(east, north)| (centre + Vec2::new(east, north) * (half / 2.0), half / 2.0));
            quarters.sort_by(|a, b| (b.0 - p).norm_squared().total_cmp(&(a.0 - p).norm_squared()));
            squares.extend(quarters);
        }
        nearest
    }
}
