use super::*;

#[test]
fn a_sortie_passes_through_each_stage() {
    let mut bench = Bench::parked("");
    bench.wait(5.0);
    assert!(!bench.was_asked(|request| matches!(request, Request::TakeOff { .. })), "it arms only on `start`");
    bench.order(Order::Start).unwrap();
    assert_eq!(bench.stage(), Stage::Arming { column: TOP, then: Duty::Transit });
    assert!(bench.was_asked(|request| matches!(request, Request::TakeOff { height: 10.0 })));
    bench.control(Control::TakingOff);
    bench.aircraft.borrow_mut().position = TOP;
    bench.control(Control::Following);
    bench.order(Order::Return).unwrap();
    assert_eq!(bench.stage(), Stage::ToldToLand { column: Some(TOP) });
    bench.control(Control::Landing);
    bench.control(Control::Grounded);
    let phases = ["standby", "takeoff", "transit", "returning", "landing", "landed"];
    assert_eq!(bench.dispatcher.details(EventKind::Phase), phases);
}

#[test]
fn without_its_column_a_take_off_is_given_up() {
    let mut bench = Bench::parked("");
    bench.loses_from_planner = |message| matches!(message, FromPlanner::Proposal(_));
    bench.order(Order::Start).unwrap();
    bench.wait(14.0);
    assert!(matches!(bench.stage(), Stage::AwaitingColumn { .. }));
    bench.wait(2.0);
    assert_eq!(bench.stage(), Stage::Parked);
    assert!(!bench.was_asked(|request| matches!(request, Request::TakeOff { .. })));
}

#[test]
fn a_hold_while_arming_calls_the_take_off_off() {
    let mut bench = Bench::parked("");
    bench.order(Order::Start).unwrap();
    bench.order(Order::Hold).unwrap();
    assert!(bench.was_asked(|request| matches!(request, Request::Land)));
    bench.hear(LinkEvent::Refused("called off".into()));
    assert_eq!(bench.stage(), Stage::Parked);
}

#[test]
fn a_pilot_keeps_control_until_resume() {
    let mut bench = Bench::hovering("");
    bench.control(Control::Released);
    assert!(bench.order(Order::Return).unwrap_err().contains("pilot"));
    assert!(!bench.was_asked(|_| true));
    bench.order(Order::Resume).unwrap();
    assert!(bench.was_asked(|request| matches!(request, Request::TakeControl)));
    bench.control(Control::Following);
    assert_eq!(bench.stage(), Stage::Flying(Duty::Transit));
}

#[test]
fn a_lost_vehicle_holds_when_found_unless_the_run_has_ended() {
    for (ending, then) in [(None, "hold"), (Some(Ending::Stopped), "landing")] {
        let mut bench = Bench::hovering("");
        bench.control(Control::Connecting);
        bench.dispatcher.give(Beacon { ending, ..Beacon::default() });
        bench.control(Control::Following);
        assert!(bench.dispatcher.details(EventKind::Phase).ends_with(&["lost", then]));
    }
}

#[test]
fn stale_telemetry_counts_as_lost() {
    let mut bench = Bench::hovering("");
    bench.aircraft.borrow_mut().silent = true;
    bench.wait(1.5);
    assert_eq!(bench.dispatcher.actor.phase(), Phase::Lost);
    bench.aircraft.borrow_mut().silent = false;
    bench.wait(0.1);
    assert_eq!(bench.dispatcher.actor.phase(), Phase::Transit);
}

#[test]
fn a_vehicle_that_cannot_track_is_held_and_then_released() {
    let mut bench = Bench::hovering("");
    bench.aircraft.borrow_mut().error = Vec3::x() * 7.0;
    bench.wait(9.0);
    assert_eq!((bench.stage(), bench.dispatcher.details(EventKind::Restart).len()), (Stage::Flying(Duty::Hold), 1));
    assert!(!bench.was_asked(|request| matches!(request, Request::Release)));
    bench.wait(2.0);
    assert!(bench.was_asked(|request| matches!(request, Request::Release)));
}
