//! The guided formulation: given which targets to pass and in what order, pass them soonest. Each
//! pass is a constraint at a knot, whose time the variable steps choose.

use serde::{Deserialize, Serialize};

use super::gate::Terms;
pub use super::motion::StepGuess;
use super::motion::{PointMass, position_of};
use super::multipliers::{Kind, Multipliers};
use super::{Setting, Spent};
use crate::geometry::wrap_angle;
use crate::planner::nlp::{self, Effort, Row, Var, norm_squared};
use crate::trajectory::{Limits, State, Step, Trajectory};
use crate::vocabulary::Track;

/// The weight of each pass's time beside that of the end.
const EARLINESS: f64 = 0.1;
/// The cost of missing a pass by a metre, in typical steps of time, before [`PointMass::price_scale`].
const MISS_PRICE: f64 = 8.0;
/// The cost of an open end that lies a step's length from its guess, in typical steps of time.
const END_PULL: f64 = 2.0;
/// Weights on the changes of jerk, as a factor of `c_u`, and of step length.
const SMOOTHING_IN_FLIGHT: (f64, f64) = (3.0, 0.3);
const SMOOTHING_OFFLINE: (f64, f64) = (0.01, 0.005);

/// A knot that must lie within `radius` of a target.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Gate {
    pub knot: usize,
    pub track: Track,
    pub radius: f64,
    /// 2 if only horizontal distance counts, otherwise 3.
    pub axes: usize,
    /// What else it asks.
    pub terms: Option<Terms>,
}

impl Gate {
    /// Whether the plan makes all of its pass.
    pub fn is_whole(&self) -> bool {
        self.terms.as_ref().is_none_or(|terms| !terms.is_cut_short)
    }
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub enum EndCondition {
    /// The route goes on beyond the plan: end near the guess's last state.
    Open,
    /// End no faster than this; zero means at rest.
    Speed(f64),
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct PassProblem {
    pub t: f64,
    pub start: State,
    pub steps: Vec<StepGuess>,
    pub gates: Vec<Gate>,
    pub end_condition: EndCondition,
    /// In flight a pass may be missed at a price, inputs are smoothed, and obstacles count for this
    /// many seconds. Offline, with `None`, everything is strict and only time matters.
    pub flown_for: Option<f64>,
    /// Widens the band round the guess in which obstacles are constrained.
    pub reach: f64,
}

impl PassProblem {
    /// Starts from `multipliers` where they apply, and in flight replaces them with the solution's.
    pub fn solve(
        &self,
        setting: &Setting,
        effort: &Effort,
        multipliers: &mut Multipliers,
        spent: &mut Spent,
    ) -> Result<Trajectory, String> {
        let mut motion = self.formulate(setting);
        motion.warm_start(multipliers);
        let solution = nlp::solve(&motion.problem, effort);
        spent.add(&solution);
        let x = solution.x?;
        if self.flown_for.is_some() {
            *multipliers = motion.multipliers(&x, &solution.multipliers);
        }
        Ok(looking_ahead(&motion.trajectory(&x), &setting.limits))
    }

    pub(super) fn formulate<'a>(&self, setting: &'a Setting) -> PointMass<'a> {
        let mut motion = PointMass::new(setting, self.t, self.start, &self.steps);
        let (limits, end, in_flight) = (setting.limits, motion.end(), self.flown_for.is_some());
        // Time counts in typical steps, which keeps the cost near one at any scale.
        let per_second = 1.0 / motion.typical_step;
        // The end is what counts; in flight, so does each pass a little, since plans change.
        for k in 0..end {
            let later_passes = self.gates.iter().filter(|gate| in_flight && gate.knot > k).count();
            motion.problem.add_linear(Row::COST, per_second * (1.0 + EARLINESS * later_passes as f64), motion.h[k]);
        }
        let longest: Vec<f64> = self.steps.iter().map(|step| *step.bounds.end()).collect();
        for gate in &self.gates {
            if let Some(terms) = &gate.terms {
                let price = in_flight.then_some(MISS_PRICE * motion.price_scale());
                motion.add_watched_pass(gate, terms, price, &longest);
                continue;
            }
            let price = in_flight.then_some(MISS_PRICE * gate.radius * motion.price_scale());
            add_pass(&mut motion, gate.knot, gate.track.clone(), gate.radius, gate.axes, price);
        }
        if setting.sensor.camera.is_some() && motion.axes == 3 {
            motion.charge_climbing();
        }
        match (self.end_condition, self.steps.last()) {
            (EndCondition::Speed(speed), _) => motion.limit_end_speed(speed),
            (EndCondition::Open, Some(last)) => {
                motion.charge_distance(
                    motion.knots[end].v,
                    last.end.velocity,
                    per_second / (limits.v_max * limits.a_max),
                );
                if self.gates.last().is_none_or(|gate| gate.knot < self.steps.len() || !gate.is_whole()) {
                    // On a steep leg a step covers less, and falling short by a metre loses more time.
                    let step_length = limits.speed_along(last.end.velocity) * motion.typical_step;
                    let position = motion.position(end);
                    motion.charge_distance(position, last.end.position, END_PULL / step_length.powi(2));
                }
            }
            (EndCondition::Open, None) => {}
        }
        // Without a cost on uneven steps, a knot could slide along a stretch of constant jerk for free.
        let (jerk_weight, length_weight) = if in_flight { SMOOTHING_IN_FLIGHT } else { SMOOTHING_OFFLINE };
        motion.charge_input_changes(jerk_weight * setting.planner.input_weight, length_weight * per_second.powi(2));
        motion.keep_clear(self.flown_for.unwrap_or(f64::INFINITY), self.reach);
        motion.close()
    }

    /// Takes `solution` as the guess, to solve again with the obstacles that it comes near.
    pub fn start_from(&mut self, solution: &Trajectory) {
        for ((guess, step), (_, end)) in self.steps.iter_mut().zip(solution.steps()).zip(&solution.knots()[1..]) {
            (guess.h, guess.end) = (step.dt, *end);
        }
        self.reach *= 1.5;
    }
}

/// `p = q(τ) + radius × u` with `|u| ≤ 1`. Unlike a bound on `|p - q(τ)|²` itself, this is well
/// scaled for any radius, and only mildly non-convex for a moving target.
pub(super) fn add_pass(
    motion: &mut PointMass,
    knot: usize,
    track: Track,
    radius: f64,
    axes: usize,
    price: Option<f64>,
) {
    let (t, per_length) = (motion.t, 1.0 / motion.length);
    let ((tau, state), position) = (motion.knots[knot].guess, motion.position(knot));
    let guessed = ((state.position - track.position_at(t + tau)) / radius).cap_magnitude(0.95);
    let offset: [Var; 3] =
        std::array::from_fn(|i| if i < axes { motion.problem.free(guessed[i], 1.0) } else { Var::Fixed(0.0) });
    for (i, u) in offset.into_iter().enumerate().take(axes) {
        let row = motion.change(Var::Fixed(0.0), position[i], per_length);
        motion.name(row, Kind::Pass(i), knot);
        motion.problem.add_linear(row, radius * per_length, u);
        if track.path.is_static() {
            motion.problem.add_linear(row, per_length, Var::Fixed(track.path.position[i]));
        } else {
            let (track, tau) = (track.clone(), motion.time(knot));
            motion.problem.add(row, [tau], move |[tau]| position_of(&track, t, tau)[i] * per_length);
        }
    }
    let within = motion.problem.at_most(1.0);
    motion.name(within, Kind::PassRadius, knot);
    let Some(price) = price else { return motion.problem.add(within, offset, norm_squared) };
    // A miss costs in proportion to its distance, so that no miss outweighs an obstacle.
    let slack = motion.problem.slack(0.0, price);
    motion.problem.add(within, offset, |u| (norm_squared(u) * 0.5 + 0.5).sqrt());
    motion.problem.add_linear(within, -1.0, slack);
}

/// Heading does not affect position, so it is found afterwards: turn towards the way of travel.
fn looking_ahead(plan: &Trajectory, limits: &Limits) -> Trajectory {
    let mut turned = Trajectory::new(plan.start_time(), *plan.start(), []);
    for (step, (_, end)) in plan.steps().iter().zip(&plan.knots()[1..]) {
        let moving = end.velocity.xy().norm() > 0.1 * limits.v_max;
        let turn = if moving { wrap_angle(end.velocity.y.atan2(end.velocity.x) - turned.end().heading) } else { 0.0 };
        let heading_rate = (turn / step.dt).clamp(-limits.heading_rate_max, limits.heading_rate_max);
        turned.extend([Step { heading_rate, ..*step }]);
    }
    turned
}
