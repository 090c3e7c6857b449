//! Rate limits.

/// A token bucket.
pub struct Allowance {
    per_second: f64,
    burst: f64,
    left: f64,
    updated: f64,
}

impl Allowance {
    pub fn new(per_second: f64, burst: f64) -> Self {
        Self { per_second, burst, left: burst, updated: 0.0 }
    }

    /// Spends `cost`, unless less than one token is left. A large cost leaves a debt.
    pub fn spend(&mut self, now: f64, cost: f64) -> bool {
        self.left = self.burst.min(self.left + (now - self.updated).max(0.0) * self.per_second);
        self.updated = self.updated.max(now);
        let allowed = self.left >= 1.0;
        if allowed {
            self.left -= cost;
        }
        allowed
    }
}
