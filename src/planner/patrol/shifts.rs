//! Shifts: when each vehicle should turn for home, so that they do not all go at once.

use crate::vocabulary::VehicleId;

/// Staggering costs the first to leave at most this share of its work.
const MOST_GIVEN_UP: f64 = 0.75;
/// Within this share of its work before it must leave, a vehicle looks for a good place to.
const LAST_SHARE: f64 = 0.15;

/// A vehicle at work, whose energy is limited. Times are on the run's clock.
#[derive(Debug, Clone, Copy)]
pub struct Shift {
    pub id: VehicleId,
    /// When it took up the work.
    pub began: f64,
    /// When it must be on the ground.
    pub must_land: f64,
    /// Seconds from leaving the work to landing, on average over its circuit.
    pub way_home: f64,
}

impl Shift {
    fn must_leave(&self) -> f64 {
        self.must_land - self.way_home
    }

    /// Seconds from leaving the work to being back at it.
    fn away(&self, turnaround: f64) -> f64 {
        2.0 * self.way_home + turnaround
    }

    /// The time between departures in a fleet of `count`: enough for each to be back before the next
    /// goes or, where the turnaround is too long for that, an even share of a whole cycle.
    fn interval(&self, turnaround: f64, count: usize) -> f64 {
        let (work, away, count) = (self.must_leave() - self.began, self.away(turnaround), count as f64);
        away.min((work + away) / count).min(MOST_GIVEN_UP * work / (count - 1.0).max(1.0)).max(0.0)
    }

    /// Which of `exits` is best, each a time to leave at and the seconds home from there. The way home
    /// is all lost to the work; leaving early loses only the share that is spent away.
    pub fn best_exit(&self, exits: &[(f64, f64)], turnaround: f64) -> Option<usize> {
        let away = self.away(turnaround);
        let away_share = away / (away + (self.must_leave() - self.began).max(0.0));
        super::layout::least_by(0..exits.len(), |exit| exits[exit].1 - away_share * exits[exit].0)
    }
}

/// When a vehicle is to leave the work.
#[derive(Debug, Clone, Copy)]
pub struct Departure {
    pub shift: Shift,
    pub earliest: f64,
    pub latest: f64,
}

/// The departures in turn. `last_left` is when the latest of those `away` went. No vehicle leaves
/// early for one that can stay until monitoring ends, or if it could not be back by then.
pub fn stagger(shifts: &[Shift], away: usize, last_left: f64, turnaround: f64, until: f64) -> Vec<Departure> {
    let departure = |&shift: &Shift| Departure { shift, earliest: shift.must_leave(), latest: shift.must_leave() };
    let mut departures: Vec<Departure> =
        shifts.iter().map(departure).filter(|departure| departure.latest < until).collect();
    // By whole seconds, so that vehicles which are level keep their order.
    departures.sort_by_key(|departure| departure.shift.must_land as i64);
    let count = departures.len() + away;
    for next in (1..departures.len()).rev() {
        let Departure { shift, latest, .. } = departures[next - 1];
        let soonest = latest - MOST_GIVEN_UP * (latest - shift.began);
        let early = (departures[next].latest - shift.interval(turnaround, count)).max(soonest).min(latest);
        if early + shift.away(turnaround) < until {
            departures[next - 1].latest = early;
        }
    }
    // Nor does one leave early on the heels of another.
    let mut before = last_left;
    for Departure { shift, earliest, latest } in &mut departures {
        let in_turn = (before + shift.interval(turnaround, count)).min(shift.must_leave());
        *latest = latest.max(in_turn);
        *earliest = in_turn.max(*latest - LAST_SHARE * (shift.must_leave() - shift.began));
        before = *latest;
    }
    departures
}

#[cfg(test)]
mod tests {
    use super::*;

    fn leave_times(must_land: &[f64], turnaround: f64, until: f64) -> Vec<f64> {
        let shift = |(id, &must_land)| Shift { id: VehicleId(id), began: 0.0, must_land, way_home: 40.0 };
        let shifts: Vec<Shift> = must_land.iter().enumerate().map(shift).collect();
        stagger(&shifts, 0, f64::NEG_INFINITY, turnaround, until).iter().map(|departure| departure.latest).collect()
    }

    #[test]
    fn each_is_back_before_the_next_goes() {
        assert_eq!(leave_times(&[640.0; 3], 100.0, f64::INFINITY), [240.0, 420.0, 600.0]);
    }

    #[test]
    fn a_long_turnaround_spreads_them_as_far_as_is_worth_it() {
        assert_eq!(leave_times(&[640.0; 3], 900.0, f64::INFINITY), [150.0, 375.0, 600.0]);
    }

    #[test]
    fn none_leaves_early_while_another_is_away() {
        let shifts = [0, 1].map(|id| Shift { id: VehicleId(id), began: 0.0, must_land: 640.0, way_home: 40.0 });
        let first = stagger(&shifts, 1, 300.0, 100.0, f64::INFINITY)[0];
        assert_eq!((first.earliest, first.latest), (480.0, 480.0));
    }

    #[test]
    fn none_leaves_early_without_need() {
        assert_eq!(leave_times(&[300.0, 640.0], 100.0, f64::INFINITY), [260.0, 600.0]);
        assert_eq!(leave_times(&[640.0; 2], 100.0, 590.0), [0.0; 0]);
        assert_eq!(leave_times(&[640.0; 2], 900.0, 700.0), [600.0, 600.0]);
    }
}
