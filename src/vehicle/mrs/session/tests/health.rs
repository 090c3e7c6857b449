use super::*;
use crate::vehicle::{Alarm, Envelope, Findings, Grade, Topic};

fn constraints() -> DynamicsConstraints {
    DynamicsConstraints {
        horizontal_speed: 10.0,
        horizontal_acceleration: 4.0,
        horizontal_jerk: 60.0,
        vertical_ascending_speed: 4.0,
        vertical_ascending_acceleration: 3.0,
        vertical_ascending_jerk: 20.0,
        vertical_descending_speed: 2.0,
        vertical_descending_acceleration: 2.0,
        vertical_descending_jerk: 40.0,
        heading_speed: 0.5,
        ..Default::default()
    }
}

impl Rig {
    fn hear(&mut self, heard: Heard) {
        self.session.hear(self.now, heard);
        self.pass(0.1);
    }

    fn hear_tracker(&mut self, avoiding_collision: bool) {
        let avoidance_active_uavs = vec!["uav2".into()];
        let on =
            MpcTrackerDiagnostics { collision_avoidance_active: true, avoidance_active_uavs, ..Default::default() };
        self.hear(Heard::Tracker(Box::new(MpcTrackerDiagnostics { avoiding_collision, ..on })));
    }

    fn hear_fix(&mut self, status: i8) {
        let status = NavSatStatus { status, ..Default::default() };
        self.hear(Heard::Fix(Box::new(NavSatFix { status, ..Default::default() })));
    }

    fn envelope(&self) -> Envelope {
        self.last(|event| if let LinkEvent::Envelope { envelope, .. } = event { Some(envelope) } else { None }).unwrap()
    }

    fn findings(&self) -> Findings {
        self.last(|event| if let LinkEvent::Findings(findings) = event { Some(findings) } else { None }).unwrap()
    }

    fn faults(&self, grade: Grade) -> Vec<(Topic, String)> {
        let list = self.findings().list.into_iter();
        list.filter(|finding| finding.grade == grade).map(|finding| (finding.topic, finding.detail)).collect()
    }

    /// Each alarm that began or ended, and whether it began.
    fn alarms(&self) -> Vec<(Alarm, bool)> {
        let change = |event: &LinkEvent| match event {
            LinkEvent::Alarm { alarm, .. } => Some((*alarm, true)),
            LinkEvent::Cleared(alarm) => Some((*alarm, false)),
            _ => None,
        };
        self.events.iter().filter_map(change).collect()
    }
}

#[test]
fn the_constraints_become_the_envelope_whenever_they_change() {
    let mut rig = Rig::grounded();
    rig.hear(Heard::Constraints(constraints()));
    rig.hear(Heard::Constraints(constraints()));
    let [v_max, climb_max, descent_max, a_max, j_max, heading_rate_max] = [9.0, 3.6, 1.8, 1.8, 18.0, 0.45].map(Some);
    assert_eq!(rig.envelope(), Envelope { v_max, climb_max, descent_max, a_max, j_max, heading_rate_max });
    rig.hear(Heard::Constraints(DynamicsConstraints {
        horizontal_speed: 1.0,
        heading_speed: f64::NAN,
        ..constraints()
    }));
    assert_eq!((rig.envelope().v_max, rig.envelope().heading_rate_max), (Some(0.9), None));
    assert_eq!(rig.events.iter().filter(|event| matches!(event, LinkEvent::Envelope { .. })).count(), 2);
}

#[test]
fn collision_avoidance_lowers_the_envelope_and_planning_follows_the_vehicle() {
    let mut rig = Rig::following();
    rig.hear(Heard::Constraints(constraints()));
    let Telemetry { position, .. } = rig.telemetry().unwrap();
    rig.ask(Request::Follow(Arc::new(Trajectory::hover(rig.now, position, 0.0))));
    rig.answer(Answer::Done);
    rig.hear_tracker(true);
    assert_eq!((rig.envelope().v_max, rig.divergence()), (Some(2.25), None));
    rig.odometry.pose.pose.position.z += 0.6;
    rig.pass(0.1);
    assert_eq!((rig.divergence(), rig.control()), (Some(None), Control::Following));
    rig.hear_tracker(false);
    assert_eq!(rig.envelope().v_max, Some(2.25));
    rig.pass(2.0);
    assert_eq!(rig.envelope().v_max, Some(9.0));
    let told = rig.events.iter().filter_map(|event| if let LinkEvent::Avoiding(is) = event { Some(*is) } else { None });
    assert_eq!(told.collect::<Vec<_>>(), [true, false]);
}

#[test]
fn what_failed_while_connecting_is_forgotten_on_connecting() {
    assert_eq!(Rig::grounded().faults(Grade::Fail), []);
}

#[test]
fn findings_are_complete_once_all_is_heard_or_given_up_on() {
    let mut rig = Rig::grounded();
    rig.hear(Heard::Constraints(constraints()));
    rig.hear_tracker(false);
    rig.pass(1.0);
    assert!(!rig.findings().complete, "the battery may yet be heard");
    rig.pass(10.0);
    assert!(rig.findings().complete && rig.faults(Grade::Fail).is_empty());
    let warnings = rig.faults(Grade::Warn);
    let [(Topic::Battery, _), (Topic::Limits, lowered), (Topic::Limits, avoidance)] = &warnings[..] else {
        panic!("{warnings:?}")
    };
    assert!(lowered.contains("lower descent_max from 3.00 to 1.80, j_max") && avoidance.contains("near uav2"));

    rig.now += 5.0;
    rig.events.extend(rig.session.poll(rig.now));
    assert!(matches!(rig.faults(Grade::Fail)[..], [(Topic::Link, _)]));
}

#[test]
fn a_lost_fix_is_an_alarm_unless_it_is_brief_or_the_estimator_does_without() {
    let mut rig = Rig::following();
    for (status, lasts) in [(-1, 0.5), (0, 0.5), (-1, 2.0), (0, 2.0)] {
        rig.hear_fix(status);
        rig.pass(lasts);
    }
    assert_eq!(rig.alarms(), [(Alarm::Gps, true), (Alarm::Gps, false)]);
    rig.odometry.header.frame_id = "uav1/vio_origin".into();
    rig.hear_fix(-1);
    rig.pass(2.0);
    assert_eq!(rig.alarms().len(), 2);
}

#[test]
fn the_emergency_controller_is_an_alarm_only_in_flight() {
    let mut rig = Rig::grounded();
    rig.diagnostics.active_controller = "EmergencyController".into();
    rig.pass(2.0);
    assert_eq!(rig.alarms(), []);
    rig.set(true, true, "LandoffTracker");
    rig.pass(1.0);
    assert_eq!(rig.alarms(), [(Alarm::Failsafe, true)]);
}

#[test]
fn slow_odometry_is_an_alarm() {
    let mut rig = Rig::following();
    for _ in 0..40 {
        rig.now += 0.2;
        rig.pass(0.01);
    }
    assert_eq!(rig.alarms(), [(Alarm::TelemetryRate, true)]);
}

#[test]
fn a_height_offset_applies_both_ways() {
    let mut rig = Rig::following();
    rig.ask(Request::HeightOffset(2.0));
    assert!(rig.telemetry().unwrap().position.z.abs() < 1e-3);
    rig.follow(20.0);
    let Call::Follow(_, sent) = rig.answer(Answer::Done) else { panic!("no trajectory") };
    assert!((sent.points[0].position.z - 5.0).abs() < 1e-3);
}
