//! Randomness that wanders rather than jumps, as gusts and an estimator's errors do.

use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_pcg::Pcg64Mcg;

use super::STEP;
use crate::geometry::Vec3;

/// A first-order Gauss-Markov process on each axis.
pub struct Drift {
    value: Vec3,
    /// Share of the value that survives a step.
    memory: f64,
    /// Standard deviation of what a step adds.
    kick: Vec3,
    random: Pcg64Mcg,
}

impl Drift {
    /// It starts at zero and settles to a standard deviation of `sigma`.
    pub fn new(sigma: Vec3, correlation_time: f64, seeds: &mut Pcg64Mcg) -> Self {
        let memory = (-STEP / correlation_time).exp();
        let kick = sigma * (1.0 - memory * memory).sqrt();
        Self { value: Vec3::zeros(), memory, kick, random: Pcg64Mcg::from_rng(seeds) }
    }

    pub fn value(&self) -> Vec3 {
        self.value
    }

    pub fn step(&mut self) {
        if self.kick != Vec3::zeros() {
            let kick = self.kick.map(|sigma| sigma * self.random.sample::<f64, _>(StandardNormal));
            self.value = self.value * self.memory + kick;
        }
    }
}
