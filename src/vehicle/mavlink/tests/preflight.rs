//! The link's findings, and the writing of what they advise.

use super::bench::{BOTH, Bench, LIMITS, ORIGIN, world};
use crate::vehicle::mavlink::autopilot::Autopilot;
use crate::vehicle::mavlink::emulator::{Fault, Radio, World};
use crate::vehicle::mavlink::session::Session;
use crate::vehicle::{Advice, AfterLoss, Control, Request, Topic};

fn advice(bench: &mut Bench) -> Vec<Advice> {
    bench.inspect().into_iter().flat_map(|finding| finding.advice).collect()
}

#[test]
fn a_healthy_vehicle_fails_nothing_once_it_has_warmed_up() {
    for autopilot in BOTH {
        let mut bench = Bench::new(autopilot);
        assert_eq!(bench.failures(), []);
        assert!((8.0..12.0).contains(&bench.now), "complete after {} s", bench.now);
        assert!(bench.inspect().iter().all(|finding| finding.remedy.as_ref().is_some_and(|remedy| !remedy.is_empty())));
        assert_eq!(bench.commands, 0);
    }
}

#[test]
fn each_fault_fails_its_own_topic() {
    let faults = [
        (Fault::NoGps(1e3), Topic::Position),
        (Fault::Glitch(1e3), Topic::Estimator),
        (Fault::RefuseArming(1e3), Topic::Estimator),
        (Fault::BatteryUnknown(1e3), Topic::Battery),
        (Fault::Throttle(4.0), Topic::Link),
        (Fault::Silence(1e3), Topic::Link),
    ];
    for autopilot in BOTH {
        for (fault, topic) in faults {
            let mut bench = Bench::new(autopilot).connected();
            bench.firmware.inject(fault);
            bench.wait(8.0);
            assert_eq!(bench.failures(), [topic], "{autopilot} {fault:?}");
        }
    }
}

#[test]
fn with_nobody_there_the_findings_still_end() {
    let mut bench = Bench::new(Autopilot::Px4);
    bench.down = Radio::new(1.0, 0.0, 0);
    assert_eq!(bench.failures(), [Topic::Link]);
}

#[test]
fn px4s_stick_modes_fail_without_a_transmitter() {
    let mut bench = Bench::new(Autopilot::Px4).connected();
    bench.firmware.inject(Fault::NoTransmitter(1e3));
    assert_eq!(bench.failures(), [Topic::SetpointLoss]);
    assert_eq!(bench.loss.as_ref().unwrap().outcome, AfterLoss::Drifts);
    let advice = advice(&mut bench);
    bench.request(Request::Write(advice));
    assert_eq!(bench.failures(), []);
    assert_eq!(bench.loss.unwrap().outcome, AfterLoss::Hovers);
}

#[test]
fn without_a_transmitter_px4_stays_up_only_on_that_advice() {
    for (action, stays_up) in [(0.0, false), (5.0, true)] {
        let mut bench = Bench::new(Autopilot::Px4);
        bench.firmware.inject(Fault::NoTransmitter(1e3));
        bench.set("COM_OBL_RC_ACT", action);
        let mut bench = bench.airborne();
        bench.up = Radio::new(1.0, 0.0, 0);
        bench.wait(10.0);
        assert_eq!(bench.position().z > 4.0, stays_up);
    }
}

#[test]
fn advice_is_written_and_read_back_over_a_lossy_link() {
    let mut newer = World::renamed_parameters(Autopilot::Px4);
    newer.insert("MAN_OVERRIDE_SPD".into(), -1.0);
    let cases = [
        (world(Autopilot::Px4), &[("COM_RC_OVERRIDE", 1.0, 3.0), ("COM_OBL_RC_ACT", 0.0, 5.0)][..]),
        (
            World { parameters: newer, ..world(Autopilot::Px4) },
            &[("MAN_OVERRIDE_SPD", -1.0, 1.0), ("COM_OBL_RC_ACT", 0.0, 5.0)],
        ),
        (world(Autopilot::ArduCopter), &[("GUID_TIMEOUT", 3.0, 0.5)]),
    ];
    for (world, changes) in cases {
        let mut bench = Bench::in_world(world, LIMITS).with_radio(0.3, 0.1, 5).connected();
        let advised = advice(&mut bench);
        bench.request(Request::Write(advised));
        bench.wait(5.0);
        let written = bench.written.take().unwrap();
        let told =
            written.iter().map(|one| (one.advice.parameter.as_str(), one.advice.present, one.read_back.unwrap()));
        assert_eq!(told.collect::<Vec<_>>(), changes);
        assert!(changes.iter().all(|(name, _, new)| bench.firmware.world.parameters[*name] == *new));
        assert_eq!(advice(&mut bench), []);
    }
}

#[test]
fn a_write_that_does_not_arrive_is_not_called_done() {
    let mut bench = Bench::new(Autopilot::ArduCopter).connected();
    let advice = advice(&mut bench);
    bench.up = Radio::new(1.0, 0.0, 0);
    bench.request(Request::Write(advice));
    bench.wait(6.0);
    assert!(!bench.written.unwrap()[0].took());
}

#[test]
fn a_link_that_only_watches_leaves_a_vehicle_in_our_mode_alone() {
    let mut bench = Bench::new(Autopilot::ArduCopter).airborne();
    (bench.session, bench.control, bench.commands) = (Session::new(LIMITS, true), Control::Connecting, 0);
    bench.request(Request::WatchOnly);
    bench.request(Request::Origin(ORIGIN));
    bench.until(Control::Released);
    bench.request(Request::Overrule);
    bench.request(Request::Release);
    bench.inspect();
    assert_eq!(bench.commands, 0);
}

#[test]
fn nothing_is_written_in_the_air() {
    let mut bench = Bench::new(Autopilot::ArduCopter).connected();
    let advice = advice(&mut bench);
    let mut bench = bench.airborne();
    bench.request(Request::Write(advice));
    bench.wait(2.0);
    bench.was_told("cannot write parameters");
    assert_eq!(bench.firmware.world.parameters["GUID_TIMEOUT"], 3.0);
}
