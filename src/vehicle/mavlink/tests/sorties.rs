//! Every handshake and failsafe, on both autopilots.

use super::bench::{BOTH, Bench, LIMITS, ORIGIN, PAD};
use crate::geometry::Vec3;
use crate::trajectory::Trajectory;
use crate::vehicle::mavlink::autopilot::{Autopilot, Mode};
use crate::vehicle::mavlink::emulator::{Fault, Radio};
use crate::vehicle::mavlink::session::Session;
use crate::vehicle::{Control, Request};

#[test]
fn whole_sorties_survive_loss_and_delay() {
    for (autopilot, seed) in BOTH.into_iter().flat_map(|autopilot| (0..8).map(move |seed| (autopilot, seed))) {
        let mut bench = Bench::new(autopilot).with_radio(0.2, 0.08, seed).airborne();
        assert!((ORIGIN.to_local(bench.home.unwrap()) - PAD).norm() < 0.1);
        assert!((bench.position() - PAD - 5.0 * Vec3::z()).norm() < 0.6, "{}", bench.position());
        bench.was_told("if setpoints stop");
        let star = bench.set_off(3);
        bench.wait(star.duration() + 2.0);
        assert!((bench.position() - star.end().position).norm() < 0.3);
        bench.request(Request::Land);
        bench.until(Control::Grounded);
        assert!(bench.firmware.on_ground() && !bench.firmware.armed);
        assert!(!bench.told.contains("Released") && !bench.told.contains("Refused"), "{}", bench.told);
        assert!(bench.measured.is_sorted_by(|a, b| a.t < b.t));
        bench.request(Request::TakeOff { height: 3.0 });
        bench.until(Control::Following);
    }
}

#[test]
fn nothing_is_commanded_before_a_take_off_is_asked_for() {
    for autopilot in BOTH {
        let mut bench = Bench::new(autopilot).connected();
        bench.set_off(1);
        bench.wait(20.0);
        assert_eq!((bench.commands, bench.firmware.armed), (0, false));
    }
}

#[test]
fn the_correction_cuts_the_error_and_delay_does_not_add_to_it() {
    for autopilot in BOTH {
        let rmse = |corrected, delay| {
            let bench = Bench { session: Session::new(LIMITS, corrected), ..Bench::new(autopilot) };
            let mut bench = bench.with_radio(0.0, delay, 0).airborne();
            let star = bench.set_off(10);
            bench.errors(&star).0
        };
        let (plain, corrected, delayed) = (rmse(false, 0.0), rmse(true, 0.0), rmse(true, 0.1));
        assert!(corrected < 0.5 * plain && delayed < corrected + 0.03, "{autopilot}: {plain} {corrected} {delayed}");
    }
}

#[test]
fn a_new_origin_in_flight_moves_nothing() {
    for autopilot in BOTH {
        let mut bench = Bench::new(autopilot).airborne();
        let star = bench.set_off(4);
        bench.wait(12.0);
        bench.firmware.inject(Fault::MoveOrigin(25.0));
        assert!(bench.errors(&star).1 < 0.8);
        assert!((bench.position() - star.end().position).norm() < 0.3);
        bench.was_told("moved its local origin by 35.");
    }
}

#[test]
fn a_new_origin_is_found_when_its_announcement_is_lost() {
    let mut bench = Bench::new(Autopilot::Px4).airborne();
    let hover = Trajectory::hover(bench.now, bench.position(), 0.0);
    bench.firmware.inject(Fault::MoveOrigin(25.0));
    bench.firmware.inject(Fault::Silence(0.03));
    bench.wait(3.0);
    assert!(bench.errors(&hover).1 < 0.8);
    bench.was_told("OriginChanged");
}

#[test]
fn the_pilot_keeps_control_until_an_operator_asks_for_it() {
    for autopilot in BOTH {
        let mut bench = Bench::new(autopilot).airborne();
        bench.set_off(4);
        bench.wait(3.0);
        bench.firmware.inject(Fault::Takeover);
        bench.until(Control::Released);
        let commands = bench.commands;
        bench.set_off(1);
        bench.request(Request::Land);
        bench.request(Request::Release);
        bench.wait(10.0);
        assert_eq!((bench.commands, bench.firmware.mode), (commands, Mode::Piloted));
        let left_at = bench.position();
        bench.request(Request::TakeControl);
        bench.until(Control::Following);
        bench.wait(3.0);
        assert!(bench.firmware.mode == Mode::Ours && (bench.position() - left_at).norm() < 0.3);
    }
}

#[test]
fn a_pilot_who_switches_straight_back_is_not_fought() {
    let mut bench = Bench::new(Autopilot::Px4).airborne();
    bench.firmware.inject(Fault::Takeover);
    bench.until(Control::Released);
    bench.request(Request::TakeControl);
    while bench.firmware.mode != Mode::Ours {
        bench.step();
    }
    bench.firmware.inject(Fault::Takeover);
    bench.wait(10.0);
    assert_eq!((bench.control, bench.firmware.mode), (Control::Released, Mode::Piloted));
    bench.was_told("the autopilot stays in Position");
}

#[test]
fn an_autopilot_failsafe_is_left_to_run_its_course() {
    for autopilot in BOTH {
        let mut bench = Bench::new(autopilot).airborne();
        bench.firmware.inject(Fault::Failsafe);
        bench.until(Control::Released);
        bench.was_told("an autopilot failsafe switched to R");
        let commands = bench.commands;
        if autopilot == Autopilot::ArduCopter {
            bench.request(Request::TakeControl);
            bench.was_told("failsafe is still active");
        }
        bench.until(Control::Grounded);
        assert_eq!(bench.commands, commands);
    }
}

#[test]
fn after_a_lost_link_the_mode_decides_who_flies() {
    for (autopilot, after) in [(Autopilot::Px4, Control::Released), (Autopilot::ArduCopter, Control::Following)] {
        let mut bench = Bench::new(autopilot).airborne();
        bench.set_off(6);
        bench.wait(7.0);
        // It ends just after a heartbeat, so that positions are back long before the next one.
        bench.wait(bench.now.ceil() + 0.1 - bench.now);
        bench.firmware.inject(Fault::Silence(8.0));
        bench.until(Control::Connecting);
        bench.was_told("the link is lost");
        bench.wait(4.9);
        let found_at = bench.position();
        for _ in 0..50 {
            bench.wait(0.1);
            assert!((bench.position() - found_at).norm() < 0.3, "{autopilot} went back to its old trajectory");
        }
        assert_eq!(bench.control, after, "{}", bench.told);
    }
}

#[test]
fn px4_gets_no_setpoint_that_would_take_it_from_a_pilot_unseen() {
    let mut bench = Bench::new(Autopilot::Px4).airborne();
    (bench.up, bench.down) = (Radio::new(1.0, 0.0, 0), Radio::new(1.0, 0.0, 0));
    bench.wait(6.0);
    bench.up = Radio::new(0.0, 0.0, 0);
    for _ in 0..50 {
        bench.wait(0.1);
        assert_eq!(bench.firmware.mode, Mode::Piloted);
    }
}

#[test]
fn a_climb_counted_from_a_higher_home_is_cut_short() {
    let mut bench = Bench::new(Autopilot::ArduCopter).connected();
    bench.request(Request::TakeOff { height: 5.0 });
    while !bench.firmware.armed {
        bench.step();
    }
    bench.firmware.home.z += 15.0;
    bench.until(Control::Following);
    bench.wait(5.0);
    bench.was_told("climbed past");
    assert!(bench.position().z < 9.0, "{}", bench.position().z);
}

#[test]
fn the_stream_goes_on_without_telemetry() {
    for autopilot in BOTH {
        let mut bench = Bench::new(autopilot).airborne();
        let star = bench.set_off(1);
        bench.firmware.inject(Fault::Stale(10.0));
        bench.until(Control::Connecting);
        bench.was_told("sends no position");
        bench.until(Control::Following);
        assert!((bench.position() - star.end().position).norm() < 0.3);
    }
}

#[test]
fn the_first_word_of_a_lapse_names_the_position_even_over_a_slow_radio() {
    for autopilot in BOTH {
        let mut bench = Bench::new(autopilot).with_radio(0.0, 0.1, 0).airborne();
        bench.firmware.inject(Fault::Stale(10.0));
        bench.until(Control::Connecting);
        bench.was_told("sends no position");
    }
}

#[test]
fn a_rebooted_autopilot_is_met_anew_and_left_on_the_ground() {
    for autopilot in BOTH {
        let mut bench = Bench::new(autopilot).airborne();
        bench.set_off(1);
        bench.wait(6.0);
        bench.firmware.inject(Fault::Reboot);
        bench.wait(20.0);
        bench.was_told("has rebooted");
        assert_eq!((bench.control, bench.firmware.armed), (Control::Grounded, false));
        assert!((bench.measured.last().unwrap().position - bench.position()).norm() < 0.1);
        bench.request(Request::TakeOff { height: 3.0 });
        bench.until(Control::Following);
    }
}

#[test]
fn refused_arming_is_given_up_in_the_autopilots_words() {
    for autopilot in BOTH {
        let mut bench = Bench::new(autopilot).connected();
        bench.firmware.inject(Fault::RefuseArming(40.0));
        bench.request(Request::TakeOff { height: 5.0 });
        bench.until(Control::Grounded);
        let refusal = bench.told.lines().find(|line| line.contains("Refused")).unwrap();
        assert!(refusal.contains("refuses to arm") && refusal.contains("Compass"), "{refusal}");
        bench.wait(30.0);
        assert!(bench.firmware.took_off.is_none() && !bench.firmware.armed);
    }
}

#[test]
fn it_does_not_arm_unless_losing_setpoints_is_known_to_be_safe() {
    for (action, words) in
        [(Some(7.0), "stops its motors in the air"), (Some(2.0), "falls if"), (None, "cannot read COM_OBL_RC_ACT")]
    {
        let mut bench = Bench::new(Autopilot::Px4).connected();
        bench.firmware.world.parameters.remove("COM_OBL_RC_ACT");
        bench.firmware.world.parameters.extend(action.map(|action| ("COM_OBL_RC_ACT".to_owned(), action)));
        bench.request(Request::TakeOff { height: 5.0 });
        bench.until(Control::Grounded);
        bench.was_told(words);
        assert!(!bench.firmware.armed);
    }
}

#[test]
fn it_never_poses_as_a_ground_station_that_a_failsafe_watches_for() {
    let mut bench = Bench::new(Autopilot::Px4).connected();
    bench.firmware.world.parameters.insert("NAV_DLL_ACT".into(), 2.0);
    bench.firmware.inject(Fault::RefuseArming(60.0));
    bench.request(Request::TakeOff { height: 5.0 });
    bench.until(Control::Grounded);
    assert!(!bench.told.contains("Compass"), "{}", bench.told);
}

#[test]
fn a_released_vehicle_holds_by_itself() {
    for autopilot in BOTH {
        let mut bench = Bench::new(autopilot).airborne();
        bench.set_off(3);
        bench.wait(2.0);
        bench.request(Request::Release);
        bench.wait(0.2);
        assert!(bench.session.is_settled());
        bench.wait(5.0);
        assert_eq!((bench.control, bench.firmware.mode), (Control::Released, Mode::Hold));
    }
}

#[test]
fn a_restarted_process_finds_its_vehicle_in_the_air() {
    for (autopilot, found) in [(Autopilot::Px4, Control::Released), (Autopilot::ArduCopter, Control::Following)] {
        let mut bench = Bench::new(autopilot).airborne();
        bench.set_off(1);
        bench.wait(8.0);
        let left_at = bench.position();
        (bench.session, bench.control, bench.home) = (Session::new(LIMITS, true), Control::Connecting, None);
        bench.wait(4.0);
        assert!((ORIGIN.to_local(bench.home.unwrap()) - PAD).norm() < 0.1, "home is where it took off");
        bench.request(Request::Origin(ORIGIN));
        bench.until(found);
        bench.request(Request::TakeControl);
        bench.until(Control::Following);
        bench.wait(2.0);
        assert!((bench.position() - left_at).norm() < 0.3);
    }
}

#[test]
fn no_mode_is_commanded_blind() {
    for autopilot in BOTH {
        let mut bench = Bench::new(autopilot).airborne();
        bench.down = Radio::new(1.0, 0.0, 0);
        bench.firmware.inject(Fault::Takeover);
        bench.until(Control::Connecting);
        bench.request(Request::Land);
        bench.wait(10.0);
        bench.down = Radio::new(0.0, 0.0, 0);
        bench.until(Control::Released);
        bench.wait(5.0);
        assert_eq!(bench.firmware.mode, Mode::Piloted);
    }
}

#[test]
fn a_take_off_called_off_at_any_moment_ends_disarmed() {
    for (autopilot, after) in
        BOTH.into_iter().flat_map(|autopilot| (0..20).map(move |i| (autopilot, 0.25 * f64::from(i))))
    {
        let mut bench = Bench::new(autopilot).with_radio(0.0, 0.1, 0).connected();
        bench.wait(4.0);
        bench.request(Request::TakeOff { height: 5.0 });
        bench.wait(after);
        bench.request(Request::Land);
        bench.until(Control::Grounded);
        bench.wait(0.5);
        assert!(!bench.firmware.armed && bench.firmware.on_ground(), "{autopilot} after {after} s:\n{}", bench.told);
    }
}
