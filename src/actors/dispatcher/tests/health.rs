//! The response to each fault in flight.

use super::*;
use crate::vehicle::Alarm;
use crate::vocabulary::Monitoring;

impl Bench {
    fn alarm(&mut self, alarm: Alarm) {
        self.hear(LinkEvent::Alarm { alarm, detail: "its own words".into() });
    }

    /// Holding 40 m from home, so that a return takes a while, and then back at work.
    pub(super) fn afield(head: &str, placement: Placement) -> Self {
        let mut bench = Self::parked_with(head, placement).take_off();
        bench.control(Control::Released);
        *bench.aircraft.borrow_mut() = Aircraft { position: TOP + Vec3::y() * 40.0, ..Aircraft::default() };
        bench.beacon = Some(Beacon {
            monitoring: Some(Monitoring { from: 0.0, until: f64::INFINITY, epoch: 0.0 }),
            ..Beacon::default()
        });
        bench.wait(0.1);
        bench.control(Control::Following);
        assert_eq!(bench.stage(), Stage::Flying(Duty::Monitor));
        bench
    }

    fn working() -> Self {
        Self::afield("", Placement::WithGround)
    }

    pub(super) fn failsafes(&self) -> Vec<&str> {
        self.dispatcher.details(EventKind::Failsafe)
    }

    pub(super) fn read_battery(&mut self, seconds: u32, share: impl Fn(f64) -> f64) {
        for second in 0..seconds {
            self.hear(LinkEvent::Battery(share(f64::from(second))));
            self.wait(0.9);
        }
    }
}

#[test]
fn these_alarms_send_it_home_and_a_resume_for_all_does_not_undo_that() {
    for alarm in [Alarm::Failsafe, Alarm::Battery, Alarm::BatteryUnknown, Alarm::Transmitter] {
        let mut bench = Bench::working();
        bench.alarm(alarm);
        assert!(matches!(bench.failsafes()[..], [said] if said.ends_with("(its own words): returning")), "{alarm:?}");
        assert!(bench.order(Order::Resume).is_err(), "{alarm:?}");
        bench.wait(25.0);
        assert_eq!(bench.stage(), Stage::ToldToLand { column: Some(TOP) }, "{alarm:?}");
    }
}

#[test]
fn a_resume_by_name_overrules_any_alarm_but_the_batterys() {
    for (alarm, then) in [(Alarm::Failsafe, Duty::Monitor), (Alarm::Battery, Duty::Return)] {
        let mut bench = Bench::working();
        bench.alarm(alarm);
        assert_eq!(bench.order_by_name(Order::Resume).is_ok(), then == Duty::Monitor);
        bench.wait(3.0);
        assert_eq!(bench.stage(), Stage::Flying(then));
    }
}

#[test]
fn only_a_resume_by_name_asks_the_link_to_cancel_a_failsafe() {
    let mut bench = Bench::working();
    bench.alarm(Alarm::Transmitter);
    bench.control(Control::Released);
    bench.order(Order::Resume).unwrap();
    assert!(!bench.was_asked(|request| matches!(request, Request::Overrule)));
    bench.control(Control::Following);
    assert_eq!(bench.stage(), Stage::Flying(Duty::Return), "the alarm still stands");

    bench.control(Control::Released);
    bench.order_by_name(Order::Resume).unwrap();
    assert!(bench.was_asked(|request| matches!(request, Request::Overrule)));
    bench.control(Control::Following);
    assert_eq!(bench.stage(), Stage::Flying(Duty::Monitor));
}

#[test]
fn a_failsafe_that_passes_as_setpoints_return_is_no_reason_to_go_home() {
    let mut bench = Bench::working();
    bench.control(Control::Released);
    bench.alarm(Alarm::Failsafe);
    bench.order(Order::Resume).unwrap();
    bench.control(Control::Following);
    bench.wait(1.0);
    bench.hear(LinkEvent::Cleared(Alarm::Failsafe));
    bench.wait(5.0);
    assert_eq!(bench.stage(), Stage::Flying(Duty::Monitor));
}

#[test]
fn it_waits_out_a_failing_gps_or_estimator_for_a_while() {
    for (alarm, in_the_end) in [(Alarm::Gps, Phase::Returning), (Alarm::Estimator, Phase::Landing)] {
        let mut bench = Bench::working();
        bench.alarm(alarm);
        bench.wait(8.0);
        assert_eq!((bench.report().phase, bench.report().alarms.len()), (Phase::Hold, 1));
        bench.hear(LinkEvent::Cleared(alarm));
        assert_eq!(bench.report().phase, Phase::Monitoring);
        bench.alarm(alarm);
        bench.wait(10.5);
        assert_eq!(bench.report().phase, in_the_end);
    }
}

#[test]
fn slow_telemetry_halves_its_speed_while_it_lasts() {
    let mut bench = Bench::working();
    bench.alarm(Alarm::TelemetryRate);
    assert_eq!((bench.report().limits.v_max, bench.report().phase), (2.0, Phase::Monitoring));
    bench.hear(LinkEvent::Cleared(Alarm::TelemetryRate));
    bench.wait(5.0);
    assert_eq!(bench.report().limits.v_max, 4.0);
}

#[test]
fn an_estimator_reset_is_not_flown_off_and_a_large_one_holds() {
    for (drop, then) in [(0.5, Duty::Monitor), (4.0, Duty::Hold)] {
        let (mut bench, jump) = (Bench::working(), Vec3::z() * -drop);
        let believed = bench.aircraft.borrow().position + jump;
        *bench.aircraft.borrow_mut() = Aircraft { position: believed, ..Aircraft::default() };
        bench.hear(LinkEvent::EstimatorReset { jump, detail: "height".into() });
        bench.wait(3.0);
        assert_eq!((bench.aircraft.borrow().position, bench.stage()), (believed, Stage::Flying(then)));
        assert_eq!(bench.dispatcher.details(EventKind::EstimatorReset), ["height"]);
        assert!(bench.dispatcher.details(EventKind::Restart).is_empty());
    }
}

#[test]
fn a_battery_level_that_stops_coming_is_no_longer_shown_and_sends_it_home() {
    let mut bench = Bench::working();
    bench.read_battery(3, |_| 0.8);
    assert_eq!(bench.report().battery, Some(0.8));
    bench.wait(5.0);
    assert_eq!((bench.report().battery, bench.stage()), (None, Stage::Flying(Duty::Return)));
    bench.read_battery(1, |_| 0.8);
    assert!(bench.order(Order::Resume).is_ok());
}

#[test]
fn an_outage_of_the_link_is_no_fault_of_the_battery() {
    let mut bench = Bench::working();
    bench.read_battery(3, |_| 0.8);
    bench.aircraft.borrow_mut().silent = true;
    bench.wait(8.0);
    bench.aircraft.borrow_mut().silent = false;
    bench.wait(1.0);
    bench.read_battery(8, |_| 0.8);
    assert!(bench.dispatcher.details(EventKind::Alarm).is_empty());
}

#[test]
fn sag_does_not_send_it_home_but_drain_does() {
    let mut bench = Bench::working();
    bench.read_battery(60, |t| 0.7 - 0.25 * (1.0 - (-t / 2.0).exp()));
    assert_eq!(bench.stage(), Stage::Flying(Duty::Monitor));
    bench.read_battery(70, |t| 0.45 - 0.003 * t);
    assert!(bench.failsafes()[0].starts_with("low battery"), "{:?}", bench.failsafes());
}
