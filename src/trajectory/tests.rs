use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

pub fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() }
}

pub fn vector(size: f64) -> impl Strategy<Value = Vec3> {
    [-size..size, -size..size, -size..size].prop_map(Vec3::from)
}

/// From the origin at time zero, in any state of motion.
pub fn trajectory() -> impl Strategy<Value = Trajectory> {
    let steps = prop::collection::vec((0.05..1.0, vector(4.0)).prop_map(|(dt, jerk)| Step::new(dt, jerk)), 1..6);
    (vector(3.0), vector(2.0), steps).prop_map(|(velocity, acceleration, steps)| {
        Trajectory::new(0.0, State { velocity, acceleration, ..State::default() }, steps)
    })
}

pub fn densely(trajectory: &Trajectory) -> impl Iterator<Item = (f64, State)> {
    (0..=2000)
        .map(|i| trajectory.start_time() + trajectory.duration() * f64::from(i) / 2000.0)
        .map(|t| (t, trajectory.state_at(t)))
}

fn limits() -> impl Strategy<Value = Limits> {
    let vertical = || prop::option::of(0.3..8.0);
    (0.5..20.0, 0.3..10.0, 0.5..60.0, vertical(), vertical()).prop_map(
        |(v_max, a_max, j_max, climb_max, descent_max)| Limits {
            climb_max,
            descent_max,
            ..Limits::new(v_max, a_max, j_max, 1.0)
        },
    )
}

fn gap(a: &State, b: &State) -> f64 {
    (a.position - b.position).norm() + (a.velocity - b.velocity).norm() + (a.acceleration - b.acceleration).norm()
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn the_peak_speed_is_exact_between_knots(trajectory in trajectory()) {
        let knots = trajectory.knots().iter().copied();
        let sampled = densely(&trajectory).chain(knots).map(|(_, state)| state.velocity.norm()).fold(0.0, f64::max);
        prop_assert!((-1e-9..1e-4).contains(&(trajectory.peak_speed() - sampled)));
    }

    #[test]
    fn a_stop_ends_at_rest_within_the_limits(limits in limits(), v in vector(1.0), a in vector(1.0)) {
        let (velocity, acceleration) = (v.cap_magnitude(1.0) * limits.v_max, a.cap_magnitude(1.0) * limits.a_max);
        let stop = Trajectory::new(0.0, State { velocity, acceleration, ..State::default() }, []).stopped(&limits);
        prop_assert!(stop.end().is_at_rest());
        prop_assert!(stop.steps().iter().all(|step| step.jerk.amax() <= limits.j_max * (1.0 + 1e-9)));
        prop_assert!(stop.knots().iter().all(|(_, state)| state.acceleration.norm() <= limits.a_max * (1.0 + 1e-9)));
    }

    #[test]
    fn the_vertical_peaks_are_exact_between_knots(trajectory in trajectory()) {
        let (climb, descent) = trajectory.peak_climb_and_descent();
        for (peak, sign) in [(climb, 1.0), (descent, -1.0)] {
            let states = densely(&trajectory).chain(trajectory.knots().iter().copied());
            let sampled = states.map(|(_, state)| sign * state.velocity.z).fold(0.0, f64::max);
            prop_assert!((-1e-9..1e-4).contains(&(peak - sampled)));
        }
    }

    #[test]
    fn the_box_holds_the_path_also_once_it_is_extended(mut trajectory in trajectory(), jerk in vector(4.0)) {
        for _ in 0..2 {
            let (low, high) = trajectory.corners();
            let outside = |p: Vec3| (low - p).max().max((p - high).max());
            prop_assert!(densely(&trajectory).all(|(_, state)| outside(state.position) < 1e-9));
            trajectory.extend([Step::new(2.0, jerk)]);
        }
    }

    #[test]
    fn a_stop_keeps_every_vertical_limit_that_can_be_kept(limits in limits(), v in vector(1.0), a in vector(1.0)) {
        let acceleration = a.cap_magnitude(1.0) * limits.a_max;
        // Near the limit, which is where a stop can overshoot.
        let velocity = v.normalize() * limits.speed_along(v) * (1.0 - 0.2 * v.x.abs());
        let unavoidable = velocity.z + acceleration.z * acceleration.z.abs() / (2.0 * limits.j_max);
        let stop = Trajectory::new(0.0, State { velocity, acceleration, ..State::default() }, []).stopped(&limits);
        let (climb, descent) = stop.peak_climb_and_descent();
        prop_assert!(limits.climb_max.is_none_or(|most| climb <= most.max(unavoidable) + 1e-9));
        prop_assert!(limits.descent_max.is_none_or(|most| descent <= most.max(-unavoidable) + 1e-9));
    }

    #[test]
    fn a_stop_from_outside_the_limits_passes_the_check(limits in limits(), v in vector(20.0), a in vector(10.0)) {
        let start = State { velocity: v, acceleration: a, ..State::default() };
        prop_assume!(!limits.allow(&start));
        let stop = Trajectory::new(0.0, start, []).stopped(&limits);
        prop_assert_eq!(crate::airspace::check_limits(&stop, &limits), Ok(()));
    }

    #[test]
    fn a_move_arrives_within_the_limits(limits in limits(), goal in vector(200.0), shrink in 0..5) {
        let goal = goal / 10f64.powi(shrink);
        let moved = Trajectory::hover(0.0, Vec3::zeros(), 0.0).moved_to(goal, &limits);
        prop_assert!(moved.end().is_at_rest() && (moved.end().position - goal).norm() < 1e-6);
        prop_assert_eq!(crate::airspace::check_limits(&moved, &limits), Ok(()));
    }

    #[test]
    fn a_join_ends_in_the_state_asked_for(first in trajectory(), second in trajectory(), duration in 0.3..40.0) {
        prop_assert!(gap(first.joined_to(second.end(), duration).end(), second.end()) < 1e-7);
    }

    #[test]
    fn a_slowed_trajectory_keeps_its_path_and_just_keeps_the_limits(fast in trajectory(), limits in limits()) {
        let factor = fast.slowing_for(&limits);
        let slow = fast.slowed(factor);
        prop_assert!(densely(&fast).all(|(t, state)| (state.position - slow.position_at(t * factor)).norm() < 1e-7));
        prop_assert!(limits.allow(slow.start()) && crate::airspace::check_limits(&slow, &limits).is_ok());
        let faster = fast.slowed(0.99 * factor);
        prop_assert!(!limits.allow(faster.start()) || crate::airspace::check_limits(&faster, &limits).is_err());
    }

    #[test]
    fn cutting_and_rejoining_changes_nothing(whole in trajectory(), share in 0.0..1.0) {
        let rejoined = whole.handing_over_to(&whole.between(whole.duration() * share, whole.end_time()), 0.0);
        prop_assert!(densely(&whole).all(|(t, state)| gap(&state, &rejoined.state_at(t)) < 1e-7));
    }
}

#[test]
fn a_stopped_trajectory_hovers_on_without_drift() {
    let limits = Limits::new(6.0, 3.0, 30.0, 1.0);
    let stop =
        Trajectory::new(0.0, State { velocity: Vec3::new(5.0, 1.0, -2.0), ..State::default() }, []).stopped(&limits);
    let later = stop.between(1e5, 2e5);
    assert_eq!((later.end_time(), later.end().position), (2e5, stop.end().position));
}
