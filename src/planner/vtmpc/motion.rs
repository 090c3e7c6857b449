//! The point mass over steps of variable length: variables, dynamics and input costs.
//!
//! The solver's time goes with the number of variables and rows, so there are few. A step's jerk is
//! the change of acceleration over its length, `j = (a' - a) / h`, and no variable. A knot has a
//! position and a time only if some cost or constraint asks for them.

use std::array::from_fn;
use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use super::Setting;
use super::multipliers::Kind;
use crate::geometry::Vec3;
use crate::planner::nlp::{Jet, Problem, Row, Var};
use crate::trajectory::{State, Step, Trajectory};
use crate::vocabulary::Track;

#[derive(Clone, Copy)]
pub struct Knot {
    /// Seconds since the plan began, and the state, as guessed.
    pub guess: (f64, State),
    pub v: [Var; 3],
    pub a: [Var; 3],
    p: Option<[Var; 3]>,
    tau: Option<Var>,
}

/// A guess at one step: its length, the lengths it may take, and the state at its end.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct StepGuess {
    pub h: f64,
    pub bounds: RangeInclusive<f64>,
    pub end: State,
}

pub struct PointMass<'a> {
    pub problem: Problem<'a>,
    pub setting: &'a Setting,
    pub t: f64,
    pub start: State,
    /// One more than the steps; the first is fixed.
    pub knots: Vec<Knot>,
    /// The length of each step.
    pub h: Vec<Var>,
    /// 2 in level flight, where the vertical variables are fixed; otherwise 3.
    pub axes: usize,
    /// A typical step's length in seconds and in metres, which scale the problem.
    pub typical_step: f64,
    pub length: f64,
    /// The rows whose multipliers carry over to the next replan, each with its knot.
    pub(super) named: Vec<(Row, Kind, usize)>,
}

/// The target's position at `t + tau`, differentiable in `tau`.
pub fn position_of<const N: usize>(track: &Track, t: f64, tau: Jet<N>) -> [Jet<N>; 3] {
    let at = track.at(t + tau.value);
    from_fn(|i| tau.through(at.position[i], at.velocity[i], at.acceleration[i]))
}

impl<'a> PointMass<'a> {
    /// Add the costs and constraints, and then call [`Self::close`].
    pub fn new(setting: &'a Setting, t: f64, start: State, guess: &[StepGuess]) -> Self {
        let limits = setting.limits;
        let still = start.velocity.z.abs() < 1e-6 && start.acceleration.z.abs() < 1e-6;
        let level = setting.altitude.is_some_and(|altitude| still && (start.position.z - altitude).abs() < 0.02);
        let [p, v, a] = [start.position, start.velocity, start.acceleration].map(|v| from_fn(|i| Var::Fixed(v[i])));
        let typical_step = guess.iter().map(|step| step.h).sum::<f64>() / guess.len() as f64;
        let mut motion = Self {
            problem: Problem::new(),
            setting,
            t,
            start,
            knots: vec![Knot { guess: (0.0, start), v, a, p: Some(p), tau: Some(Var::Fixed(0.0)) }],
            h: Vec::new(),
            axes: if level { 2 } else { 3 },
            typical_step,
            length: limits.v_max * typical_step,
            named: Vec::new(),
        };
        for (k, step) in guess.iter().enumerate() {
            motion.h.push(motion.problem.bounded(step.h, typical_step, step.bounds.clone()));
            let (v, a) = (
                motion.vector(step.end.velocity, limits.v_max, 0.0),
                motion.vector(step.end.acceleration, limits.a_max, 0.0),
            );
            motion.knots.push(Knot { guess: (motion.knots[k].guess.0 + step.h, step.end), v, a, p: None, tau: None });
            motion.limit_step(k, &step.bounds);
            if let Some(altitude) = setting.altitude.filter(|_| !level) {
                let [.., z] = motion.position(k + 1);
                motion.problem.add(Row::COST, [z], move |[z]| (z - altitude).squared());
            }
        }
        motion.limit_last_knot();
        motion
    }

    fn vector(&mut self, guess: Vec3, scale: f64, held: f64) -> [Var; 3] {
        from_fn(|i| if i < self.axes { self.problem.free(guess[i], scale) } else { Var::Fixed(held) })
    }

    /// Raises prices for a metre where steps are short. A metre is then many steps, and a slow vehicle
    /// would otherwise find it cheaper to miss a target than to fly there.
    pub fn price_scale(&self) -> f64 {
        (3.0 / self.length).max(1.0)
    }

    /// The index of the last knot.
    pub fn end(&self) -> usize {
        self.h.len()
    }

    pub fn position(&mut self, k: usize) -> [Var; 3] {
        let known = self.knots[k].p;
        let p =
            known.unwrap_or_else(|| self.vector(self.knots[k].guess.1.position, self.length, self.start.position.z));
        *self.knots[k].p.insert(p)
    }

    /// `τ`, the seconds since the plan began.
    pub fn time(&mut self, k: usize) -> Var {
        let knot = &mut self.knots[k];
        *knot.tau.get_or_insert_with(|| self.problem.free(knot.guess.0, self.typical_step))
    }

    /// Adds the dynamics: `v' = v + a h + j h²/2`, `p' = p + v h + a h²/2 + j h³/6` and `τ' = τ + h`.
    /// The last two are summed over the steps between knots that have those variables.
    pub fn close(mut self) -> Self {
        let (per_v, per_p, per_tau) = (1.0 / self.setting.limits.v_max, 1.0 / self.length, 1.0 / self.typical_step);
        let placed: Vec<_> = self.knots.iter().enumerate().filter_map(|(k, knot)| Some((k, knot.p?))).collect();
        for i in 0..self.axes {
            for k in 0..self.end() {
                let row = self.change(self.knots[k].v[i], self.knots[k + 1].v[i], per_v);
                self.name(row, Kind::Velocity(i), k + 1);
                let vars = [self.knots[k].a[i], self.knots[k + 1].a[i], self.h[k]];
                self.problem.add(row, vars, move |[a, next_a, h]| (a + next_a) * h * (0.5 * per_v));
            }
            for ((first, from), (last, to)) in placed.iter().zip(&placed[1..]) {
                let row = self.change(from[i], to[i], per_p);
                self.name(row, Kind::Position(i), *last);
                for k in *first..*last {
                    let vars = [self.knots[k].v[i], self.knots[k].a[i], self.knots[k + 1].a[i], self.h[k]];
                    self.problem.add(row, vars, move |[v, a, next_a, h]| {
                        (v + (a * 2.0 + next_a) * h * (1.0 / 6.0)) * h * per_p
                    });
                }
            }
        }
        let timed: Vec<_> = self.knots.iter().enumerate().filter_map(|(k, knot)| Some((k, knot.tau?))).collect();
        for ((first, from), (last, to)) in timed.iter().zip(&timed[1..]) {
            let row = self.change(*from, *to, per_tau);
            self.name(row, Kind::Time, *last);
            for h in &self.h[*first..*last] {
                self.problem.add_linear(row, per_tau, *h);
            }
        }
        self
    }

    /// The equation `(to - from) × scale = …`, to which the right-hand side is then added.
    pub fn change(&mut self, from: Var, to: Var, scale: f64) -> Row {
        let row = self.problem.equal_to_zero();
        self.problem.add_linear(row, scale, from);
        self.problem.add_linear(row, -scale, to);
        row
    }

    /// Adds `weight × (change from one step to the next)²` for an input.
    pub fn charge_changes(&mut self, input: &[Var], weight: f64) {
        for pair in input.windows(2) {
            self.problem.add(Row::COST, [pair[0], pair[1]], move |[before, after]| (after - before).squared() * weight);
        }
    }

    /// `Δuᵀ c_u Δu` for the jerk and the step length.
    pub fn charge_input_changes(&mut self, jerk_weight: f64, length_weight: f64) {
        for (i, k) in (0..self.axes).flat_map(|i| (1..self.h.len()).map(move |k| (i, k))) {
            let vars = [self.knots[k - 1].a[i], self.knots[k].a[i], self.knots[k + 1].a[i], self.h[k - 1], self.h[k]];
            self.problem.add(Row::COST, vars, move |[before, a, after, h0, h1]| {
                ((after - a) * h1.powi(-1) - (a - before) * h0.powi(-1)).squared() * jerk_weight
            });
        }
        self.charge_changes(&self.h.clone(), length_weight);
    }

    /// Adds `weight × |vector - wanted|²`.
    pub fn charge_distance(&mut self, vector: [Var; 3], wanted: Vec3, weight: f64) {
        for i in 0..self.axes {
            self.problem.add(Row::COST, [vector[i]], move |[x]| (x - wanted[i]).squared() * weight);
        }
    }

    /// Integrates the solution's inputs.
    pub fn trajectory(&self, x: &[f64]) -> Trajectory {
        let (j_max, mut trajectory) = (self.setting.limits.j_max, Trajectory::new(self.t, self.start, []));
        for (h, knot) in self.h.iter().zip(&self.knots[1..]) {
            let (dt, change) = (h.value(x), Vec3::from(knot.a.map(|a| a.value(x))) - trajectory.end().acceleration);
            trajectory.extend([Step::new(dt, (change / dt).map(|jerk| jerk.clamp(-j_max, j_max)))]);
        }
        trajectory
    }
}
