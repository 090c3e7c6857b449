//! Carries Lagrange multipliers from one replan to the next.
//!
//! The two problems have different steps, but a multiplier belongs to a kind of constraint at a time
//! of the flight, and both keep their meaning. Those of the dynamics are the costates.

use serde::{Deserialize, Serialize};

use super::motion::PointMass;
use crate::planner::nlp::Row;

/// A multiplier is taken from no further off in time than this many typical steps.
const NEAR: f64 = 0.6;
/// The guess for a limit on a norm beyond the last plan. These give a minimum-time problem most of
/// its curvature, so that with zero the first Newton steps overshoot.
const USUAL_FOR_NORM: f64 = 0.3;

/// What a constraint holds; the number is its axis.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Kind {
    Velocity(usize),
    Position(usize),
    Time,
    Speed,
    VerticalSpeed,
    Acceleration,
    Pass(usize),
    PassRadius,
}

/// A solution's multipliers, each with its constraint's kind and time.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Multipliers(Vec<(Kind, f64, f64)>);

impl Multipliers {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    fn nearest(&self, kind: Kind, t: f64, within: f64) -> Option<f64> {
        let alike = self.0.iter().filter(|known| known.0 == kind).map(|&(_, at, value)| ((at - t).abs(), value));
        alike.filter(|(gap, _)| *gap < within).min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, value)| value)
    }
}

impl PointMass<'_> {
    /// Names `row` as the constraint of this kind at `knot`.
    pub(super) fn name(&mut self, row: Row, kind: Kind, knot: usize) -> Row {
        self.named.push((row, kind, knot));
        row
    }

    /// Starts every named row from the nearest of `known`. With none known, the start stays cold.
    pub(super) fn warm_start(&mut self, known: &Multipliers) {
        if known.is_empty() {
            return;
        }
        for &(row, kind, knot) in &self.named {
            let carried = known.nearest(kind, self.t + self.knots[knot].guess.0, NEAR * self.typical_step);
            let is_norm = matches!(kind, Kind::Speed | Kind::Acceleration | Kind::PassRadius);
            self.problem.guess_multiplier(row, carried.unwrap_or(if is_norm { USUAL_FOR_NORM } else { 0.0 }));
        }
    }

    /// The named rows' multipliers, at the times that the solution `x` gives their knots.
    pub(super) fn multipliers(&self, x: &[f64], of_rows: &[f64]) -> Multipliers {
        let time = |knot: usize| self.t + self.h[..knot].iter().map(|h| h.value(x)).sum::<f64>();
        Multipliers(self.named.iter().map(|&(row, kind, knot)| (kind, time(knot), row.multiplier(of_rows))).collect())
    }
}
