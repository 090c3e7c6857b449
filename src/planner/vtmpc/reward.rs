//! The published formulation: the plan minimises the reward that it leaves uncollected, as seen by
//! a Butterworth sensor.

use std::array::from_fn;

use serde::{Deserialize, Serialize};

use super::motion::{PointMass, StepGuess, position_of};
use super::{Setting, Spent};
use crate::geometry::Vec3;
use crate::mission::Method;
use crate::planner::nlp::{self, Effort, Jet, Row, Var, norm_squared};
use crate::trajectory::{Step, Trajectory};
use crate::vocabulary::Track;

/// A target as this formulation sees it.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Reward {
    pub track: Track,
    pub held: f64,
    pub growth: f64,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct RewardProblem {
    /// Begins at the plan's time and state, and is the first guess at the rest.
    pub guess: Trajectory,
    pub steps: usize,
    /// `Σ h`: the horizon in flight, the budget offline.
    pub duration: f64,
    pub rewards: Vec<Reward>,
    pub finish: Option<Vec3>,
    pub end_speed: Option<f64>,
}

/// One of the solves that narrow the sensor's cutoff down to its radius, for rewards that do not grow.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Stage {
    /// A guess with the right number of steps is taken step for step.
    pub problem: RewardProblem,
    pub cutoff: f64,
    /// A target is sensed from this many knots, those that the guess has nearest. The others would
    /// take next to nothing of it, but each would add a variable.
    pub sensing_knots: usize,
    pub effort: Effort,
}

impl Stage {
    /// The last iterate, even an infeasible one, since that still serves the next stage as a guess.
    pub fn solve(&self, setting: &Setting, spent: &mut Spent) -> Result<Trajectory, String> {
        let mut steps = self.problem.step_guesses(setting);
        let guess = &self.problem.guess;
        if guess.steps().len() == steps.len() {
            for ((step, known), (_, end)) in steps.iter_mut().zip(guess.steps()).zip(&guess.knots()[1..]) {
                (step.h, step.end) = (known.dt, *end);
            }
        }
        let (motion, heading_rates) = self.problem.formulate_for(setting, &steps, self.cutoff, self.sensing_knots);
        let solution = nlp::solve(&motion.problem, &self.effort);
        spent.add(&solution);
        let x = solution.x.or_else(|why| solution.infeasible.ok_or(why))?;
        Ok(turning(&motion, &heading_rates, &x))
    }
}

/// The solution's trajectory with its heading rates.
fn turning(motion: &PointMass, heading_rates: &[Var], x: &[f64]) -> Trajectory {
    let most = motion.setting.limits.heading_rate_max;
    let turned = |(step, rate): (&Step, &Var)| Step { heading_rate: rate.value(x).clamp(-most, most), ..*step };
    Trajectory::new(motion.t, motion.start, motion.trajectory(x).steps().iter().zip(heading_rates).map(turned))
}

impl RewardProblem {
    pub fn solve(&self, setting: &Setting, effort: &Effort, spent: &mut Spent) -> Result<Trajectory, String> {
        let (motion, heading_rates) = self.formulate(setting);
        let solution = nlp::solve(&motion.problem, effort);
        spent.add(&solution);
        Ok(turning(&motion, &heading_rates, &solution.x?))
    }

    /// As published: the cutoff is the sensor's radius, and every knot senses every target.
    pub(super) fn formulate<'a>(&'a self, setting: &'a Setting) -> (PointMass<'a>, Vec<Var>) {
        self.formulate_for(setting, &self.step_guesses(setting), setting.sensor.radius, self.steps)
    }

    fn formulate_for<'a>(
        &'a self,
        setting: &'a Setting,
        steps: &[StepGuess],
        cutoff: f64,
        sensing_knots: usize,
    ) -> (PointMass<'a>, Vec<Var>) {
        let mut motion = PointMass::new(setting, self.guess.start_time(), *self.guess.start(), steps);
        let (planner, end) = (&setting.planner, motion.end());
        if planner.method != Method::FixedStep {
            let tau = motion.time(end);
            motion.change(Var::Fixed(self.duration), tau, 1.0);
        }
        // The cost is divided by the typical reward, which keeps it near one in any unit.
        let total: f64 = self.rewards.iter().map(|reward| reward.held + reward.growth * self.duration).sum();
        let per_reward = 1.0 / (total / self.rewards.len().max(1) as f64).max(1e-6);
        for reward in &self.rewards {
            let knots = nearest_knots(&motion, &reward.track, sensing_knots);
            add_reward_dynamics(&mut motion, reward, per_reward, cutoff, &knots);
        }
        let heading_rates = if planner.heading_weight == 0.0 {
            vec![Var::Fixed(0.0); end]
        } else {
            add_heading(&mut motion, planner.heading_weight * per_reward)
        };
        let input_weight = planner.input_weight * per_reward;
        motion.charge_input_changes(input_weight, input_weight);
        motion.charge_changes(&heading_rates, input_weight);
        if let Some(finish) = self.finish {
            let position = motion.position(end);
            motion.charge_distance(position, finish, planner.finish_weight * per_reward);
            super::passes::add_pass(
                &mut motion,
                end,
                Track::fixed(finish),
                0.9 * setting.sensor.finish_radius(),
                3,
                None,
            );
        }
        if let Some(speed) = self.end_speed {
            motion.limit_end_speed(speed);
        }
        motion.keep_clear(f64::INFINITY, 2.0);
        (motion.close(), heading_rates)
    }

    /// `h_0 = t_min` and `t_min ≤ h ≤ t_max`, or equal steps.
    fn step_guesses(&self, setting: &Setting) -> Vec<StepGuess> {
        let (planner, count, mut t) = (&setting.planner, self.steps as f64, self.guess.start_time());
        let rest = (self.duration - planner.t_min) / (count - 1.0);
        let guess = |k: usize| {
            let (h, bounds) = match k {
                _ if planner.method == Method::FixedStep => {
                    (self.duration / count, self.duration / count..=self.duration / count)
                }
                0 => (planner.t_min, planner.t_min..=planner.t_min),
                _ => (rest, planner.t_min..=planner.t_max.max(rest * 1.01)),
            };
            t += h;
            StepGuess { h, bounds, end: self.guess.state_at(t) }
        };
        (0..self.steps).map(guess).collect()
    }
}

/// `ψ' = ψ + ω h`, with the cost `-k_ψ (cos ψ, sin ψ)·(v_x, v_y)`.
fn add_heading(motion: &mut PointMass, weight: f64) -> Vec<Var> {
    let (most, mut heading) = (motion.setting.limits.heading_rate_max, Var::Fixed(motion.start.heading));
    let count = motion.end();
    let step = |k: usize| {
        let (guessed, [vx, vy, _]) = (motion.knots[k + 1].guess.1.heading, motion.knots[k + 1].v);
        let (rate, next) = (motion.problem.bounded(0.0, most, -most..=most), motion.problem.free(guessed, 1.0));
        let row = motion.change(heading, next, 1.0);
        motion.problem.add(row, [rate, motion.h[k]], |[rate, h]| rate * h);
        motion.problem.add(Row::COST, [next, vx, vy], move |[heading, vx, vy]| {
            let (cos, sin) = heading.cos_sin();
            (cos * vx + sin * vy) * -weight
        });
        heading = next;
        rate
    };
    (0..count).map(step).collect()
}

/// `1 - f(d)` for the Butterworth sensor `f(d) = 1 / (1 + (d / c_b)^n_b)`, in terms of `d²`.
fn unsensed<const N: usize>(distance_squared: Jet<N>, cutoff: f64, order: u32) -> Jet<N> {
    ((distance_squared * cutoff.powi(-2)).powi(order as i32 / 2) + 1.0).powi(-1) * -1.0 + 1.0
}

/// The `count` knots after the first that the guess has nearest to a target, in order.
fn nearest_knots(motion: &PointMass, track: &Track, count: usize) -> Vec<usize> {
    let distance = |k: usize| {
        let (tau, state) = &motion.knots[k].guess;
        motion.setting.sensor.relevant(state.position - track.position_at(motion.t + tau)).norm()
    };
    let mut knots: Vec<usize> = (1..=motion.end()).collect();
    if count < knots.len() {
        knots.sort_by(|&a, &b| distance(a).total_cmp(&distance(b)));
        knots.truncate(count);
        knots.sort_unstable();
    }
    knots
}

/// `g' = (g + α h) (1 - f(|p' - q(τ')|))`, with the cost `Σ g`; `g` counts in typical rewards.
/// It changes at `knots` alone.
fn add_reward_dynamics<'a>(
    motion: &mut PointMass<'a>,
    reward: &'a Reward,
    per_reward: f64,
    cutoff: f64,
    knots: &[usize],
) {
    let (t, sensor, order) = (motion.t, motion.setting.sensor, motion.setting.planner.sensor_order);
    let (growth, counts) = (reward.growth * per_reward, sensor.relevant(Vec3::repeat(1.0)));
    let left = move |[g, h, x, y, z, tau]: [Jet<6>; 6]| {
        let (p, q) = ([x, y, z], position_of(&reward.track, t, tau));
        (g + h * growth) * unsensed(norm_squared(from_fn(|i| (p[i] - q[i]) * counts[i])), cutoff, order)
    };
    let timeless = growth == 0.0 && reward.track.path.is_static();
    let mut held = Var::Fixed(reward.held * per_reward);
    for (i, &k) in knots.iter().enumerate() {
        let [x, y, z] = motion.position(k);
        let [h, tau] = if timeless { [Var::Fixed(0.0); 2] } else { [motion.h[k - 1], motion.time(k)] };
        let vars = [held, h, x, y, z, tau];
        let guessed = left(vars.map(|var| Jet::constant(motion.problem.guessed(var)))).value;
        held = motion.problem.free(guessed, 1.0);
        let row = motion.change(Var::Fixed(0.0), held, 1.0);
        motion.problem.add(row, vars, left);
        let held_for = knots.get(i + 1).unwrap_or(&(motion.end() + 1)) - k;
        motion.problem.add_linear(Row::COST, held_for as f64, held);
    }
}
