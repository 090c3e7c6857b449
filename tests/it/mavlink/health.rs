//! The autopilot's alarms and a crowded link, through the dispatcher to where the vehicle really went.

use super::field::{Field, PAD, on_both};
use crate::support::{free_port, udp_port, wait_for};

#[test]
fn a_height_reset_is_not_flown_off_and_a_low_voltage_sends_it_home() {
    on_both(|autopilot| {
        let mut field = Field::in_the_air(autopilot, &["--camera", "--new-names", "--fault", "stream-rate=4"], "");
        field.fault("jump-up=2.5");
        field.event("estimator_reset", "2.5 m up");
        field.wait_for_visit();
        assert!(field.watch(2).iter().all(|truth| truth.position[2] > 1.5), "it dived");
        field.fault("low-voltage");
        field.event("failsafe", "returning");
        field.event("phase", "landed");
        field.assert_landed_at(1, PAD);
        assert!(!field.has_logged("alarm", "telemetry") && !field.has_logged("takeover", ""));
    });
}

#[test]
fn a_resume_for_all_leaves_px4s_failsafe_alone() {
    let mut field = Field::in_the_air("px4", &[], "");
    field.fault("no-transmitter=1000");
    field.event("takeover", "an autopilot failsafe switched to Return");
    let taken_at = field.truth().len();
    field.command("resume");
    field.event("phase", "landed");
    assert!(field.truth()[taken_at..].iter().all(|truth| truth.mode == "Return"));
}

#[test]
fn a_restarted_swoop_finds_px4_over_udp_either_way_and_tcp() {
    let links =
        [format!("udpin:{}", udp_port()), format!("udpout:{}", udp_port()), format!("tcpin:127.0.0.1:{}", free_port())];
    for link in links {
        let mut field = Field::new();
        field.simulate("px4", &link, &["--warm-up", "0"]);
        for run in 1..=2 {
            field.run = None;
            field.fly(&field.mission(""));
            wait_for("the run", || (field.scratch.sql("flight.db", "SELECT run FROM runs").len() == run).then_some(()));
            field.event("phase", "standby");
        }
    }
}
