//! The vehicle's limits as constraints that hold over continuous time.
//!
//! Acceleration is linear over a step, so its knots bound it. Velocity is a quadratic Bézier curve with
//! the middle control point `v + a h/2`, and each knot lies between two such points, so they bound all of it.

use std::array::from_fn;
use std::ops::RangeInclusive;

use super::motion::{Knot, PointMass};
use super::multipliers::Kind;
use crate::planner::nlp::{Row, Var, norm_squared};

/// Plans keep this share of the limits, so that the solver's error breaks none.
const INSIDE: f64 = 0.9985;
/// The first step's control point is fixed by the handover, and may lie outside by a hair. So the first
/// quarter of its curve is bounded at two samples, and the rest by its own middle control point. Each
/// is `v + (α a + β (a' - a)) h`, given here as `(α, β)`.
const FIRST_STEP_POINTS: [(f64, f64); 3] = [(0.1, 0.005), (0.25, 0.03125), (0.625, 0.125)];

impl PointMass<'_> {
    /// Limits step `k`, whose length lies in `lengths`, and the acceleration at its end.
    pub(super) fn limit_step(&mut self, k: usize, lengths: &RangeInclusive<f64>) {
        let row = self.limit_norm(self.knots[k + 1].a, self.setting.limits.a_max);
        self.name(row, Kind::Acceleration, k + 1);
        self.limit_jerk(k, *lengths.start());
        if k == 0 {
            self.limit_first_speed(*lengths.end());
            self.limit_first_vertical_speed(*lengths.end());
            return;
        }
        let (Knot { v, a, .. }, h) = (self.knots[k], self.h[k]);
        let (row, per_limit) = (self.problem.at_most(1.0), (self.setting.limits.v_max * INSIDE).powi(-2));
        self.name(row, Kind::Speed, k);
        for i in 0..self.axes {
            self.problem.add(row, [v[i], a[i], h], move |[v, a, h]| (v + a * h * 0.5).squared() * per_limit);
        }
        if let Some((allowed, scale)) = self.vertical_speeds() {
            let row = self.problem.row(allowed);
            self.name(row, Kind::VerticalSpeed, k);
            self.problem.add(row, [v[2], a[2], h], move |[v, a, h]| (v + a * h * 0.5) * scale);
        }
    }

    /// The last knot has a control point on one side only.
    pub(super) fn limit_last_knot(&mut self) {
        let v = self.knots[self.end()].v;
        self.limit_norm(v, self.setting.limits.v_max);
        if let Some((allowed, scale)) = self.vertical_speeds() {
            let row = self.problem.row(allowed);
            self.problem.add_linear(row, scale, v[2]);
        }
    }

    /// Holds the end's speed to `speed`; zero means at rest.
    pub fn limit_end_speed(&mut self, speed: f64) {
        let Knot { v, a, .. } = self.knots[self.end()];
        if speed > 0.0 {
            self.limit_norm(v, speed);
            return;
        }
        for i in 0..self.axes {
            self.change(Var::Fixed(0.0), v[i], 1.0 / self.setting.limits.v_max);
            self.change(Var::Fixed(0.0), a[i], 1.0 / self.setting.limits.a_max);
        }
    }

    fn limit_jerk(&mut self, k: usize, shortest: f64) {
        let limits = self.setting.limits;
        let starts_over_limit = k == 0 && self.start.acceleration.norm() > limits.a_max;
        if shortest >= limits.reversal_time() && !starts_over_limit {
            return;
        }
        for i in 0..self.axes {
            let (row, vars) =
                (self.problem.row(-INSIDE..=INSIDE), [self.knots[k].a[i], self.knots[k + 1].a[i], self.h[k]]);
            self.problem.add(row, vars, move |[a, next_a, h]| (next_a - a) * h.powi(-1) * (1.0 / limits.j_max));
        }
    }

    fn limit_first_speed(&mut self, longest: f64) {
        let (v, a, [x, y, z]) = (self.start.velocity, self.start.acceleration, self.knots[1].a);
        let per_limit = (self.setting.limits.v_max * INSIDE).powi(-2);
        if (v + a * (longest / 2.0)).norm_squared() * per_limit <= 1.0 {
            return;
        }
        for (of_a, of_change) in FIRST_STEP_POINTS {
            let row = self.problem.at_most(1.0f64.max(v.norm_squared() * per_limit));
            self.problem.add(row, [x, y, z, self.h[0]], move |[x, y, z, h]| {
                norm_squared(from_fn(|i| (([x, y, z][i] - a[i]) * of_change + a[i] * of_a) * h + v[i])) * per_limit
            });
        }
    }

    fn limit_first_vertical_speed(&mut self, longest: f64) {
        let Some((allowed, scale)) = self.vertical_speeds() else { return };
        let (v, a) = (self.start.velocity.z, self.start.acceleration.z);
        if allowed.contains(&((v + a * longest / 2.0) * scale)) {
            return;
        }
        for (of_a, of_change) in FIRST_STEP_POINTS {
            let row = self.problem.row(allowed.start().min(v * scale)..=allowed.end().max(v * scale));
            self.problem.add(row, [self.knots[1].a[2], self.h[0]], move |[next_a, h]| {
                (((next_a - a) * of_change + a * of_a) * h + v) * scale
            });
        }
    }

    /// The bounds on `scale × v_z` and that scale, unless the speed limit already implies them.
    fn vertical_speeds(&self) -> Option<(RangeInclusive<f64>, f64)> {
        let limits = self.setting.limits;
        let [descent, climb] = [limits.descent_max, limits.climb_max]
            .map(|limit| limit.filter(|&limit| limit < limits.v_max).unwrap_or(f64::INFINITY));
        // A row may be broken by the solver's tolerance, which must be a share of the lower limit.
        let scale = 1.0 / (descent.min(climb) * INSIDE);
        (self.axes == 3 && scale > 0.0).then(|| (-descent * INSIDE * scale..=climb * INSIDE * scale, scale))
    }

    fn limit_norm(&mut self, vector: [Var; 3], limit: f64) -> Row {
        let (row, per_limit) = (self.problem.at_most(1.0), 1.0 / (limit * INSIDE));
        for component in vector.into_iter().take(self.axes) {
            self.problem.add(row, [component], move |[x]| (x * per_limit).squared());
        }
        row
    }
}
