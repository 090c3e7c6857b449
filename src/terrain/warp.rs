//! Where a point of one plane lies in another that is only slightly bent against it.

use nalgebra::{Matrix2, SMatrix};
use serde::{Deserialize, Serialize};

use crate::geometry::Vec2;

const TERMS: usize = 10;
/// A fit rests on this many points to either side of the centre, along each axis.
const PROBES: i32 = 3;
/// The polynomial is trusted this many half-widths from its centre, which holds any turned square round its own.
const TRUSTED: f64 = 2.5;
/// Each step towards the inverse gains several digits.
const INVERSE_STEPS: usize = 6;

/// A cubic polynomial. It stands in for a map projection, at a hundredth of the cost.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Warp {
    center: Vec2,
    half_width: f64,
    /// One column for each of [`terms`].
    weights: SMatrix<f64, 2, TERMS>,
}

fn terms(p: Vec2) -> SMatrix<f64, TERMS, 1> {
    let (x, y) = (p.x, p.y);
    [1.0, x, y, x * x, x * y, y * y, x * x * x, x * x * y, x * y * y, y * y * y].into()
}

/// A lattice over the square from -1 to 1.
fn unit_probes() -> impl Iterator<Item = Vec2> {
    let along = || (-PROBES..=PROBES).map(|step| f64::from(step) / f64::from(PROBES));
    along().flat_map(move |x| along().map(move |y| Vec2::new(x, y)))
}

impl Warp {
    /// Takes `zero` to (0, 0), and shrinks by `unit`, as far as `reach` from it.
    pub fn scaling(zero: Vec2, unit: f64, reach: f64) -> Self {
        // A power of two keeps whole numbers whole.
        let half_width = unit * (reach / unit).log2().ceil().exp2();
        let mut weights = SMatrix::<f64, 2, TERMS>::zeros();
        (weights[(0, 1)], weights[(1, 2)]) = (half_width / unit, half_width / unit);
        Self { center: zero, half_width, weights }
    }

    /// The closest match to `exact` over a square, and the most by which it misses. None if `exact` fails there.
    pub fn fit(center: Vec2, half_width: f64, exact: impl Fn(Vec2) -> Option<Vec2>) -> Option<(Self, f64)> {
        let middle = exact(center)?;
        let pairs: Vec<(Vec2, Vec2)> = unit_probes()
            .map(|unit| Some((unit, exact(center + unit * half_width)? - middle)))
            .collect::<Option<_>>()?;
        let normal: SMatrix<f64, TERMS, TERMS> = pairs.iter().map(|(p, _)| terms(*p) * terms(*p).transpose()).sum();
        let moments: SMatrix<f64, TERMS, 2> = pairs.iter().map(|(p, image)| terms(*p) * image.transpose()).sum();
        let mut weights = normal.cholesky()?.solve(&moments).transpose();
        let miss = pairs.iter().map(|(p, image)| (weights * terms(*p) - image).norm()).fold(0.0, f64::max);
        weights.set_column(0, &(weights.column(0) + middle));
        weights.iter().all(|weight| weight.is_finite()).then_some((Self { center, half_width, weights }, miss))
    }

    pub fn center(&self) -> Vec2 {
        self.center
    }

    /// Points all over the square that it was fitted to.
    pub fn probes(&self) -> impl Iterator<Item = Vec2> {
        unit_probes().map(|unit| self.center + unit * self.half_width)
    }

    pub fn is_trusted_at(&self, p: Vec2) -> bool {
        (p - self.center).iter().all(|offset| offset.abs() <= TRUSTED * self.half_width)
    }

    pub fn apply(&self, p: Vec2) -> Vec2 {
        self.weights * terms((p - self.center) / self.half_width)
    }

    pub fn jacobian(&self, p: Vec2) -> Matrix2<f64> {
        let [x, y] = ((p - self.center) / self.half_width).into();
        let by_x = [0.0, 1.0, 0.0, 2.0 * x, y, 0.0, 3.0 * x * x, 2.0 * x * y, y * y, 0.0];
        let by_y = [0.0, 0.0, 1.0, 0.0, x, 2.0 * y, 0.0, x * x, 2.0 * x * y, 3.0 * y * y];
        Matrix2::from_columns(&[by_x, by_y].map(|slopes| self.weights * SMatrix::<f64, TERMS, 1>::from(slopes)))
            / self.half_width
    }

    /// The point that [`Self::apply`] takes to `image`.
    pub fn undo(&self, image: Vec2) -> Vec2 {
        let back = self.jacobian(self.center).try_inverse().unwrap_or_default();
        (0..INVERSE_STEPS).fold(self.center, |p, _| p + back * (image - self.apply(p)))
    }

    /// The most, as a share of a step, by which the Jacobian anywhere differs from that at the centre.
    pub fn bend(&self) -> f64 {
        let middle = self.jacobian(self.center);
        let back = middle.try_inverse().unwrap_or_default();
        let corners = [(-1.0, -1.0), (-1.0, 1.0), (1.0, -1.0), (1.0, 1.0)].map(|(x, y)| Vec2::new(x, y));
        let at = |corner: Vec2| self.jacobian(self.center + corner * TRUSTED * self.half_width);
        corners.into_iter().map(|corner| (back * (at(corner) - middle)).norm()).fold(0.0, f64::max)
    }
}
