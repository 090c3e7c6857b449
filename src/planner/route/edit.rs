//! Random changes to an order of spots, shared by the searches.

use std::ops::Range;

use rand::RngExt;

use super::Random;

const LONGEST_CUT: usize = 3;

/// A random run of at most `longest` entries among `len`; empty if there are none.
pub fn some_run(len: usize, longest: usize, random: &mut Random) -> Range<usize> {
    if len == 0 {
        return 0..0;
    }
    let start = random.random_range(0..len);
    start..start + random.random_range(1..=longest.min(len - start))
}

/// Cuts out a short run, and half the time turns it round.
pub fn cut_run(order: &mut Vec<usize>, random: &mut Random) -> Vec<usize> {
    let mut run: Vec<usize> = order.drain(some_run(order.len(), LONGEST_CUT, random)).collect();
    if random.random() {
        run.reverse();
    }
    run
}

pub fn reverse_run(order: &mut [usize], random: &mut Random) {
    let run = some_run(order.len(), order.len(), random);
    order[run].reverse();
}

/// How much worse a change may be and still be accepted, at this temperature.
pub fn tolerance(temperature: f64, random: &mut Random) -> f64 {
    -temperature * random.random::<f64>().max(1e-12).ln()
}
