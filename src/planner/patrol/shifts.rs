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

    /// From when it should look for a place to leave, if it is to be gone by `latest`.
    pub fn looks_from(&self, latest: f64) -> f64 {
        latest - LAST_SHARE * (self.must_leave() - self.began)
    }

    /// Which of `exits` is best, each a time to leave at and the seconds home from there. The way home
    /// is all lost to the work; leaving early loses only the share that is spent away.
    pub fn best_exit(&self, exits: &[(f64, f64)], turnaround: f64) -> Option<usize> {
        let away = self.away(turnaround);
        let away_share = away / (away + (self.must_leave() - self.began).max(0.0));
        super::layout::least_by(0..exits.len(), |exit| exits[exit].1 - away_share * exits[exit].0)
    }
}

/// The latest time at which each should leave, the soonest first. Each is to be back before the next
/// goes or, where the turnaround is too long for that, they go at even intervals. No vehicle leaves
/// early for one that can stay until monitoring ends, or if it could not be back by then.
pub fn stagger(shifts: &[Shift], turnaround: f64, until: f64) -> Vec<(Shift, f64)> {
    let mut leaving: Vec<(Shift, f64)> =
        shifts.iter().map(|shift| (*shift, shift.must_leave())).filter(|(_, t)| *t < until).collect();
    leaving.sort_by(|a, b| a.1.total_cmp(&b.1));
    let count = leaving.len() as f64;
    for next in (1..leaving.len()).rev() {
        let (shift, latest) = leaving[next - 1];
        let (work, away) = (latest - shift.began, shift.away(turnaround));
        let interval = away.min((work + away) / count).min(MOST_GIVEN_UP * work / (count - 1.0));
        let early = (leaving[next].1 - interval).clamp((latest - MOST_GIVEN_UP * work).min(latest), latest);
        if early + away < until {
            leaving[next - 1].1 = early;
        }
    }
    leaving.sort_by(|a, b| a.1.total_cmp(&b.1));
    leaving
}

#[cfg(test)]
mod tests {
    use super::*;

    fn leave_times(must_land: &[f64], turnaround: f64, until: f64) -> Vec<f64> {
        let shift = |(id, &must_land)| Shift { id: VehicleId(id), began: 0.0, must_land, way_home: 40.0 };
        let shifts: Vec<Shift> = must_land.iter().enumerate().map(shift).collect();
        stagger(&shifts, turnaround, until).into_iter().map(|(_, t)| t).collect()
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
    fn none_leaves_early_without_need() {
        assert_eq!(leave_times(&[300.0, 640.0], 100.0, f64::INFINITY), [260.0, 600.0]);
        assert_eq!(leave_times(&[640.0; 2], 100.0, 590.0), [0.0; 0]);
        assert_eq!(leave_times(&[640.0; 2], 900.0, 700.0), [600.0, 600.0]);
    }
}
