//! From the ground to the ground, over each kind of link.

use super::field::{Field, PAD, VEHICLE, on_both};
use crate::support::{Scratch, free_port, udp_port, wait_for};

fn assert_tracked_well(field: &Field) {
    for vehicle in field.scratch.json(&["log", "rmse", "flight.db", "--json"]).as_array().unwrap() {
        assert!(vehicle["total"].as_f64().unwrap() < 0.5 && vehicle["samples"].as_u64().unwrap() > 100, "{vehicle}");
    }
}

#[test]
fn a_signed_sortie_over_lossy_udp_with_a_new_origin_in_flight() {
    on_both(|autopilot| {
        let mut field = Field::new();
        field.scratch.write("key", "5e".repeat(32));
        let flags = ["--loss", "0.1", "--delay", "0.05", "--signing-key-file", "key", "--fault", "move-origin=40@8"];
        field.simulate(autopilot, &format!("udpout:{}", udp_port()), &flags);
        field.fly(&format!("duration = 12\n{}", field.mission("signing_key_file = \"key\"")));
        field.event("phase", "standby");
        assert!(field.watch(2).iter().all(|truth| !truth.armed), "it armed before `start`");
        field.command("start");
        assert_eq!(field.exit_code(), Some(0));
        field.assert_landed_at(1, PAD);
        assert!(
            field.has_logged("origin_changed", "56.") && field.scratch.read("run.err").contains("if setpoints stop")
        );
        assert!(field.visits() >= 2);
        assert_tracked_well(&field);
    });
}

#[test]
fn over_tcp_it_reconnects_and_obeys_the_terminal() {
    on_both(|autopilot| {
        let (mut field, link) = (Field::new(), format!("tcpin:127.0.0.1:{}", free_port()));
        field.simulate(autopilot, &link, &[]);
        field.fly(&field.mission(""));
        field.event("phase", "standby");
        field.sim = None;
        field.event("link_lost", "the link is lost");
        field.simulate(autopilot, &link, &[]);
        field.event("phase", "standby");
        field.command("start");
        field.wait_for_visit();
        field.command("hold");
        field.wait_for_hover();
        field.command("resume");
        field.wait_for_visit();
        field.command("stop");
        assert_eq!(field.exit_code(), Some(0));
        field.assert_landed_at(1, PAD);
    });
}

#[test]
fn over_a_serial_port_ctrl_c_brings_it_home() {
    on_both(|autopilot| {
        let mut field = Field::new();
        field.simulate(autopilot, "pty", &[]);
        field.fly(&field.mission(""));
        field.event("phase", "standby");
        field.command("start");
        field.wait_for_visit();
        field.interrupt();
        field.event("phase", "returning");
        field.exit_code();
        field.assert_landed_at(1, PAD);
    });
}

#[test]
fn two_vehicles_share_a_port_and_a_frame() {
    let mut field = Field::new();
    let flags = ["--vehicles", "2", "--spacing", "20", "--origin", "-35,149,580"];
    field.simulate("px4", &format!("udpin:{}", udp_port()), &flags);
    let vehicle =
        |id: u8| format!("[[vehicles]]\nid = \"uav{id}\"\nlink = \"{}\"\nsystem_id = {id}\n{VEHICLE}", field.link);
    // 5.55 m north of the first pad, and 5.55 m south of the second.
    let targets = "[[targets]]\nid = \"a\"\nlat = -34.99995\nlon = 149.0\nalt = 583\n\
                   [[targets]]\nid = \"b\"\nlat = -35.00005\nlon = 149.000219\nalt = 583\n";
    field.fly(&format!("duration = 6\n{}{}{targets}", vehicle(1), vehicle(2)));
    field.event("phase", "standby");
    field.event("phase", "standby");
    field.command("start");
    assert_eq!(field.exit_code(), Some(0));
    let truth = field.truth();
    for (system, pad, target) in [(1, PAD, [0.0, 5.55, 3.0]), (2, [20.0, 0.0, 0.0], [20.0, -5.55, 3.0])] {
        field.assert_landed_at(system, pad);
        assert!(truth.iter().any(|truth| truth.system == system && truth.distance(target) < 1.2), "{system}");
    }
    assert_tracked_well(&field);
}

#[test]
fn it_will_not_guess_which_of_two_vehicles_is_meant() {
    let mut field = Field::on_the_ground("arducopter", &["--vehicles", "2"], "");
    field.command("start");
    field.event("refused", "set `system_id`");
    assert!(field.truth().iter().all(|truth| !truth.armed));
}

#[test]
fn a_vehicle_with_another_key_is_ignored() {
    let mut field = Field::new();
    field.scratch.write("ours", "01".repeat(32));
    field.scratch.write("theirs", "02".repeat(32));
    field.simulate("px4", &format!("udpout:{}", udp_port()), &["--signing-key-file", "theirs"]);
    field.fly(&field.mission("signing_key_file = \"ours\""));
    field.event("link", "does not sign with this vehicle's key");
    field.watch(3);
    assert!(!field.has_logged("phase", "standby"));
}

#[test]
fn bad_links_and_keys_are_named() {
    let scratch = Scratch::new();
    scratch.write("key", "too short");
    assert!(scratch.fails(2, &["sim", "--signing-key-file", "key"]).contains("64 hexadecimal digits"));
    assert!(scratch.fails(2, &["sim", "--fault", "fire"]).contains("none of takeover"));
    assert!(scratch.fails(2, &["sim", "--link", "pty", "--fault", "reboot:2"]).contains("no system 2"));
    assert!(scratch.fails(2, &["sim", "--param", "GUID_TIMEOUT=1"]).contains("COM_OF_LOSS_T"));
    let link = format!("udpin:{}", udp_port());
    let _first = scratch.spawn("first", &["sim", "--link", &link]);
    wait_for("the simulator", || scratch.read("first.out").contains("link").then_some(()));
    assert!(scratch.fails(1, &["sim", "--link", &link]).contains("cannot listen on UDP"));
}
