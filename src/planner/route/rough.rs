//! Pass times from geometry alone: each leg is a straight run, and each corner sets a speed.

use super::{Pass, Scene, Way};

/// Cutting its corners leaves a leg at least this share of its length.
const SHORTEST_CUT_LEG: f64 = 0.1;

impl Scene<'_> {
    /// The speed that a corner allows, and the sine of half its turn.
    #[inline]
    pub(super) fn corner(&self, before: &Way, after: &Way) -> (f64, f64) {
        let half_turn = ((1.0 - before.arrive.dot(&after.leave)) / 2.0).max(1e-6).sqrt();
        let fits = (self.agility.acceleration * before.length.min(after.length) / (2.0 * half_turn)).sqrt();
        (fits.min(self.agility.speed), half_turn)
    }

    /// Calls `passed(spot, t)` for each spot of `order`, flown from `from`. Returns the last time,
    /// which is infinite if a spot cannot be reached.
    #[inline]
    pub(super) fn roughly_fly(&self, from: &Pass, order: &[usize], mut passed: impl FnMut(usize, f64)) -> f64 {
        let Some(&first) = order.first() else { return from.t };
        let (top, a, mut t) = (self.agility.speed, self.agility.acceleration, from.t);
        let (mut point, mut way) = self.intercept((from.spot, first), from.position, t);
        let mut speed = from.velocity.dot(&way.leave);
        // Speed across the first leg has to be shed, at the cost of acceleration along it.
        t += (from.velocity.norm_squared() - speed * speed) / (2.0 * a * top);
        let mut cut_before = 0.0;
        for (i, &spot) in order.iter().enumerate() {
            if way.length.is_infinite() {
                return f64::INFINITY;
            }
            let next = order.get(i + 1).map(|&next| self.intercept((spot, next), point, t + way.length / top));
            let (wanted, cut) = next.map_or((self.end_speed.min(top), 1.0), |(_, onward)| {
                let (speed, half_turn) = self.corner(&way, &onward);
                (speed * (1.0 - half_turn * half_turn), half_turn)
            });
            let (linger, before) = (self.linger(spot), i.checked_sub(1).map_or(from.spot, |i| order[i]));
            let wanted = if linger.is_needed() { wanted.min(self.linger_speed(spot, t)) } else { wanted };
            let cut = cut * self.leeway(spot);
            let length = (way.length - cut_before - cut).max(SHORTEST_CUT_LEG * way.length);
            let arrival = wanted.min((speed * speed + 2.0 * a * length).sqrt());
            let entry = speed.min((arrival * arrival + 2.0 * a * length).sqrt());
            let along = self.agility.line_time(length, entry, arrival) + (speed - entry) / a;
            let mut time = along.max(self.agility.vertical_time(way.rise));
            if self.is_demanding(spot) {
                // The way that a linger covers has been counted at full speed.
                let with_linger = (time + linger.time * (1.0 - arrival / top)).max(self.least_leg(before, spot));
                time = self.rest(before, spot).unwrap_or(with_linger);
            }
            t += time;
            passed(spot, t);
            (speed, cut_before) = (arrival, cut);
            (point, way) = next.unwrap_or((point, way));
        }
        t
    }

    pub(super) fn rough_end(&self, from: &Pass, order: &[usize]) -> f64 {
        self.roughly_fly(from, order, |_, _| ())
    }
}
