//! Alarms, batteries, jumps of the estimate and the telemetry rate, on both autopilots.

use super::bench::{BOTH, Bench, PAD};
use crate::geometry::Vec3;
use crate::vehicle::mavlink::autopilot::{Autopilot, Mode};
use crate::vehicle::mavlink::emulator::Fault;
use crate::vehicle::{Alarm, Control, Request};

#[test]
fn a_healthy_flight_over_a_lossy_link_raises_no_alarm() {
    for autopilot in BOTH {
        let mut bench = Bench::new(autopilot).with_radio(0.2, 0.08, 3).airborne();
        bench.set_off(8);
        bench.wait(60.0);
        assert!(!bench.told.contains("Alarm") && !bench.told.contains("EstimatorReset"), "{}", bench.told);
    }
}

#[test]
fn each_passing_fault_raises_its_own_alarm_and_clears_it() {
    let faults = [
        (Fault::NoGps(8.0), Alarm::Gps),
        (Fault::Glitch(8.0), Alarm::Estimator),
        (Fault::BatteryUnknown(8.0), Alarm::BatteryUnknown),
        (Fault::NoTransmitter(8.0), Alarm::Transmitter),
    ];
    for autopilot in BOTH {
        let mut bench = Bench::new(autopilot).airborne();
        bench.set("NAV_RCL_ACT", 0.0);
        bench.set("FS_THR_ENABLE", 0.0);
        for (fault, alarm) in faults {
            bench.firmware.inject(fault);
            bench.wait(4.0);
            assert_eq!(bench.alarms, [alarm].into(), "{autopilot}");
            bench.wait(9.0);
            assert_eq!((bench.alarms.len(), bench.control), (0, Control::Following), "{autopilot} {fault:?}");
        }
    }
}

#[test]
fn a_transmitter_that_was_never_on_is_not_lost() {
    let mut bench = Bench::new(Autopilot::Px4).connected();
    bench.firmware.inject(Fault::NoTransmitter(1e3));
    let mut bench = bench.airborne();
    bench.wait(5.0);
    assert!(!bench.told.contains("Alarm"), "{}", bench.told);
}

#[test]
fn a_low_voltage_that_keeps_our_mode_is_an_alarm_until_a_reboot() {
    for (autopilot, alarms) in
        [(Autopilot::Px4, &[Alarm::Battery][..]), (Autopilot::ArduCopter, &[Alarm::Failsafe, Alarm::Battery])]
    {
        let mut bench = Bench::new(autopilot).airborne();
        bench.firmware.inject(Fault::LowVoltage);
        bench.wait(2.0);
        assert!(bench.alarms.iter().eq(alarms) && bench.control == Control::Following, "{}", bench.told);
        assert!(bench.battery.unwrap() > 0.9);
        bench.firmware.inject(Fault::Reboot);
        bench.wait(15.0);
        assert!(bench.alarms.is_empty(), "{}", bench.told);
    }
}

#[test]
fn the_level_is_that_of_the_lowest_pack_and_none_is_told_while_unknown() {
    for autopilot in BOTH {
        let mut bench = Bench::new(autopilot).airborne();
        bench.firmware.inject(Fault::BatteryUnknown(6.0));
        bench.wait(1.0);
        bench.battery = None;
        bench.wait(4.0);
        assert_eq!(bench.battery, None);
        bench.firmware.inject(Fault::SecondBattery(0.15));
        bench.wait(3.0);
        assert_eq!(bench.battery, Some(0.15));
    }
}

#[test]
fn only_overruling_cancels_a_px4_failsafe() {
    let mut bench = Bench::new(Autopilot::Px4).airborne();
    bench.set_off(1);
    bench.wait(8.0);
    bench.firmware.home.x -= 100.0;
    bench.firmware.inject(Fault::NoTransmitter(1e3));
    bench.until(Control::Released);
    bench.request(Request::TakeControl);
    bench.wait(10.0);
    assert_eq!((bench.control, bench.firmware.mode), (Control::Released, Mode::Return));
    bench.was_told("failsafe is still active");
    bench.request(Request::Overrule);
    bench.until(Control::Following);
    assert_eq!(bench.alarms, [Alarm::Transmitter].into());
}

/// Hovers at 5 m through each jump in turn. Gives the bench, and the furthest that the vehicle really moved.
fn hover_through(autopilot: Autopilot, jumps: &[Vec3]) -> (Bench, f64) {
    let mut bench = Bench::new(autopilot).airborne();
    bench.wait(3.0);
    let (start, mut furthest) = (bench.position(), 0.0_f64);
    for jump in jumps {
        bench.firmware.inject(Fault::Jump(*jump));
        for _ in 0..250 {
            bench.step();
            furthest = furthest.max((bench.position() - start).norm());
        }
    }
    (bench, furthest)
}

#[test]
fn a_jump_of_the_estimate_never_moves_the_vehicle() {
    let (up, east) = (Vec3::z(), Vec3::x());
    let cases = [
        (vec![4.0 * up], Vec3::zeros()),
        (vec![0.8 * up], Vec3::zeros()),
        (vec![-2.0 * up], -2.0 * up),
        (vec![3.0 * east + 3.0 * up], 3.0 * east),
        (vec![4.0 * up, -4.0 * up], Vec3::zeros()),
        (vec![-4.0 * up, 6.0 * up], Vec3::zeros()),
    ];
    for autopilot in BOTH {
        for (jumps, shown) in &cases {
            let (bench, moved) = hover_through(autopilot, jumps);
            assert!(moved < 0.2, "{autopilot} moved {moved} m for {jumps:?}");
            assert!((bench.measured.last().unwrap().position - bench.position() - shown).norm() < 0.15, "{jumps:?}");
            assert_eq!(bench.told.matches("EstimatorReset").count(), jumps.len(), "{}", bench.told);
        }
    }
}

#[test]
fn a_plan_from_before_a_jump_is_not_flown_after_it() {
    let mut bench = Bench::new(Autopilot::Px4).airborne();
    let (hover, start) = (bench.set_off(0), bench.position());
    bench.firmware.inject(Fault::Jump(5.0 * Vec3::x()));
    while !bench.told.contains("EstimatorReset") {
        assert!(bench.now < hover.start_time() + 2.0);
        bench.step();
    }
    bench.request(Request::Follow(hover));
    bench.wait(4.0);
    assert!((bench.position() - start).norm() < 0.3);
}

#[test]
fn a_height_offset_makes_a_high_reading_true() {
    for autopilot in BOTH {
        let mut bench = Bench::new(autopilot).connected();
        bench.firmware.inject(Fault::Jump(5.0 * Vec3::z()));
        bench.wait(2.0);
        assert!((bench.measured.last().unwrap().position.z - 5.0).abs() < 0.1, "on the ground it shows as it is");
        bench.request(Request::HeightOffset(5.0));
        let mut bench = bench.airborne();
        let star = bench.set_off(1);
        bench.wait(star.duration() + 2.0);
        assert!((bench.position().z - PAD.z - 5.0).abs() < 0.2, "{}", bench.position());
    }
}

#[test]
fn the_rate_is_held_against_a_ground_station_and_told_of_where_it_cannot_be() {
    for autopilot in BOTH {
        let mut bench = Bench::new(autopilot).airborne();
        let before = bench.measured.len();
        bench.firmware.inject(Fault::StreamRate(4.0));
        bench.wait(40.0);
        assert!(
            bench.measured.len() - before > 40 * 48 && bench.alarms.is_empty(),
            "{}",
            bench.measured.len() - before
        );
        bench.firmware.inject(Fault::Throttle(4.0));
        bench.wait(6.0);
        assert_eq!(bench.alarms, [Alarm::TelemetryRate].into());
        bench.was_told(if autopilot == Autopilot::Px4 { "MAV_n_RATE" } else { "--streamrate=-1" });
        bench.firmware.inject(Fault::Throttle(0.0));
        bench.wait(6.0);
        assert!(bench.alarms.is_empty());
    }
}
