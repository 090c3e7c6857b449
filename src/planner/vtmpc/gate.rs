//! A pass that asks more than a knot in range: a camera's view, a linger over several steps, a slow speed.
//!
//! A step is a cubic Bézier curve with the inner control points `p + v h/3` and `p' - v' h/3`. Those are kept in
//! view with the linger's two ends, so a convex view holds all of it.

use std::array::from_fn;

use serde::{Deserialize, Serialize};

use super::motion::{Knot, PointMass, position_of};
use super::passes::Gate;
use crate::airspace::Bound;
use crate::planner::nlp::{Jet, Row, Var, norm_squared};

/// Rounds a cone's tip, as a share of the unit of length.
const TIP: f64 = 0.1;
/// Straight above a target its bearing counts as changing as it would at this distance, m.
const OVERHEAD: f64 = 2.0;
/// A pause takes no more than this share of the longest that its steps can last, so that it is always feasible.
const LONGEST_PAUSE: f64 = 0.98;
/// Breaking a limit on speed or lean by its own size costs this many misses by a metre.
const EXCESS_PRICE: f64 = 3.0;
/// A step that climbs or sinks at full speed costs this share of a step more.
const CLIMB_COST: f64 = 0.2;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Terms {
    pub bounds: Vec<Bound>,
    /// The greatest speed, level acceleration and rate of the bearing to the target; infinite if there is no limit.
    pub speed: f64,
    pub acceleration: f64,
    pub sweep: f64,
    /// All of this holds for so many steps before the gate's knot.
    pub linger_steps: usize,
    /// The linger begins at least so many seconds after this knot.
    pub pause: Option<(usize, f64)>,
    /// The linger goes on beyond the plan's end.
    pub is_cut_short: bool,
}

struct Constraints<'m, 'a> {
    motion: &'m mut PointMass<'a>,
    gate: &'m Gate,
    terms: &'m Terms,
    /// Of a miss by a metre; none if nothing may give way.
    price: Option<f64>,
    /// The length that distances count in.
    unit: f64,
}

impl PointMass<'_> {
    /// A wide view leaves the height free, and the solver would let it wander.
    pub(super) fn charge_climbing(&mut self) {
        let weight = CLIMB_COST / self.setting.limits.v_max.powi(2);
        for k in 1..=self.end() {
            self.problem.add(Row::COST, [self.knots[k].v[2]], move |[vz]| vz.squared() * weight);
        }
    }

    /// `longest` has the longest that each step may last.
    pub(super) fn add_watched_pass(&mut self, gate: &Gate, terms: &Terms, price: Option<f64>, longest: &[f64]) {
        let first = gate.knot - terms.linger_steps;
        if let Some((after, seconds)) = terms.pause.filter(|&(after, seconds)| after < first && seconds > 0.0) {
            let possible = LONGEST_PAUSE * longest[after..first].iter().sum::<f64>();
            let row = self.problem.at_least(seconds.min(possible) / self.typical_step);
            for k in after..first {
                self.problem.add_linear(row, 1.0 / self.typical_step, self.h[k]);
            }
        }
        let mut constraints = Constraints { unit: gate.radius.min(self.length), motion: self, gate, terms, price };
        // The plan's first knot is given, and so is the control point after it.
        for knot in first.max(1)..=gate.knot {
            let before = (knot > first).then(|| (constraints.motion.h[knot - 1], -1.0 / 3.0));
            let after = (knot < gate.knot).then(|| (constraints.motion.h[knot], 1.0 / 3.0));
            let itself = (before.is_none() || after.is_none()).then_some((Var::Fixed(0.0), 0.0));
            constraints.keep_in_view(knot, [before, itself, after].into_iter().flatten());
            constraints.keep_steady(knot, after.map(|(h, _)| h));
        }
    }
}

/// Grows like `|vector|`, with a slope of one where that equals `limit`, and is zero there. Unlike the norm
/// itself it is smooth at zero.
fn excess<const N: usize>(vector: [Jet<N>; 3], limit: f64) -> Jet<N> {
    ((norm_squared(vector) + limit * limit) * 2.0).sqrt() - 2.0 * limit
}

impl Constraints<'_, '_> {
    /// A row that stays under zero, or under a slack.
    fn row(&mut self, slack: Option<Var>) -> Row {
        let row = self.motion.problem.at_most(0.0);
        self.motion.problem.add_linear(row, -1.0, slack.unwrap_or(Var::Fixed(0.0)));
        row
    }

    fn slack(&mut self, metres: f64) -> Option<Var> {
        self.price.map(|price| self.motion.problem.slack(0.0, price * metres))
    }

    /// Each point is `p + v × share × h` at the knot, given as `(h, share)`.
    fn keep_in_view(&mut self, knot: usize, points: impl Iterator<Item = (Var, f64)>) {
        let (&Gate { radius, axes, .. }, unit, t) = (self.gate, self.unit, self.motion.t);
        let tau = if self.gate.track.path.is_static() { Var::Fixed(0.0) } else { self.motion.time(knot) };
        let ([x, y, z], slack) = (self.motion.position(knot), self.slack(unit));
        for (h, share) in points {
            let [vx, vy, vz] = if share == 0.0 { [Var::Fixed(0.0); 3] } else { self.motion.knots[knot].v };
            let (vars, track) = ([x, y, z, vx, vy, vz, h, tau], self.gate.track.clone());
            let offset = move |v: [Jet<8>; 8]| -> [Jet<8>; 3] {
                let target = position_of(&track, t, v[7] + v[6] * share);
                from_fn(|i| if i < axes { v[i] + v[i + 3] * v[6] * share - target[i] } else { Jet::constant(0.0) })
            };
            for &Bound { normal, spread, offset: room } in &self.terms.bounds {
                let (row, offset) = (self.row(slack), offset.clone());
                self.motion.problem.add(row, vars, move |v| {
                    let [x, y, z] = offset(v);
                    let level = (x.squared() + y.squared() + (TIP * unit).powi(2)).sqrt();
                    (level * spread - x * normal.x - y * normal.y - z * normal.z - room) * (1.0 / unit)
                });
            }
            let row = self.row(slack);
            self.motion.problem.add(row, vars, move |v| excess(offset(v), radius) * (1.0 / unit));
        }
    }

    /// At the knot, and for speed also at the control point `v + a h/2` of the step `h` after it.
    fn keep_steady(&mut self, knot: usize, h: Option<Var>) {
        let (&Terms { speed, acceleration, sweep, .. }, limits) = (self.terms, self.motion.setting.limits);
        let Knot { v: [vx, vy, vz], a: [ax, ay, az], guess: (tau, _), .. } = self.motion.knots[knot];
        if speed < limits.v_max {
            let slack = self.slack(EXCESS_PRICE * speed.max(1.0));
            for h in [Var::Fixed(0.0)].into_iter().chain(h) {
                let row = self.row(slack);
                self.motion.problem.add(row, [vx, vy, vz, ax, ay, az, h], move |v| {
                    excess(from_fn(|i| v[i] + v[i + 3] * v[6] * 0.5), speed) * (1.0 / speed)
                });
            }
        }
        if acceleration < limits.a_max {
            let slack = self.slack(EXCESS_PRICE);
            let row = self.row(slack);
            self.motion.problem.add(row, [ax, ay], move |[x, y]| {
                excess([x, y, Jet::constant(0.0)], acceleration) * (1.0 / acceleration)
            });
        }
        if sweep.is_finite() {
            let (slack, [x, y, _]) = (self.slack(EXCESS_PRICE * self.unit), self.motion.position(knot));
            let (row, target) = (self.row(slack), self.gate.track.at(self.motion.t + tau));
            self.motion.problem.add(row, [x, y, vx, vy], move |[x, y, vx, vy]| {
                let speed = (vx - target.velocity.x).squared() + (vy - target.velocity.y).squared();
                let distance = (x - target.position.x).squared() + (y - target.position.y).squared();
                let least = (sweep * OVERHEAD / 2.0).powi(2);
                ((speed + least).sqrt() - (distance + OVERHEAD * OVERHEAD).sqrt() * sweep) * (1.0 / limits.v_max)
            });
        }
    }
}
