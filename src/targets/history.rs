//! One target's observations, put in order of time and rid of outliers before they are believed.

use std::collections::VecDeque;

use super::kalman::{Filter, Fix};

/// How many of the latest fixes a late one can still be sorted in among. Beyond that, the oldest
/// is folded into the settled state.
const REORDER_WINDOW: usize = 32;
/// This many outliers in a row that agree with each other mean that the target is really there.
const REACQUIRE_AFTER: usize = 3;

#[derive(Default)]
pub struct FixHistory {
    /// The state before `recent`, and the time of the last fix in it.
    settled: Hypotheses,
    settled_until: Option<f64>,
    /// In order of time.
    recent: VecDeque<Fix>,
    /// `settled` after all of `recent`.
    current: Hypotheses,
}

impl FixHistory {
    pub fn filter(&self) -> Option<&Filter> {
        self.current.believed.as_ref()
    }

    /// After `forget_after` seconds without a fix, the next one starts afresh. `Err` says why the
    /// fix is not believed; an outlier is still kept, in case others bear it out.
    pub fn add(&mut self, fix: Fix, forget_after: f64) -> Result<(), &'static str> {
        if self.settled_until.is_some_and(|until| fix.t <= until) {
            return Err("too many newer observations have been used already");
        }
        if self.recent.contains(&fix) {
            return Err("it repeats an earlier observation");
        }
        let place = self.recent.partition_point(|earlier| earlier.t <= fix.t);
        if place < self.recent.len() {
            self.current = self.settled.clone();
            for earlier in self.recent.range(..place) {
                self.current.absorb(earlier, forget_after);
            }
        }
        let believed = self.current.absorb(&fix, forget_after);
        for later in self.recent.range(place..) {
            self.current.absorb(later, forget_after);
        }
        self.recent.insert(place, fix);
        if self.recent.len() > REORDER_WINDOW
            && let Some(oldest) = self.recent.pop_front()
        {
            self.settled.absorb(&oldest, forget_after);
            self.settled_until = Some(oldest.t);
        }
        if believed { Ok(()) } else { Err("it is too far from the target's track, unless the next ones agree with it") }
    }
}

#[derive(Clone, Default)]
struct Hypotheses {
    believed: Option<Filter>,
    /// A filter on the latest run of outliers, and their number.
    rival: Option<(Box<Filter>, usize)>,
}

impl Hypotheses {
    /// Takes a fix no older than any before it, and says whether it is now believed.
    fn absorb(&mut self, fix: &Fix, forget_after: f64) -> bool {
        let rival = self.rival.take();
        let updated = match &self.believed {
            Some(filter) if fix.t - filter.t() <= forget_after => filter.updated(fix),
            _ => Some(Filter::new(fix)),
        };
        let continued = rival.and_then(|(filter, count)| Some((filter.updated(fix)?, count + 1)));
        self.believed = Some(match (updated, continued) {
            (_, Some((filter, count))) if count >= REACQUIRE_AFTER => filter,
            (Some(filter), _) => filter,
            (None, continued) => {
                let (filter, count) = continued.unwrap_or_else(|| (Filter::new(fix), 1));
                self.rival = Some((Box::new(filter), count));
                return false;
            }
        });
        true
    }
}
