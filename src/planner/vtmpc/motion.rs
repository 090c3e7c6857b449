//! The point mass over steps of variable length: variables, dynamics, limits and input costs.

use std::array::from_fn;
use std::ops::RangeInclusive;

use super::Setting;
use crate::geometry::Vec3;
use crate::planner::nlp::{Jet, Problem, Row, Var, norm_squared, tune};
use crate::targets::Track;
use crate::trajectory::{State, Step, Trajectory};

/// Plans keep this share of the speed and acceleration limits, so that solver error breaks neither.
const INSIDE: f64 = 0.9992;

#[derive(Clone, Copy)]
pub struct Knot {
    pub p: [Var; 3],
    pub v: [Var; 3],
    pub a: [Var; 3],
    /// Seconds since the plan began.
    pub tau: Var,
}

#[derive(Clone, Copy)]
pub struct Input {
    pub jerk: [Var; 3],
    pub h: Var,
}

/// A guess at one step: its length, the lengths it may take, and the state at its end.
#[derive(Debug, Clone, serde::Serialize, serde::Deserialize)]
pub struct StepGuess {
    pub h: f64,
    pub bounds: RangeInclusive<f64>,
    pub end: State,
}

pub struct Motion<'a> {
    pub problem: Problem<'a>,
    pub setting: &'a Setting,
    pub t: f64,
    pub start: State,
    /// One more than `inputs`; the first is fixed.
    pub knots: Vec<Knot>,
    pub inputs: Vec<Input>,
    /// 2 in level flight, where the vertical variables are fixed; otherwise 3.
    pub axes: usize,
    /// A typical distance, which scales the positions.
    pub length: f64,
}

/// The target's position at `t + tau`, differentiable in `tau`.
pub fn position_of<const N: usize>(track: &Track, t: f64, tau: Jet<N>) -> [Jet<N>; 3] {
    let at = track.at(t + tau.value);
    from_fn(|i| tau.through(at.position[i], at.velocity[i], at.acceleration[i]))
}

impl<'a> Motion<'a> {
    pub fn new(setting: &'a Setting, t: f64, start: State, guess: &[StepGuess]) -> Self {
        let limits = setting.limits;
        let still = start.velocity.z.abs() < 1e-6 && start.acceleration.z.abs() < 1e-6;
        let level = setting.altitude.is_some_and(|altitude| still && (start.position.z - altitude).abs() < 0.02);
        let fixed = |v: Vec3| from_fn(|i| Var::Fixed(v[i]));
        let first = Knot {
            p: fixed(start.position),
            v: fixed(start.velocity),
            a: fixed(start.acceleration),
            tau: Var::Fixed(0.0),
        };
        let typical_step = guess.iter().map(|step| step.h).sum::<f64>() / guess.len() as f64;
        let mut motion = Self {
            problem: Problem::new(),
            setting,
            t,
            start,
            knots: vec![first],
            inputs: Vec::new(),
            axes: if level { 2 } else { 3 },
            length: limits.v_max * typical_step * tune("T_LEN", 1.0),
        };
        let (mut before, mut tau) = (start, 0.0);
        for step in guess {
            tau += step.h;
            motion.add_variables(step, (step.end.acceleration - before.acceleration) / step.h, tau, typical_step);
            before = step.end;
        }
        for k in 0..guess.len() {
            motion.add_dynamics(k, typical_step);
            motion.add_limits(k);
        }
        let end = motion.end();
        motion.limit_norm(end.v, limits.v_max * INSIDE);
        if let Some(altitude) = setting.altitude.filter(|_| !level) {
            for knot in motion.knots.clone().iter().skip(1) {
                motion.problem.add(Row::COST, [knot.p[2]], move |[z]| (z - altitude).squared());
            }
        }
        motion
    }

    pub fn end(&self) -> Knot {
        self.knots[self.inputs.len()]
    }

    fn add_variables(&mut self, guess: &StepGuess, jerk: Vec3, tau: f64, typical_step: f64) {
        let (limits, axes, problem) = (self.setting.limits, self.axes, &mut self.problem);
        let mut vector = |guess: Vec3, scale: f64, bound: f64, held: f64| {
            from_fn(|i| if i < axes { problem.bounded(guess[i], scale, -bound..=bound) } else { Var::Fixed(held) })
        };
        let jerk = vector(jerk, limits.j_max.min(tune("T_JS", 2.0) * limits.a_max / typical_step), limits.j_max, 0.0);
        let p = vector(guess.end.position, self.length, f64::INFINITY, self.start.position.z);
        let v = vector(guess.end.velocity, limits.v_max, f64::INFINITY, 0.0);
        let a = vector(guess.end.acceleration, limits.a_max, f64::INFINITY, 0.0);
        let h = problem.bounded(guess.h, typical_step * tune("T_HS", 1.0), guess.bounds.clone());
        self.inputs.push(Input { jerk, h });
        self.knots.push(Knot { p, v, a, tau: problem.free(tau, typical_step * tune("T_TS", 1.0)) });
    }

    /// `a' = a + j h`, `v' = v + a h + j h²/2`, `p' = p + v h + a h²/2 + j h³/6` and `τ' = τ + h`.
    fn add_dynamics(&mut self, k: usize, typical_step: f64) {
        let (from, to, Input { jerk, h }) = (self.knots[k], self.knots[k + 1], self.inputs[k]);
        let (per_p, per_v, per_a) =
            (1.0 / self.length, 1.0 / self.setting.limits.v_max, 1.0 / self.setting.limits.a_max);
        for (i, j) in jerk.into_iter().enumerate().take(self.axes) {
            let row = self.change(from.a[i], to.a[i], per_a);
            self.problem.add(row, [j, h], move |[j, h]| j * h * per_a);
            let row = self.change(from.v[i], to.v[i], per_v);
            self.problem.add(row, [from.a[i], j, h], move |[a, j, h]| (a + j * h * 0.5) * h * per_v);
            let row = self.change(from.p[i], to.p[i], per_p);
            self.problem.add(row, [from.v[i], from.a[i], j, h], move |[v, a, j, h]| {
                (v + (a * 0.5 + j * h * (1.0 / 6.0)) * h) * h * per_p
            });
        }
        let row = self.change(from.tau, to.tau, 1.0 / typical_step);
        self.problem.add_linear(row, 1.0 / typical_step, h);
    }

    /// The equation `(to - from) × scale = …`, to which the right-hand side is then added.
    pub fn change(&mut self, from: Var, to: Var, scale: f64) -> Row {
        let row = self.problem.equal_to_zero();
        self.problem.add_linear(row, scale, from);
        self.problem.add_linear(row, -scale, to);
        row
    }

    /// Acceleration is linear over a step, so its knots bound it. Velocity is a quadratic Bézier curve
    /// with the middle control point `v + a h/2`, and each knot lies between two such points, so they
    /// bound all of it.
    fn add_limits(&mut self, k: usize) {
        let (limits, knot, h) = (self.setting.limits, self.knots[k], self.inputs[k].h);
        self.limit_norm(self.knots[k + 1].a, limits.a_max * INSIDE);
        let per_limit = (limits.v_max * INSIDE).powi(-2);
        if k > 0 {
            let row = self.problem.at_most(1.0);
            for i in 0..self.axes {
                self.problem
                    .add(row, [knot.v[i], knot.a[i], h], move |[v, a, h]| (v + a * h * 0.5).squared() * per_limit);
            }
            return;
        }
        // The first control point is fixed by the handover, and may lie outside by a hair. Bound the
        // curve itself instead, near its peak.
        let (v, a, [jx, jy, jz]) = (self.start.velocity, self.start.acceleration, self.inputs[0].jerk);
        let headroom = limits.v_max - v.norm();
        if headroom < a.norm() * self.problem.guessed(h) {
            for share in [0.15, 0.4, 0.7] {
                let row = self.problem.at_most(1.0f64.max(v.norm_squared() * per_limit));
                self.problem.add(row, [jx, jy, jz, h], move |[jx, jy, jz, h]| {
                    let (jerk, h) = ([jx, jy, jz], h * share);
                    norm_squared(from_fn(|i| (jerk[i] * h * 0.5 + a[i]) * h + v[i])) * per_limit
                });
            }
        }
    }

    pub fn limit_norm(&mut self, vector: [Var; 3], limit: f64) {
        let row = self.problem.at_most(1.0);
        for component in vector.into_iter().take(self.axes) {
            self.problem.add(row, [component], move |[x]| (x * (1.0 / limit)).squared());
        }
    }

    /// Holds the end's speed to `speed`; zero means at rest.
    pub fn limit_end_speed(&mut self, speed: f64) {
        let end = self.end();
        if speed > 0.0 {
            return self.limit_norm(end.v, speed * INSIDE);
        }
        for i in 0..self.axes {
            for (var, scale) in [(end.v[i], self.setting.limits.v_max), (end.a[i], self.setting.limits.a_max)] {
                self.change(Var::Fixed(0.0), var, 1.0 / scale);
            }
        }
    }

    /// Adds `weight × (change from one step to the next)²` for an input.
    pub fn charge_changes(&mut self, input: &[Var], weight: f64) {
        for pair in input.windows(2) {
            self.problem.add(Row::COST, [pair[0], pair[1]], move |[before, after]| (after - before).squared() * weight);
        }
    }

    /// `Δuᵀ c_u Δu` for the jerk and the step length.
    pub fn charge_input_changes(&mut self, jerk_weight: f64, length_weight: f64) {
        for i in 0..self.axes {
            self.charge_changes(&self.inputs.iter().map(|input| input.jerk[i]).collect::<Vec<_>>(), jerk_weight);
        }
        self.charge_changes(&self.inputs.iter().map(|input| input.h).collect::<Vec<_>>(), length_weight);
    }

    /// Adds `weight × |vector - wanted|²`.
    pub fn charge_distance(&mut self, vector: [Var; 3], wanted: Vec3, weight: f64) {
        for i in 0..self.axes {
            self.problem.add(Row::COST, [vector[i]], move |[x]| (x - wanted[i]).squared() * weight);
        }
    }

    /// The solution as a trajectory. Each jerk is taken from the accelerations that it joins, so that
    /// the solver's small errors in the dynamics do not pile up through three integrations.
    pub fn trajectory(&self, x: &[f64]) -> Trajectory {
        let (j_max, mut trajectory) = (self.setting.limits.j_max, Trajectory::new(self.t, self.start, []));
        for (input, knot) in self.inputs.iter().zip(&self.knots[1..]) {
            let dt = input.h.value(x);
            let change = Vec3::from(knot.a.map(|a| a.value(x))) - trajectory.end().acceleration;
            trajectory.extend([Step::new(dt, (change / dt).map(|jerk| jerk.clamp(-j_max, j_max)))]);
        }
        trajectory
    }
}
