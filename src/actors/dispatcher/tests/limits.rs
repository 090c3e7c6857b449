//! The limits in force, and what follows from them.

use super::*;
use crate::operator::LimitsChange;
use crate::vehicle::{AfterLoss, Braking, Envelope, SetpointLoss};

impl Bench {
    fn envelope(&mut self, envelope: Envelope) {
        self.hear(LinkEvent::Envelope { envelope, reason: "its parameters".into() });
    }
}

/// It flies on for `timeout`, and then brakes.
pub fn flying_on(timeout: f64) -> SetpointLoss {
    let braking = Braking { acceleration: 2.5, jerk: 5.0, harder_above: None };
    let (outcome, settings) = (AfterLoss::Hovers, "it flies on".into());
    SetpointLoss { timeout, accelerating: timeout, horizontal: braking, vertical: braking, outcome, settings }
}

#[test]
fn the_lower_of_the_asked_and_the_aircrafts_limits_holds() {
    let mut bench = Bench::hovering("");
    bench.envelope(Envelope { v_max: Some(6.0), a_max: Some(1.0), descent_max: Some(1.5), ..Envelope::default() });
    let limits = bench.report().limits;
    assert_eq!((limits.v_max, limits.a_max, limits.climb_max, limits.descent_max), (4.0, 1.0, None, Some(1.5)));
    bench.order(Order::SetLimits(LimitsChange { v_max: Some(9.0), ..LimitsChange::default() })).unwrap();
    assert_eq!(bench.report().limits.v_max, 6.0);
    assert!(bench.was_asked(|request| matches!(request, Request::Limits(limits) if limits.v_max == 6.0)));
    bench.envelope(Envelope { v_max: Some(f64::NAN), a_max: Some(0.0), ..Envelope::default() });
    bench.wait(5.0);
    assert_eq!((bench.report().limits.v_max, bench.report().limits.a_max), (9.0, 2.0));
}

#[test]
fn a_wavering_envelope_seldom_disturbs_the_planner() {
    let mut bench = Bench::hovering("");
    for step in 0..200 {
        let v_max = if step % 2 == 0 { 3.0 } else { 3.5 };
        bench.envelope(Envelope { v_max: Some(v_max), ..Envelope::default() });
        assert!(bench.dispatcher.actor.limits.now.v_max <= v_max);
    }
    assert!(bench.dispatcher.details(EventKind::Limits).len() <= 9);
}

#[test]
fn the_reach_grows_at_once_and_shrinks_when_it_has_slowed() {
    let mut bench = Bench::afield("", Placement::WithGround);
    bench.hear(LinkEvent::SetpointLoss(flying_on(0.5)));
    let reach = |bench: &Bench| bench.report().reach.unwrap().distance;
    let at_first = reach(&bench);
    bench.order(Order::SetLimits(LimitsChange { v_max: Some(6.0), ..LimitsChange::default() })).unwrap();
    let at_speed = reach(&bench);
    bench.order(Order::Return).unwrap();
    bench.wait(4.5);
    bench.envelope(Envelope { v_max: Some(2.0), ..Envelope::default() });
    assert_eq!(reach(&bench), at_speed);
    bench.wait(6.0);
    assert!(reach(&bench) < at_first && at_first < at_speed);
    let told = bench.dispatcher.details(EventKind::SetpointLoss);
    assert!(told.len() == 3 && told[1].contains(&format!("up to {} m away", at_speed.ceil())), "{told:?}");
}

#[test]
fn the_time_to_home_follows_the_limits_in_force() {
    let mut bench = Bench::afield("", Placement::WithGround);
    let time = |bench: &Bench| bench.dispatcher.actor.time_to_home();
    let at_first = time(&bench);
    bench.envelope(Envelope { v_max: Some(1.0), ..Envelope::default() });
    assert!(time(&bench) > at_first + 25.0, "40 m take 30 s more");
    bench.aircraft.borrow_mut().following = Some(Arc::new(Trajectory::hover(0.0, TOP * 6.0, 0.0)));
    bench.envelope(Envelope { descent_max: Some(0.5), ..Envelope::default() });
    assert!(time(&bench) > 120.0, "60 m down at 0.5 m/s");
}

#[test]
fn the_aircrafts_own_avoidance_is_not_taken_for_weakness() {
    let is_blamed = |avoidance: &[bool]| {
        let mut bench = Bench::afield("", Placement::WithGround);
        bench.order(Order::Return).unwrap();
        for &is_avoiding in avoidance {
            bench.hear(LinkEvent::Avoiding(is_avoiding));
        }
        bench.wait(3.0);
        for step in 1..=17 {
            bench.aircraft.borrow_mut().error = Vec3::z() * 0.1 * f64::from(step);
            bench.wait(0.1);
        }
        *bench.dispatcher.actor.limits.governor.learnt() != Envelope::default()
            || bench.dispatcher.actor.limits.governor.is_pausing()
    };
    assert!(!is_blamed(&[true]) && is_blamed(&[true, false]));
}

#[test]
fn an_error_beyond_the_margin_gets_one_warning() {
    let mut bench = Bench::hovering("");
    for error in [0.9, 1.2, 0.5, 1.4] {
        bench.aircraft.borrow_mut().error = Vec3::x() * error;
        bench.wait(2.0);
    }
    assert!(matches!(bench.dispatcher.details(EventKind::Margin)[..], [warning] if warning.starts_with("1.20 m")));
    assert!(bench.dispatcher.details(EventKind::Limits).is_empty(), "no limit is to blame in a hover");
}
