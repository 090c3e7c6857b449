//! Heights at the points of a lattice, and the bilinear surface between them.
//!
//! Places are in columns and rows here. A **patch** is the square between four neighbouring points.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::geometry::Vec2;

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Grid {
    /// The column and row of the first height.
    pub first: [i64; 2],
    pub columns: usize,
    /// Row after row; NaN where the ground is unknown.
    pub heights: Vec<f32>,
}

/// The surface between four known heights, over the unit square.
#[derive(Clone, Copy)]
pub struct Patch(pub [[f64; 2]; 2]);

impl Patch {
    pub fn height(&self, at: Vec2) -> f64 {
        let [near, far] = self.0.map(|[left, right]| left + (right - left) * at.x);
        near + (far - near) * at.y
    }

    /// The rise per column and per row.
    pub fn gradient(&self, at: Vec2) -> Vec2 {
        let [[a, b], [c, d]] = self.0;
        let twist = a - b - c + d;
        Vec2::new(b - a + twist * at.y, c - a + twist * at.x)
    }
}

impl Grid {
    /// Unknown ground over these columns and rows.
    pub fn unknown([columns, rows]: &[Range<i64>; 2]) -> Self {
        let count = |range: &Range<i64>| usize::try_from(range.end - range.start).unwrap_or(0);
        let heights = vec![f32::NAN; count(columns) * count(rows)];
        Self { first: [columns.start, rows.start], columns: count(columns), heights }
    }

    pub fn rows(&self) -> usize {
        self.heights.len().checked_div(self.columns).unwrap_or(0)
    }

    pub fn corner(&self) -> Vec2 {
        Vec2::new(self.first[0] as f64, self.first[1] as f64)
    }

    /// How many patches lie along each axis.
    pub fn patches(&self) -> [usize; 2] {
        [self.columns, self.rows()].map(|points| points.saturating_sub(1))
    }

    /// The patch that holds a place, which counts from the first height, and the place within that patch.
    pub fn locate(&self, at: Vec2) -> Option<([usize; 2], Vec2)> {
        let [across, up] = self.patches();
        let along = |at: f64, patches: usize| {
            (patches > 0 && (0.0..=patches as f64).contains(&at)).then(|| (at as usize).min(patches - 1))
        };
        let (column, row) = (along(at.x, across)?, along(at.y, up)?);
        Some(([column, row], at - Vec2::new(column as f64, row as f64)))
    }

    pub fn patch(&self, [column, row]: [usize; 2]) -> Option<Patch> {
        let pair = |row: usize| {
            let pair = self.heights.get(row * self.columns + column..)?.first_chunk::<2>()?;
            (pair[0] + pair[1]).is_finite().then(|| pair.map(f64::from))
        };
        Some(Patch([pair(row)?, pair(row + 1)?]))
    }

    /// The height at a place that counts from the first height.
    pub fn height(&self, at: Vec2) -> Option<f64> {
        let (patch, within) = self.locate(at)?;
        Some(self.patch(patch)?.height(within))
    }
}
