//! The time that a vehicle takes round one stop, from the middle of the leg before to the middle of
//! the leg after. It depends on those two legs alone, so a change to a circuit retimes only a few.
//!
//! A turn through the angle `θ` at speed `u` and full acceleration `a` is a parabola. With
//! `s = sin(θ/2)` it takes `u² s / a` off each leg, in just the time that the straight legs would take,
//! and passes `u² s² / 2a` inside their corner. To pass through the stop, that corner must lie as far
//! outside it, which lengthens each leg by `s` times as much.

use crate::planner::route::{Agility, Way};
use crate::planner::watch::Linger;

/// Targets in one place still take this long each, so that no period is zero, s.
const LEAST_TIME: f64 = 0.02;

/// The seconds before and after the pass, which may lie `leeway` from the stop. It lies in the middle of its linger.
pub fn corner_times(agility: &Agility, before: &Way, after: &Way, leeway: f64, linger: &Linger) -> [f64; 2] {
    let (fastest, leeway) =
        (agility.speed.min(linger.speed).min(linger.drift(leeway)), linger.leeway(leeway, agility.speed));
    let (top, a, lengths) = (agility.speed, agility.acceleration, [before.length, after.length]);
    let cosine = before.arrive.dot(&after.leave);
    let (cut_lengths, s) = cut_corner(lengths, cosine, leeway);
    // The turn must fit into half of the shorter leg, as lengthened.
    let fits = a * cut_lengths[0].min(cut_lengths[1]) / (s * (2.0 - s * s)).max(1e-9);
    let squared = fits.min(fastest * fastest).max(1e-6);
    let (speed, turning) = (squared.sqrt(), squared * s / a);
    let side = |i: usize, way: &Way| {
        let half = (cut_lengths[i] - lengths[i] / 2.0 + turning * s * s / 2.0).max(0.0);
        let in_turn = turning.min(half);
        let time = in_turn / speed + agility.run_up_time(half - in_turn, speed);
        // What the turn leaves of the linger is flown at the turn's speed, and not at the full one.
        let time = time + (linger.time / 2.0 - in_turn / speed).max(0.0) * (1.0 - speed / top);
        // A circuit may be flown either way round.
        let vertical = agility.vertical_time(way.rise).midpoint(agility.vertical_time(-way.rise));
        time.max(vertical / 2.0).max(LEAST_TIME)
    };
    [side(0, before), side(1, after)]
}

/// The legs' lengths and `sin(θ/2)` once the corner has moved `leeway` inwards, or onto its chord.
fn cut_corner([before, after]: [f64; 2], cosine: f64, leeway: f64) -> ([f64; 2], f64) {
    let half_turn = |cosine: f64| ((1.0 - cosine) / 2.0).clamp(0.0, 1.0).sqrt();
    let s = half_turn(cosine);
    let to_chord = 2.0 * before * after * s / (before + after).max(1e-9);
    let cut = leeway.min(to_chord);
    let [first, second] =
        [before, after].map(|length| (length * length + cut * cut - 2.0 * length * cut * s).max(1e-12).sqrt());
    let chord_squared = before * before + after * after + 2.0 * before * after * cosine;
    ([first, second], half_turn((chord_squared - first * first - second * second) / (2.0 * first * second)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::Vec3;
    use crate::trajectory::Limits;

    fn time(limits: &Limits, [from, to]: [Vec3; 2], leeway: f64) -> f64 {
        let (before, after) = (Way::straight(from, Vec3::zeros()), Way::straight(Vec3::zeros(), to));
        corner_times(&Agility::new(limits), &before, &after, leeway, &Linger::NONE).iter().sum()
    }

    #[test]
    fn it_is_exact_where_the_least_time_is_known() {
        let limits = Limits::new(10.0, 2.0, 1e9, 1.0);
        let assert_near = |time: f64, exact: f64| assert!((time - exact).abs() < 0.01, "{time} for {exact}");
        let (far, near) = (Vec3::x() * 200.0, Vec3::x() * 8.0);
        assert_near(time(&limits, [-far, far], 0.0), 20.0);
        // Turning back loses v / a, and the leeway is saved both ways.
        assert_near(time(&limits, [far, far], 0.0), 25.0);
        assert_near(time(&limits, [far, far], 5.0), 24.0);
        // To and fro between two stops, each leg is flown from rest to rest.
        assert_near(time(&limits, [near, near], 0.0), 4.0);
        // Round a circle of 18 m the speed is √(a r) = 6 m/s.
        let on_circle = |angle: f64| Vec3::new(angle.sin(), 1.0 - angle.cos(), 0.0) * 18.0;
        assert_near(time(&limits, [on_circle(-0.1), on_circle(0.1)], 0.0), 0.3);
    }

    #[test]
    fn a_linger_costs_only_what_the_view_is_too_short_or_the_pass_too_slow_for() {
        let agility = Agility::new(&Limits::new(10.0, 2.0, 1e9, 1.0));
        let way = Way::straight(Vec3::zeros(), Vec3::x() * 200.0);
        let time =
            |leeway: f64, linger: Linger| corner_times(&agility, &way, &way, leeway, &linger).iter().sum::<f64>();
        let dwell = Linger { time: 4.0, ..Linger::NONE };
        assert!((time(50.0, dwell) - 20.0).abs() < 0.01);
        // A stop loses v / a besides the dwell, and slowing to half the speed a quarter of that.
        assert!((time(0.0, dwell) - 29.0).abs() < 0.01);
        assert!((time(50.0, Linger { speed: 5.0, ..dwell }) - 23.25).abs() < 0.01);
    }

    #[test]
    fn a_climb_takes_the_time_that_its_limit_allows() {
        let limits = Limits { climb_max: Some(2.0), descent_max: Some(2.0), ..Limits::new(10.0, 2.0, 1e9, 1.0) };
        let slope = Vec3::new(50.0, 0.0, 40.0);
        assert!((time(&limits, [-slope, slope], 0.0) - 20.0).abs() < 1e-6);
    }
}
