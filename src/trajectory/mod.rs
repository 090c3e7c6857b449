//! Trajectories of constant-jerk steps, the one form in which motion is planned, checked and flown.

mod extremes;
mod limits;
mod manoeuvre;
pub mod plan_file;
#[cfg(test)]
pub mod tests;

use serde::{Deserialize, Serialize};

use self::extremes::Remembered;
pub use self::limits::Limits;
use crate::geometry::{Vec3, is_finite};

/// Steps shorter than this are rounding left-overs, s.
const NEGLIGIBLE: f64 = 1e-9;

/// The point-mass state. Heading is counter-clockwise from east and is not wrapped.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct State {
    pub position: Vec3,
    pub velocity: Vec3,
    pub acceleration: Vec3,
    #[serde(default)]
    pub heading: f64,
}

/// Constant inputs held for `dt` seconds.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Step {
    pub dt: f64,
    pub jerk: Vec3,
    #[serde(default)]
    pub heading_rate: f64,
}

impl State {
    pub fn at_rest(position: Vec3, heading: f64) -> Self {
        Self { position, heading, ..Self::default() }
    }

    /// The state `h` seconds into `step`.
    pub fn advanced(&self, step: &Step, h: f64) -> Self {
        Self {
            position: self.position + (self.velocity + (self.acceleration / 2.0 + step.jerk * (h / 6.0)) * h) * h,
            velocity: self.velocity + (self.acceleration + step.jerk * (h / 2.0)) * h,
            acceleration: self.acceleration + step.jerk * h,
            heading: self.heading + step.heading_rate * h,
        }
    }

    pub fn is_at_rest(&self) -> bool {
        self.velocity.norm() < 1e-6 && self.acceleration.norm() < 1e-6
    }

    pub fn is_finite(&self) -> bool {
        [self.position, self.velocity, self.acceleration].iter().all(is_finite) && self.heading.is_finite()
    }
}

impl Step {
    pub fn new(dt: f64, jerk: Vec3) -> Self {
        Self { dt, jerk, heading_rate: 0.0 }
    }
}

/// Steps flown from a state at a time. Before its start and after its end it holds still in time:
/// it gives the first and the last state.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(from = "Stored", into = "Stored")]
pub struct Trajectory {
    steps: Vec<Step>,
    /// Time and state at each step's start, and at the end: one more than `steps`.
    knots: Vec<(f64, State)>,
    remembered: Remembered,
}

#[derive(Serialize, Deserialize)]
struct Stored(f64, State, Vec<Step>);

impl From<Stored> for Trajectory {
    fn from(Stored(t, start, steps): Stored) -> Self {
        Self::new(t, start, steps)
    }
}

impl From<Trajectory> for Stored {
    fn from(trajectory: Trajectory) -> Self {
        Self(trajectory.start_time(), *trajectory.start(), trajectory.steps)
    }
}

impl Trajectory {
    pub fn new(t: f64, start: State, steps: impl IntoIterator<Item = Step>) -> Self {
        let mut trajectory = Self { steps: Vec::new(), knots: vec![(t, start)], remembered: Remembered::default() };
        trajectory.extend(steps);
        trajectory
    }

    pub fn hover(t: f64, position: Vec3, heading: f64) -> Self {
        Self::new(t, State::at_rest(position, heading), [])
    }

    pub fn extend(&mut self, steps: impl IntoIterator<Item = Step>) {
        self.remembered = Remembered::default();
        for step in steps {
            if step.dt.abs() < NEGLIGIBLE {
                continue;
            }
            self.knots.push((self.end_time() + step.dt, self.end().advanced(&step, step.dt)));
            self.steps.push(step);
        }
    }

    pub fn steps(&self) -> &[Step] {
        &self.steps
    }

    pub fn knots(&self) -> &[(f64, State)] {
        &self.knots
    }

    pub fn start(&self) -> &State {
        &self.knots[0].1
    }

    pub fn end(&self) -> &State {
        &self.knots[self.steps.len()].1
    }

    pub fn start_time(&self) -> f64 {
        self.knots[0].0
    }

    pub fn end_time(&self) -> f64 {
        self.knots[self.steps.len()].0
    }

    pub fn duration(&self) -> f64 {
        self.end_time() - self.start_time()
    }

    fn knot_before(&self, t: f64) -> usize {
        self.knots.partition_point(|(at, _)| *at <= t).saturating_sub(1)
    }

    pub fn state_at(&self, t: f64) -> State {
        let k = self.knot_before(t);
        let (at, state) = &self.knots[k];
        self.steps.get(k).map_or(*state, |step| state.advanced(step, (t - at).max(0.0)))
    }

    pub fn position_at(&self, t: f64) -> Vec3 {
        self.state_at(t).position
    }

    /// The inputs in force at `t`; none outside the trajectory.
    pub fn step_at(&self, t: f64) -> Step {
        let step = self.steps.get(self.knot_before(t)).filter(|_| t >= self.start_time());
        step.copied().unwrap_or_default()
    }

    /// The part from `from` to `to`. Outside its own span the trajectory is taken to hover, which
    /// is only meaningful where it is at rest.
    pub fn between(&self, from: f64, to: f64) -> Self {
        let overlap = |a: f64, b: f64| (b.min(to) - a.max(from)).max(0.0);
        let wait = |a: f64, b: f64| Step::new(overlap(a, b), Vec3::zeros());
        let own =
            self.steps.iter().zip(&self.knots).map(|(step, (at, _))| Step { dt: overlap(*at, at + step.dt), ..*step });
        let mut start = self.state_at(from);
        if from >= self.end_time() && start.is_at_rest() {
            // Rounding left over from a stop would otherwise grow through a long hover.
            start = State::at_rest(start.position, start.heading);
        }
        let steps = [wait(from, self.start_time())].into_iter().chain(own).chain([wait(self.end_time(), to)]);
        Self::new(from, start, steps)
    }

    /// This trajectory from `from` until `next` starts, and then `next`.
    pub fn handing_over_to(&self, next: &Self, from: f64) -> Self {
        let mut joined = self.between(from.min(next.start_time()), next.start_time());
        joined.knots.pop();
        joined.knots.extend_from_slice(&next.knots);
        joined.steps.extend_from_slice(&next.steps);
        joined
    }

    /// The same motion `dt` seconds later.
    pub fn delayed(mut self, dt: f64) -> Self {
        for (t, _) in &mut self.knots {
            *t += dt;
        }
        self
    }

    pub fn is_finite(&self) -> bool {
        self.knots.iter().all(|(t, state)| t.is_finite() && state.is_finite())
            && self.steps.iter().all(|step| step.dt > 0.0)
    }
}
