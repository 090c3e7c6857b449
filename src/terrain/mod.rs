//! The ground's height in the mission frame.
//!
//! The heights stay on the lattice of the file that they came from, so that the surface is that file's own, and a
//! [`Warp`] leads from metres to its columns and rows. Ground that is not known answers `None`.

mod grid;
mod pyramid;
#[cfg(test)]
mod tests;
mod warp;

use std::fmt;
use std::sync::{Arc, OnceLock};

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::geometry::{Vec2, Vec3};
pub use grid::Grid;
use pyramid::Pyramid;
pub use warp::Warp;

/// A line of sight may dip this far into the ground, m.
const GRAZE: f64 = 0.05;

/// Cheap to clone. Serialising it writes every height.
#[derive(Clone)]
pub struct Terrain(Arc<Surface>);

struct Surface {
    warp: Warp,
    grid: Grid,
    pyramid: Pyramid,
    /// The most columns and rows that a metre crosses.
    per_metre: Vec2,
    fingerprint: OnceLock<u64>,
}

impl Terrain {
    /// `warp` takes the mission frame to the grid's columns and rows.
    pub fn new(warp: Warp, grid: Grid) -> Self {
        let (jacobian, stretch) = (warp.jacobian(warp.center()), 1.0 + warp.bend());
        let per_metre = Vec2::new(jacobian.row(0).norm(), jacobian.row(1).norm()) * stretch;
        let pyramid = Pyramid::new(&grid);
        Self(Arc::new(Surface { warp, grid, pyramid, per_metre, fingerprint: OnceLock::new() }))
    }

    /// Square cells, in rows from the south, with the first centred on `origin`. NaN is a void.
    pub fn from_heights(origin: Vec2, cell: f64, columns: usize, heights: Vec<f32>) -> Self {
        let reach = cell * heights.len().max(1) as f64;
        Self::new(Warp::scaling(origin, cell, reach), Grid { first: [0, 0], columns, heights })
    }

    /// Bilinear between the centres of the cells.
    pub fn height(&self, x: f64, y: f64) -> Option<f64> {
        self.height_at(Vec2::new(x, y))
    }

    pub fn height_above(&self, p: Vec3) -> Option<f64> {
        Some(p.z - self.height_at(p.xy())?)
    }

    pub fn height_at(&self, p: Vec2) -> Option<f64> {
        self.0.grid.height(self.on_grid(p)?)
    }

    /// The rise per metre east and per metre north.
    pub fn gradient(&self, x: f64, y: f64) -> Option<Vec2> {
        let p = Vec2::new(x, y);
        let (patch, within) = self.0.grid.locate(self.on_grid(p)?)?;
        Some(self.0.warp.jacobian(p).transpose() * self.0.grid.patch(patch)?.gradient(within))
    }

    /// No ground within `radius` is lower than the first, or higher than the second. They are the extremes over
    /// the square round that disc, which grows to whole blocks of cells when it is over 16 cells wide.
    pub fn span(&self, x: f64, y: f64, radius: f64) -> Option<(f64, f64)> {
        let (at, reach) = (self.on_grid(Vec2::new(x, y))?, self.0.per_metre * radius);
        self.0.pyramid.over(&self.0.grid, at - reach, at + reach)
    }

    /// The lowest and the highest of all known ground.
    pub fn range(&self) -> Option<(f64, f64)> {
        self.0.pyramid.range()
    }

    /// The shorter side of a cell, m.
    pub fn cell_size(&self) -> f64 {
        let jacobian = self.0.warp.jacobian(self.0.warp.center());
        1.0 / jacobian.row(0).norm().max(jacobian.row(1).norm())
    }

    /// The south-west and north-east corners of a box that holds all known ground.
    pub fn extent(&self) -> (Vec2, Vec2) {
        let Surface { warp, grid, .. } = &*self.0;
        let [across, up] = grid.patches().map(|patches| patches as f64);
        // The middles of the sides too, since those bow.
        let outline = [0.0, 0.5, 1.0].into_iter().flat_map(|x| [0.0, 0.5, 1.0].map(|y| Vec2::new(x * across, y * up)));
        let nothing = (Vec2::repeat(f64::INFINITY), Vec2::repeat(f64::NEG_INFINITY));
        outline.map(|at| warp.undo(grid.corner() + at)).fold(nothing, |(least, most), p| (least.inf(&p), most.sup(&p)))
    }

    /// Whether the ground, or ground that is not known, stands between two points. An end that is under the
    /// ground counts as on it.
    pub fn hides(&self, from: Vec3, to: Vec3) -> bool {
        self.least_room(from, to).is_none_or(|room| room < -GRAZE)
    }

    /// Whether a place lies among the cells, so that unknown ground there is a void and not beyond the edge.
    pub fn holds(&self, p: Vec2) -> bool {
        self.on_grid(p).and_then(|at| self.0.grid.locate(at)).is_some()
    }

    /// Words for where a place without a height lies, to follow "it is".
    pub fn why_unknown(&self, p: Vec2) -> String {
        if self.holds(p) {
            return "over a void in the terrain, where no file gives a height".into();
        }
        let [[west, south], [east, north]] =
            <[Vec2; 2]>::from(self.extent()).map(|p| [p.x.round() + 0.0, p.y.round() + 0.0]);
        format!("beyond the edge of the terrain, which spans {west} to {east} m east and {south} to {north} m north")
    }

    /// The same on every machine for the same heights in the same places.
    pub fn fingerprint(&self) -> u64 {
        const FNV_BASIS: u64 = 0xcbf2_9ce4_8422_2325;
        const FNV_PRIME: u64 = 0x100_0000_01b3;
        *self.0.fingerprint.get_or_init(|| {
            let (Surface { grid, .. }, (least, most)) = (&*self.0, self.extent());
            // To a centimetre, since the last digits of a projection differ between machines.
            let place = [least.x, least.y, most.x, most.y].map(|metres| (metres * 100.0).round() as i64 as u64);
            let heights =
                grid.heights.iter().map(|height| if height.is_nan() { u64::MAX } else { height.to_bits().into() });
            let words = place.into_iter().chain([grid.columns as u64]).chain(heights);
            words.fold(FNV_BASIS, |hash, word| (hash.rotate_left(u64::BITS / 2) ^ word).wrapping_mul(FNV_PRIME))
        })
    }

    /// Columns and rows from the grid's first height.
    fn on_grid(&self, p: Vec2) -> Option<Vec2> {
        self.0.warp.is_trusted_at(p).then(|| self.0.warp.apply(p) - self.0.grid.corner())
    }

    /// The least height of a straight line over the ground.
    fn least_room(&self, from: Vec3, to: Vec3) -> Option<f64> {
        let grid = &self.0.grid;
        let (a, b) = (self.on_grid(from.xy())?, self.on_grid(to.xy())?);
        let (z_a, z_b) = (from.z.max(grid.height(a)?), to.z.max(grid.height(b)?));
        let mut shares = vec![0.0, 1.0];
        for (a, b) in [(a.x, b.x), (a.y, b.y)].into_iter().filter(|(a, b)| a != b) {
            shares.extend((a.min(b).ceil() as usize..=a.max(b) as usize).map(|line| (line as f64 - a) / (b - a)));
        }
        shares.sort_by(f64::total_cmp);
        shares.windows(2).try_fold(f64::INFINITY, |least, piece| {
            let (enters, leaves) = (piece[0], piece[1]);
            let middle = a.lerp(&b, enters.midpoint(leaves));
            let (patch, within) = grid.locate(middle)?;
            let patch = grid.patch(patch)?;
            let room = |share: f64| z_a + (z_b - z_a) * share - patch.height(a.lerp(&b, share) - middle + within);
            // Within a patch the room is a parabola, here over -1 to 1.
            let [first, mid, last] = [enters, enters.midpoint(leaves), leaves].map(room);
            let (tilt, sag) = ((last - first) / 2.0, first.midpoint(last) - mid);
            let bottom = if tilt.abs() < 2.0 * sag { mid - tilt * tilt / (4.0 * sag) } else { first.min(last) };
            Some(least.min(bottom))
        })
    }
}

/// Ground that is nowhere known.
impl Default for Terrain {
    fn default() -> Self {
        Self::from_heights(Vec2::zeros(), 1.0, 0, Vec::new())
    }
}

impl PartialEq for Terrain {
    fn eq(&self, other: &Self) -> bool {
        self.fingerprint() == other.fingerprint()
    }
}

impl fmt::Debug for Terrain {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "Terrain({} by {} cells, {:016x})", self.0.grid.columns, self.0.grid.rows(), self.fingerprint())
    }
}

impl Serialize for Terrain {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        (&self.0.warp, &self.0.grid).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Terrain {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Deserialize::deserialize(deserializer).map(|(warp, grid)| Self::new(warp, grid))
    }
}
