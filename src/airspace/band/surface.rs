//! Two smooth surfaces that enclose the ground, for a solver that needs second derivatives.
//!
//! Each is a cubic B-spline through samples of the ground. Where the ground rises through it, every control
//! point that bears on the place is lifted by as much. The weights are positive and sum to one, so the
//! surface then lies above the ground there. It is made in tiles, as they are first asked for.

use std::array::from_fn;
use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use nalgebra::Matrix2;

use crate::geometry::Vec2;
use crate::terrain::Terrain;

/// Between control points, m.
const SPACING: f64 = 4.0;
/// The cells along a tile's side, and the control points that bear on them.
const CELLS: usize = 8;
const CONTROLS: usize = CELLS + 3;
/// The cells that those control points bear on, and the samples of the ground that these need.
const TESTED_CELLS: usize = CONTROLS + 3;
const SAMPLES: usize = TESTED_CELLS + 3;
/// A cell is compared with the ground in this many squares along each side.
const SQUARES: usize = 4;
/// More tiles than this are forgotten, and made again when needed: 40 MB.
const MOST_TILES: usize = 20_000;

/// A surface at one place, to second order.
#[derive(Debug, Clone, Copy)]
pub struct Patch {
    pub height: f64,
    pub slope: Vec2,
    pub curvature: Matrix2<f64>,
}

type Grid<const N: usize> = [[f64; N]; N];
/// The control points over and under the ground, by east and then by north. Unknown ground makes them NaN.
type Tile = [Grid<CONTROLS>; 2];

#[derive(Debug, Default)]
pub struct Surface(Mutex<HashMap<[i64; 2], Arc<Tile>>>);

impl Surface {
    /// The surfaces over and under all ground within `margin`; none beside unknown ground.
    pub fn at(&self, ground: &Terrain, margin: f64, p: Vec2) -> Option<[Patch; 2]> {
        ground.height_at(p)?;
        let cell = [p.x, p.y].map(|metres| (metres / SPACING).floor() as i64);
        let key = cell.map(|cell| cell.div_euclid(CELLS as i64));
        let tile = {
            let mut tiles = self.0.lock().unwrap_or_else(PoisonError::into_inner);
            if tiles.len() > MOST_TILES {
                tiles.clear();
            }
            tiles.entry(key).or_insert_with(|| Arc::new(tile(ground, margin, key))).clone()
        };
        let within = cell.map(|cell| cell.rem_euclid(CELLS as i64) as usize);
        let [east, north] = [0, 1].map(|axis| basis(p[axis] / SPACING - cell[axis] as f64));
        let patches = tile.each_ref().map(|controls| {
            let derivative = |x: usize, y: usize| blend(controls, within, &east[x], &north[y]);
            let twist = derivative(1, 1);
            Patch {
                height: derivative(0, 0),
                slope: Vec2::new(derivative(1, 0), derivative(0, 1)) / SPACING,
                curvature: Matrix2::new(derivative(2, 0), twist, twist, derivative(0, 2)) / SPACING.powi(2),
            }
        });
        patches.iter().all(|patch| patch.height.is_finite()).then_some(patches)
    }
}

/// The weights of a cell's four control points at the share `u` across it, and their two derivatives.
fn basis(u: f64) -> [[f64; 4]; 3] {
    let v = 1.0 - u;
    let inner = |u: f64| (3.0 * u.powi(3) - 6.0 * u * u + 4.0) / 6.0;
    [
        [v.powi(3) / 6.0, inner(u), inner(v), u.powi(3) / 6.0],
        [-v * v / 2.0, u * (1.5 * u - 2.0), -v * (1.5 * v - 2.0), u * u / 2.0],
        [v, 3.0 * u - 2.0, 3.0 * v - 2.0, u],
    ]
}

fn blend<const N: usize>(controls: &Grid<N>, [i, j]: [usize; 2], east: &[f64; 4], north: &[f64; 4]) -> f64 {
    let mut sum = 0.0;
    for (column, weight) in controls[i..i + 4].iter().zip(east) {
        sum += weight
            * (column[j] * north[0] + column[j + 1] * north[1] + column[j + 2] * north[2] + column[j + 3] * north[3]);
    }
    sum
}

fn tile(ground: &Terrain, margin: f64, key: [i64; 2]) -> Tile {
    // The tile's first cell has one control point before it, which bears on cells with three more before that.
    let first = Vec2::from(key.map(|key| (key * CELLS as i64 - 4) as f64));
    let place = |i: f64, j: f64| (first + Vec2::new(i, j)) * SPACING;
    let samples: Grid<SAMPLES> =
        from_fn(|i| from_fn(|j| ground.height_at(place(i as f64, j as f64)).unwrap_or(f64::NAN)));
    let weights: [_; SQUARES + 1] = from_fn(|k| basis(k as f64 / SQUARES as f64)[0]);
    // How far the ground reaches above and below the spline in a cell.
    let excess = |i: usize, j: usize| {
        let spline = weights.map(|east| weights.map(|north| blend(&samples, [i, j], &east, &north)));
        let mut most = [0.0f64; 2];
        for (a, b) in (0..SQUARES).flat_map(|a| (0..SQUARES).map(move |b| (a, b))) {
            let share = |k: usize| 1.0 + (k as f64 + 0.5) / SQUARES as f64;
            let centre = place(i as f64 + share(a), j as f64 + share(b));
            // The circle round a square holds it however the ground's own cells are turned.
            let radius = SPACING / SQUARES as f64 * std::f64::consts::FRAC_1_SQRT_2 + margin;
            let Some((low, high)) = ground.span(centre.x, centre.y, radius) else { continue };
            for corner in [spline[a][b], spline[a + 1][b], spline[a][b + 1], spline[a + 1][b + 1]] {
                most = [most[0].max(high - corner), most[1].max(corner - low)];
            }
        }
        most
    };
    let excesses: [[_; TESTED_CELLS]; TESTED_CELLS] = from_fn(|i| from_fn(|j| excess(i, j)));
    [(0, 1.0), (1, -1.0)].map(|(side, up)| {
        let lift = |i: usize, j: usize| {
            let borne_on = excesses[i..i + 4].iter().flat_map(|column| &column[j..j + 4]);
            borne_on.map(|excess| excess[side]).fold(0.0, f64::max)
        };
        from_fn(|i| from_fn(|j| samples[i + 3][j + 3] + up * lift(i, j)))
    })
}
