//! Who on a shared link is taken for the vehicle, and how frames to several are signed.

use std::sync::mpsc::{Receiver, SyncSender, sync_channel};

use mavlink::Message;
use mavlink::dialects::common::{HEARTBEAT_DATA, MavAutopilot, MavMessage, MavType};

use super::bench::LIMITS;
use crate::vehicle::mavlink::codec::{self, Codec, Key, Packet};
use crate::vehicle::mavlink::router::Router;
use crate::vehicle::mavlink::session::Session;
use crate::vehicle::mavlink::transport::Arrival;
use crate::vehicle::{LinkEvent, Request};

fn add(router: &mut Router, system: Option<u8>, key: Option<Key>) -> (SyncSender<Request>, Receiver<LinkEvent>) {
    let ((requests, their_requests), (their_events, events)) = (sync_channel(8), sync_channel(64));
    router.add(Session::new(LIMITS, true), system, key, their_requests, their_events);
    (requests, events)
}

fn heartbeat(mut codec: Codec, component: u8, autopilot: MavAutopilot, mavtype: MavType) -> Packet {
    let frame =
        codec.encode(component, &MavMessage::HEARTBEAT(HEARTBEAT_DATA { autopilot, mavtype, ..Default::default() }));
    codec::datagram_packets(&frame).next().unwrap()
}

fn pass(router: &mut Router, packet: Packet) {
    router.receive(&Arrival::Packet { at: 0.0, from: None, packet: Box::new(packet) });
}

#[test]
fn only_a_multirotors_autopilot_captures_the_link() {
    use MavAutopilot::*;
    use MavType::*;
    let strangers = [
        (1, 100, MAV_AUTOPILOT_GENERIC, MAV_TYPE_CAMERA),
        (1, 154, MAV_AUTOPILOT_ARDUPILOTMEGA, MAV_TYPE_QUADROTOR),
        (1, 25, MAV_AUTOPILOT_GENERIC, MAV_TYPE_GIMBAL),
        (7, 1, MAV_AUTOPILOT_GENERIC, MAV_TYPE_CAMERA),
        (9, 1, MAV_AUTOPILOT_ARDUPILOTMEGA, MAV_TYPE_ANTENNA_TRACKER),
    ];
    let mut router = Router::default();
    let (_requests, events) = add(&mut router, None, None);
    for (system, component, autopilot, mavtype) in
        [&strangers[..], &[(1, 1, MAV_AUTOPILOT_PX4, MAV_TYPE_QUADROTOR)], &strangers].concat()
    {
        pass(&mut router, heartbeat(Codec::new(system, None), component, autopilot, mavtype));
    }
    let mut addressees = Vec::new();
    router.tick(0.0, |frame, _| {
        let messages = codec::datagram_packets(frame).filter_map(|packet| codec::decode(&packet));
        addressees.extend(messages.filter_map(|message| message.target_system_id().zip(message.target_component_id())));
    });
    assert!(!addressees.is_empty() && addressees.iter().all(|to| *to == (1, 1)), "{addressees:?}");
    let told = format!("{:?}", events.try_iter().collect::<Vec<_>>());
    assert!(told.contains("PX4 is on the link") && !told.contains("second vehicle"), "{told}");
}

#[test]
fn a_vehicle_whose_signing_clock_is_ahead_does_not_make_the_others_frames_look_replayed() {
    const SECRET: [u8; 32] = [0x11; 32];
    /// In units of 10 µs.
    const HALF_A_MINUTE: u64 = 3_000_000;
    let key = Key::from_hex("11".repeat(32).as_bytes());
    let mut router = Router::default();
    let _ends = [1, 2].map(|system| add(&mut router, Some(system), key));
    let beat =
        |system| heartbeat(Codec::new(system, key), 1, MavAutopilot::MAV_AUTOPILOT_PX4, MavType::MAV_TYPE_QUADROTOR);
    let Packet::V2(mut ahead) = beat(1) else { panic!("a signed frame is MAVLink 2") };
    let (stamp, mut signature) = (ahead.signature_timestamp() + HALF_A_MINUTE, [0; 6]);
    ahead.signature_timestamp_bytes_mut().copy_from_slice(&stamp.to_le_bytes()[..6]);
    ahead.calculate_signature(&SECRET, &mut signature);
    ahead.signature_value_mut().copy_from_slice(&signature);
    pass(&mut router, Packet::V2(ahead));
    pass(&mut router, beat(2));
    let (second_vehicle, mut trusted) = (Codec::new(2, key), Vec::new());
    router.tick(0.0, |frame, _| {
        trusted.extend(codec::datagram_packets(frame).map(|packet| second_vehicle.trusts(&packet)))
    });
    assert!(trusted.len() > 10 && trusted.iter().all(|is_trusted| *is_trusted), "{trusted:?}");
}
