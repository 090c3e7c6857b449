//! Each failsafe, judged by the log and by where the simulated vehicle really went.

use super::field::{Field, PAD, on_both};
use crate::support::wait_for;

#[test]
fn the_pilot_and_the_autopilots_failsafe_win() {
    on_both(|autopilot| {
        let mut field = Field::in_the_air(autopilot, &[], "");
        field.fault("takeover");
        field.event("takeover", "the pilot or the autopilot switched to");
        field.command("return");
        let piloted = field.wait_for_hover();
        assert!(["Position", "LOITER"].contains(&piloted.mode.as_str()), "{piloted:?}");
        assert!(field.watch(2).iter().all(|truth| truth.mode == piloted.mode));
        field.command("resume");
        field.event("phase", "monitoring");
        field.wait_for_visit();
        field.fault("failsafe");
        field.event("takeover", "an autopilot failsafe switched to R");
        field.event("phase", "landed");
        field.assert_landed_at(1, PAD);
    });
}

#[test]
fn stale_telemetry_and_a_lost_link_bring_it_to_rest() {
    on_both(|autopilot| {
        let is_px4 = autopilot == "px4";
        let mut field = Field::in_the_air(
            autopilot,
            &["--param", if is_px4 { "COM_OBL_RC_ACT=5" } else { "GUID_TIMEOUT=0.5" }],
            "",
        );
        field.fault("stale=1000");
        field.event("failsafe", "no telemetry");
        assert!(["Offboard", "GUIDED"].contains(&field.wait_for_hover().mode.as_str()));
        field.event("link_lost", "no position");
        field.fault("stale=0");
        field.event("phase", "hold");
        field.command("resume");
        field.wait_for_visit();
        field.fault("silence=1000");
        field.event("link_lost", "the link is lost");
        let left = field.wait_for_hover();
        field.fault("silence=0");
        field.event("phase", if is_px4 { "pilot" } else { "hold" });
        assert!(field.watch(2).iter().all(|truth| truth.distance(left.position) < 0.6), "it moved unasked");
        field.command("resume");
        field.wait_for_visit();
    });
}

#[test]
fn a_low_battery_or_spent_endurance_sends_it_home() {
    on_both(|autopilot| {
        let is_px4 = autopilot == "px4";
        let mut field = Field::in_the_air(autopilot, &[], if is_px4 { "" } else { "endurance = 40" });
        if is_px4 {
            field.fault("battery=0.19");
        }
        field.event("failsafe", if is_px4 { "low battery" } else { "endurance" });
        field.event("phase", "landed");
        field.assert_landed_at(1, PAD);
        let in_the_air = field.truth().iter().filter(|truth| truth.position[2] > 0.0).count() as f64 / 50.0;
        assert!(is_px4 || in_the_air < 40.0, "{in_the_air} s");
    });
}

#[test]
fn a_vehicle_that_cannot_track_holds_and_a_second_ctrl_c_leaves_it_to_the_autopilot() {
    on_both(|autopilot| {
        let mut field = Field::in_the_air(autopilot, &[], "[safety]\nrestart_error = 1.5\nmax_error = 1.5");
        field.fault("push=4");
        field.event("failsafe", "tracking error");
        field.fault("push=0");
        field.wait_for_hover();
        field.interrupt();
        field.event("phase", "returning");
        field.interrupt();
        field.exit_code();
        assert!(["Hold", "BRAKE"].contains(&field.wait_for_hover().mode.as_str()));
    });
}

#[test]
fn refused_arming_and_a_reboot_are_told_and_it_flies_again() {
    on_both(|autopilot| {
        let mut field = Field::on_the_ground(autopilot, &["--fault", "refuse-arming=1000"], "");
        field.command("start");
        field.event("autopilot", "Compass");
        assert!(field.scratch.read("run.err").contains("Compass"));
        field.fault("refuse-arming=0");
        field.event("phase", "monitoring");
        field.fault("reboot");
        field.event("reboot", "rebooted");
        field.event("phase", "landed");
        assert!(field.watch(2).iter().all(|truth| !truth.armed), "it armed again unasked");
        field.command("start");
        field.wait_for_visit();
        field.command("land");
        field.event("phase", "landed");
        let last = field.truth().pop().unwrap();
        assert!(!last.armed && last.position[2] == 0.0, "{last:?}");
    });
}

#[test]
fn it_does_not_arm_a_px4_that_would_fall_without_setpoints() {
    let mut field = Field::on_the_ground("px4", &["--param", "COM_OBL_RC_ACT=7"], "");
    field.command("start");
    field.event("refused", "stops its motors in the air");
    assert!(field.truth().iter().all(|truth| !truth.armed));
}

#[test]
fn after_its_process_is_killed_a_new_one_brings_it_home() {
    on_both(|autopilot| {
        let mut field = Field::in_the_air(autopilot, &[], "");
        field.run = None;
        field.wait_for_hover();
        field.fly(&field.mission(""));
        wait_for("the second run", || {
            (field.scratch.sql("flight.db", "SELECT run FROM runs").len() == 2).then_some(())
        });
        field.event("phase", if autopilot == "px4" { "pilot" } else { "hold" });
        field.command("resume");
        field.wait_for_visit();
        field.command("stop");
        assert_eq!(field.exit_code(), Some(0));
        field.assert_landed_at(1, PAD);
    });
}
