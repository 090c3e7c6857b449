//! The checks on the ground, and `pad_height`.

use super::limits::flying_on;
use super::*;
use crate::airspace::band_tests::{over, sampled};
use crate::mission::KnownPad;
use crate::vehicle::{Finding, Findings, Grade, Topic};

const ENFORCE: &str = "safety.preflight = 'enforce'";

impl Bench {
    fn find(&mut self, list: Vec<Finding>, complete: bool) {
        self.hear(LinkEvent::Findings(Findings { list, complete }));
    }

    /// Not yet connected, with an autopilot that reads `error` too high.
    fn misreading(error: f64, change: impl FnOnce(&mut Mission)) -> Self {
        let mut mission = Mission::clone(&mission("", REAL));
        change(&mut mission);
        let bench = Self::unconnected(Arc::new(mission), Placement::WithGround);
        bench.aircraft.borrow_mut().error = Vec3::z() * error;
        bench
    }

    fn offset(&self) -> f64 {
        self.aircraft.borrow().offset
    }

    fn stand_at(&mut self, place: Vec3) {
        self.aircraft.borrow_mut().following = None;
        self.aircraft.borrow_mut().position = place;
        self.control(Control::Grounded);
        self.wait(2.0);
    }

    fn room(&mut self, setpoint_loss: Finding) -> Vec<Grade> {
        self.find(vec![setpoint_loss], true);
        let faults = &self.report().preflight.as_ref().unwrap().faults;
        faults.iter().filter(|fault| fault.topic == Topic::Room).map(|fault| fault.grade).collect()
    }
}

fn with_pad_height(mission: &mut Mission) {
    mission.vehicles[0].pad_height = Some(KnownPad { height: 0.0, earlier_reading: None });
}

#[test]
fn a_failure_refuses_start_only_where_that_is_enforced() {
    for head in ["", ENFORCE] {
        let mut bench = Bench::parked(head);
        for satellites in 1..4 {
            bench.find(vec![Finding::fail(Topic::Position, format!("{satellites} satellites"), "wait")], true);
        }
        let logged = bench.dispatcher.details(EventKind::Preflight);
        assert_eq!(logged, ["FAIL position: 1 satellites. Remedy: wait", "pass pad height: it reads 0.0 m on its pad"]);
        assert_eq!(bench.order(Order::Start).is_err_and(|why| why.contains("3 satellites")), head == ENFORCE);
    }
}

#[test]
fn enforced_checks_must_be_finished_and_a_warning_is_no_failure() {
    let mut bench = Bench::parked(ENFORCE);
    let warning = vec![Finding::warn(Topic::Transmitter, "none", "switch it on")];
    bench.find(warning.clone(), false);
    assert!(bench.order(Order::Start).is_err() && bench.report().phase == Phase::Connecting);
    bench.find(warning, true);
    assert_eq!(bench.report().phase, Phase::Standby);
    bench.order(Order::Start).unwrap();
}

#[test]
fn a_pad_that_reads_above_the_lowest_flight_less_the_margin_always_refuses() {
    // The target is 3 m up, and the margin is 1 m.
    for (reading, is_refused) in [(1.9, false), (2.1, true), (-8.0, false)] {
        let mut bench = Bench::misreading(reading, |mission| mission.targets[0].path.position.z = 3.0);
        bench.control(Control::Grounded);
        let answer = bench.order(Order::Start);
        assert_eq!(answer.is_err_and(|why| why.contains("target t") && why.contains("`pad_height = 2.1`")), is_refused);
    }
    let mut bench = Bench::misreading(9.5, |mission| mission.targets[0].path.position.z = 30.0);
    bench.control(Control::Grounded);
    assert!(bench.order(Order::Start).unwrap_err().contains("its start"));
}

#[test]
fn pad_height_is_measured_where_it_first_stands_and_nowhere_else() {
    let mut bench = Bench::misreading(12.0, with_pad_height);
    bench.stand_at(Vec3::zeros());
    assert_eq!(bench.offset(), 12.0);
    bench.aircraft.borrow_mut().error.z = 13.0;
    bench.wait(2.0);
    assert_eq!(bench.offset(), 13.0, "it follows the drift while it waits");
    let mut bench = bench.take_off();
    bench.stand_at(Vec3::new(30.0, 0.0, 4.0));
    assert_eq!((bench.offset(), bench.dispatcher.details(EventKind::PadHeight).len()), (13.0, 2));

    bench.aircraft.borrow_mut().offset = 0.0;
    bench.hear(LinkEvent::Notice { kind: EventKind::Reboot, detail: String::new() });
    bench.wait(2.0);
    assert!(bench.order(Order::Start).unwrap_err().contains("carry it back") && bench.offset() == 0.0);
    bench.stand_at(Vec3::zeros());
    assert!(bench.order(Order::Start).is_ok() && bench.offset() == 13.0);
}

#[test]
fn the_offset_survives_a_restart_in_flight_even_with_another_origin() {
    let at_altitude = |alt| Some(crate::geo::Geo { lat: 47.0, lon: 8.0, alt });
    let mut first = Bench::misreading(5.0, |mission| {
        with_pad_height(mission);
        mission.origin = at_altitude(400.0);
    });
    first.stand_at(Vec3::zeros());
    let reading = reading_in_event(first.dispatcher.details(EventKind::PadHeight)[0]);
    let mut second = Bench::misreading(3.0, |mission| {
        mission.vehicles[0].pad_height = Some(KnownPad { height: 0.0, earlier_reading: reading });
        mission.origin = at_altitude(402.0);
    });
    second.aircraft.borrow_mut().position = TOP;
    second.control(Control::Following);
    assert_eq!(second.report().latest.unwrap().position, TOP);
    assert_eq!(reading_in_event(second.dispatcher.details(EventKind::PadHeight)[0]), reading, "for the next restart");
    second.stand_at(Vec3::new(30.0, 0.0, 4.0));
    assert_eq!(second.offset(), 3.0);
}

#[test]
fn found_in_the_air_without_its_offset_it_only_comes_home() {
    let mut bench = Bench::misreading(0.0, with_pad_height);
    bench.aircraft.borrow_mut().position = TOP + Vec3::x() * 9.0;
    bench.control(Control::Following);
    bench.order(Order::Resume).unwrap();
    assert_eq!(bench.stage(), Stage::Flying(Duty::Return));
}

#[test]
fn the_stopping_distance_is_held_against_the_fence_and_the_others() {
    // The target is 30 m from the fence. It flies on for 16 m, or for 62 m.
    let fence = "airspace.fence = [[-60, -60], [60, -60], [60, 60], [-60, 60]]";
    let (good, poor) = (Finding::pass(Topic::SetpointLoss, ""), Finding::warn(Topic::SetpointLoss, "", ""));
    let mut bench = Bench::parked(fence);
    bench.hear(LinkEvent::SetpointLoss(flying_on(3.0)));
    assert_eq!(bench.room(poor), [Grade::Fail, Grade::Fail, Grade::Warn], "the fence, the others, the ground");
    bench.hear(LinkEvent::SetpointLoss(flying_on(0.5)));
    assert_eq!(bench.room(good.clone()), [Grade::Warn, Grade::Warn]);

    let mut bench = Bench::parked(&format!("{fence}\nairspace.separation = 17"));
    bench.hear(LinkEvent::SetpointLoss(flying_on(0.5)));
    assert_eq!(bench.room(good), [Grade::Warn]);
}

/// On a slope, with the pad 4 m above the origin and the target level with it.
fn on_a_slope(mission: &mut Mission) {
    mission.terrain = Some(over(sampled(10.0, |p| 4.0 - 0.5 * p.y), 5.0, None));
    mission.targets[0].path.position.z = 0.0;
}

#[test]
fn the_terrain_settles_a_pad_that_reads_high_and_never_lowers_a_flight() {
    for (error, offset, warns) in [(0.0, 0.0, false), (3.0, 3.0, false), (12.0, 12.0, true), (-12.0, 0.0, true)] {
        let mut bench = Bench::misreading(error, on_a_slope);
        bench.stand_at(Vec3::z() * 4.0);
        bench.find(Vec::new(), true);
        let faults = &bench.report().preflight.as_ref().unwrap().faults;
        assert_eq!((bench.offset(), faults.iter().any(|fault| fault.topic == Topic::PadHeight)), (offset, warns));
        bench.order(Order::Start).unwrap();
    }
}

#[test]
fn the_terrains_offset_survives_a_restart_in_flight() {
    let mut detail = {
        let mut first = Bench::misreading(3.0, on_a_slope);
        first.stand_at(Vec3::z() * 4.0);
        first.dispatcher.details(EventKind::PadHeight)[0].to_owned()
    };
    for _ in 0..2 {
        let mut next = Bench::misreading(3.0, |mission| {
            on_a_slope(mission);
            mission.vehicles[0].earlier_offset = offset_in_event(&detail);
        });
        next.aircraft.borrow_mut().position = TOP;
        next.control(Control::Following);
        assert_eq!(next.report().latest.unwrap().position, TOP);
        detail = next.dispatcher.details(EventKind::PadHeight)[0].to_owned();
    }
}
