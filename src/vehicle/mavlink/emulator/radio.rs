//! One direction of an imperfect link.

use std::collections::VecDeque;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

/// More than this many messages under way are lost.
const CAPACITY: usize = 65_536;

pub struct Radio<T> {
    loss: f64,
    delay: f64,
    random: Pcg64Mcg,
    under_way: VecDeque<(f64, T)>,
}

impl<T> Radio<T> {
    /// `loss` is each message's chance of being lost, and `delay` the time that the others take.
    pub fn new(loss: f64, delay: f64, seed: u64) -> Self {
        Self { loss, delay, random: Pcg64Mcg::seed_from_u64(seed), under_way: VecDeque::new() }
    }

    pub fn send(&mut self, now: f64, message: T) {
        if self.random.random::<f64>() >= self.loss && self.under_way.len() < CAPACITY {
            self.under_way.push_back((now + self.delay, message));
        }
    }

    /// The next message that has arrived, and when it did.
    pub fn receive(&mut self, now: f64) -> Option<(f64, T)> {
        self.under_way.pop_front_if(|(at, _)| *at <= now)
    }
}
