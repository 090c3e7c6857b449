//! Bounds on the surface over boxes of any size, each at a small and fixed cost.

use nalgebra::Matrix2;

use super::grid::{Grid, Patch};
use crate::geometry::Vec2;

/// A box up to this many patches across is searched patch by patch, and a larger one in at most so many blocks.
const MOST_ACROSS: usize = 16;
/// The smallest blocks are 2 to this power patches wide.
const FIRST_LEVEL: u32 = 2;

/// With rises `u` per column and `v` per row, the square of the slope has these parts of `u²`, `uv` and `v²`.
type Metric = [f64; 3];

/// What holds all over a part of the surface.
#[derive(Debug, Clone, Copy)]
pub struct Bounds {
    pub lowest: f64,
    pub highest: f64,
    /// The square of the steepest slope.
    pub slope_squared: f64,
}

impl Bounds {
    const EMPTY: Self = Self { lowest: f64::INFINITY, highest: f64::NEG_INFINITY, slope_squared: 0.0 };
    const UNKNOWN: Self = Self { slope_squared: f64::INFINITY, ..Self::EMPTY };

    fn join(self, other: Self) -> Self {
        Self {
            lowest: self.lowest.min(other.lowest),
            highest: self.highest.max(other.highest),
            slope_squared: self.slope_squared.max(other.slope_squared),
        }
    }

    /// A bilinear surface has its extremes, and its steepest slope, at the corners of a patch.
    // In plain numbers, since this runs for every cell of a site.
    fn of(Patch([[a, b], [c, d]]): Patch, [across, both, up]: Metric) -> Self {
        let squared = |u: f64, v: f64| across * u * u + both * u * v + up * v * v;
        let (near, far, left, right) = (b - a, d - c, c - a, d - b);
        Self {
            lowest: a.min(b).min(c.min(d)),
            highest: a.max(b).max(c.max(d)),
            slope_squared: squared(near, left)
                .max(squared(near, right))
                .max(squared(far, left).max(squared(far, right))),
        }
    }

    /// The heights over a box within a patch, and the slope over all of that.
    fn within(patch: Patch, least: Vec2, most: Vec2, metric: Metric) -> Self {
        let part = [least.y, most.y].map(|y| [least.x, most.x].map(|x| patch.height(Vec2::new(x, y))));
        Self { slope_squared: Self::of(patch, metric).slope_squared, ..Self::of(Patch(part), metric) }
    }
}

struct Level {
    across: usize,
    blocks: Vec<Bounds>,
}

impl Level {
    /// Gathers `across` by `up` parts into blocks that are 2 to the power `shift` of them wide.
    fn gather([across, up]: [usize; 2], shift: u32, part: impl Fn(usize, usize) -> Bounds) -> Self {
        let [wide, high] = [across, up].map(|parts| parts.div_ceil(1 << shift));
        let mut blocks = vec![Bounds::EMPTY; wide * high];
        for row in 0..up {
            for column in 0..across {
                let block = &mut blocks[(row >> shift) * wide + (column >> shift)];
                *block = block.join(part(column, row));
            }
        }
        Self { across: wide, blocks }
    }
}

/// The bounds of square blocks of patches, which double in width from each level to the next.
pub struct Pyramid {
    levels: Vec<Level>,
    metric: Metric,
}

impl Pyramid {
    /// `jacobian` takes metres to columns and rows.
    pub fn new(grid: &Grid, jacobian: Matrix2<f64>) -> Self {
        let square = jacobian * jacobian.transpose();
        let metric = [square.m11, 2.0 * square.m12, square.m22];
        let whole = |patch| Bounds::of(patch, metric);
        let of_patch = |column, row| grid.patch([column, row]).map_or(Bounds::UNKNOWN, whole);
        let mut levels = vec![Level::gather(grid.patches(), FIRST_LEVEL, of_patch)];
        while let Some(Level { across, blocks }) = levels.last().filter(|level| level.blocks.len() > 1) {
            levels
                .push(Level::gather([*across, blocks.len() / across], 1, |column, row| blocks[row * across + column]));
        }
        Self { levels, metric }
    }

    /// The lowest and the highest of all known ground.
    pub fn range(&self) -> Option<(f64, f64)> {
        let top = self.levels.last()?.blocks.first()?;
        (top.lowest <= top.highest).then_some((top.lowest, top.highest))
    }

    /// None if any of the box is unknown.
    pub fn over(&self, grid: &Grid, least: Vec2, most: Vec2) -> Option<Bounds> {
        let (([left, near], _), ([right, far], _)) = (grid.locate(least)?, grid.locate(most)?);
        let across = right.checked_sub(left)?.max(far.checked_sub(near)?);
        let mut bounds = Bounds::EMPTY;
        if across < MOST_ACROSS {
            for row in near..=far {
                for column in left..=right {
                    let corner = Vec2::new(column as f64, row as f64);
                    let [from, to] = [least, most].map(|end| (end - corner).map(|share| share.clamp(0.0, 1.0)));
                    bounds = bounds.join(Bounds::within(grid.patch([column, row])?, from, to, self.metric));
                }
            }
            return Some(bounds);
        }
        let (level, shift) = self.levels.iter().zip(FIRST_LEVEL..).find(|(_, shift)| across >> shift < MOST_ACROSS)?;
        for row in near >> shift..=far >> shift {
            let blocks = &level.blocks[row * level.across..][left >> shift..=right >> shift];
            bounds = blocks.iter().copied().fold(bounds, Bounds::join);
        }
        bounds.slope_squared.is_finite().then_some(bounds)
    }
}
