//! Bounds on the surface over boxes of any size, each at a small and fixed cost.

use super::grid::{Grid, Patch};
use crate::geometry::Vec2;

/// A box up to this many patches across is searched patch by patch, and a larger one in at most so many blocks.
const MOST_ACROSS: usize = 16;
/// The smallest blocks are 2 to this power patches wide.
const FIRST_LEVEL: u32 = 2;

/// The extremes of the known ground in a part of the surface.
#[derive(Clone, Copy)]
struct Bounds {
    lowest: f64,
    highest: f64,
    has_void: bool,
}

impl Bounds {
    const EMPTY: Self = Self { lowest: f64::INFINITY, highest: f64::NEG_INFINITY, has_void: false };
    const UNKNOWN: Self = Self { has_void: true, ..Self::EMPTY };

    fn join(self, other: Self) -> Self {
        let has_void = self.has_void || other.has_void;
        Self { lowest: self.lowest.min(other.lowest), highest: self.highest.max(other.highest), has_void }
    }

    /// A bilinear surface has its extremes at the corners.
    fn of(Patch([[a, b], [c, d]]): Patch) -> Self {
        Self { lowest: a.min(b).min(c.min(d)), highest: a.max(b).max(c.max(d)), has_void: false }
    }

    /// Over a box within a patch.
    fn within(patch: Patch, least: Vec2, most: Vec2) -> Self {
        Self::of(Patch([least.y, most.y].map(|y| [least.x, most.x].map(|x| patch.height(Vec2::new(x, y))))))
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
}

impl Pyramid {
    pub fn new(grid: &Grid) -> Self {
        let of_patch = |column, row| grid.patch([column, row]).map_or(Bounds::UNKNOWN, Bounds::of);
        let mut levels = vec![Level::gather(grid.patches(), FIRST_LEVEL, of_patch)];
        while let Some(Level { across, blocks }) = levels.last().filter(|level| level.blocks.len() > 1) {
            levels
                .push(Level::gather([*across, blocks.len() / across], 1, |column, row| blocks[row * across + column]));
        }
        Self { levels }
    }

    /// The lowest and the highest of all known ground.
    pub fn range(&self) -> Option<(f64, f64)> {
        let top = self.levels.last()?.blocks.first()?;
        (top.lowest <= top.highest).then_some((top.lowest, top.highest))
    }

    /// The lowest and the highest over a box, unless any of it is unknown.
    pub fn over(&self, grid: &Grid, least: Vec2, most: Vec2) -> Option<(f64, f64)> {
        let (([left, near], _), ([right, far], _)) = (grid.locate(least)?, grid.locate(most)?);
        let across = right.checked_sub(left)?.max(far.checked_sub(near)?);
        let mut bounds = Bounds::EMPTY;
        if across < MOST_ACROSS {
            for row in near..=far {
                for column in left..=right {
                    let corner = Vec2::new(column as f64, row as f64);
                    let [from, to] = [least, most].map(|end| (end - corner).map(|share| share.clamp(0.0, 1.0)));
                    bounds = bounds.join(Bounds::within(grid.patch([column, row])?, from, to));
                }
            }
            return Some((bounds.lowest, bounds.highest));
        }
        let (level, shift) = self.levels.iter().zip(FIRST_LEVEL..).find(|(_, shift)| across >> shift < MOST_ACROSS)?;
        for row in near >> shift..=far >> shift {
            let blocks = &level.blocks[row * level.across..][left >> shift..=right >> shift];
            bounds = blocks.iter().copied().fold(bounds, Bounds::join);
        }
        (!bounds.has_void).then_some((bounds.lowest, bounds.highest))
    }
}
