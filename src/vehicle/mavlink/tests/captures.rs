//! Captures of real firmware, fed through the decoder and a session. They are not in the
//! repository: `SWOOP_TLOGS=FOLDER scripts/test --lib captures -- --ignored`.

use crate::geo::Geo;
use crate::trajectory::Limits;
use crate::vehicle::mavlink::codec;
use crate::vehicle::mavlink::session::Session;
use crate::vehicle::{Alarm, Control, LinkEvent, Request};

#[derive(Default)]
struct Replay {
    home: Option<Geo>,
    controls: Vec<(Control, String)>,
    notices: Vec<String>,
    batteries: Vec<f64>,
    positions: usize,
    highest: f64,
}

/// A `.tlog` is a Unix time in µs, 8 bytes big-endian, before each frame.
fn records(mut tlog: &[u8]) -> impl Iterator<Item = (f64, &[u8])> {
    std::iter::from_fn(move || {
        let (stamp, rest) = tlog.split_first_chunk()?;
        let overhead = if rest[0] == 0xfe { 8 } else { 12 + 13 * usize::from(rest[2] & 1) };
        let frame;
        (frame, tlog) = rest.split_at(usize::from(rest[1]) + overhead);
        Some((u64::from_be_bytes(*stamp) as f64 / 1e6, frame))
    })
}

/// The session only listens: the capture's own controller flew, so to us the flight is a stranger's.
fn replay(name: &str) -> Replay {
    let folder = std::env::var("SWOOP_TLOGS").expect("SWOOP_TLOGS must name the folder of captures");
    let tlog = std::fs::read(format!("{folder}/{name}")).unwrap();
    let mut session = Session::new(Limits::new(3.0, 1.5, 30.0, 1.0), true);
    let mut replay = Replay::default();
    let began = records(&tlog).next().unwrap().0;
    for (stamp, frame) in records(&tlog) {
        let now = stamp - began;
        for packet in codec::datagram_packets(frame).filter(|packet| packet.system_id() == 1) {
            let message =
                codec::decode(&packet).unwrap_or_else(|| panic!("message {} is unreadable", packet.message_id()));
            session.receive(now, &message);
        }
        session.tick(now);
        for event in std::mem::take(&mut session.out).events {
            match event {
                LinkEvent::Home(home) => {
                    replay.home = Some(home);
                    session.request(now, Request::Origin(home));
                }
                LinkEvent::Control { control, reason } => replay.controls.push((control, reason)),
                LinkEvent::Notice { detail, .. } => replay.notices.push(detail),
                LinkEvent::Battery(share) => replay.batteries.push(share),
                LinkEvent::Telemetry(measured) => {
                    assert!(measured.t <= now);
                    replay.positions += 1;
                    replay.highest = replay.highest.max(measured.position.z);
                }
                LinkEvent::Findings(_) | LinkEvent::Envelope { .. } | LinkEvent::SetpointLoss(_) => {}
                // PX4's capture ends with the loss of its setpoints.
                LinkEvent::Alarm { alarm: Alarm::Failsafe, .. } | LinkEvent::Cleared(Alarm::Failsafe) => {}
                other => panic!("{other:?}"),
            }
        }
    }
    replay
}

impl Replay {
    fn check(&self, autopilot: &str, lat: f64, lon: f64, positions: usize) {
        let home = self.home.unwrap();
        assert!((home.lat - lat).abs() < 2e-5 && (home.lon - lon).abs() < 2e-5, "{home:?}");
        assert_eq!(self.controls[0], (Control::Grounded, format!("{autopilot} is on the ground, disarmed")));
        assert_eq!(self.controls[1].0, Control::Released, "{:?}", self.controls);
        assert_eq!(self.controls.last().unwrap().0, Control::Released, "{:?}", self.controls);
        assert!((positions - 5..=positions).contains(&self.positions), "{}", self.positions);
        assert!((4.5..9.0).contains(&self.highest), "{}", self.highest);
        assert!(self.batteries[0] == 1.0 && *self.batteries.last().unwrap() < 1.0, "{:?}", self.batteries);
        assert!(
            !self.notices.iter().any(|notice| notice.contains("reboot") || notice.contains("jump")),
            "{:?}",
            self.notices
        );
    }
}

#[test]
#[ignore = "needs SWOOP_TLOGS"]
fn px4() {
    // Positions count from the first origin that follows a heartbeat.
    replay("px4.tlog").check("PX4", 45.467_114, -73.757_837, 1095);
}

#[test]
#[ignore = "needs SWOOP_TLOGS"]
fn arducopter() {
    let replay = replay("ardupilot.tlog");
    replay.check("ArduCopter", -35.363_262, 149.165_237, 1367);
    assert!(replay.notices.iter().any(|notice| notice == "Arm: Need Position Estimate"), "{:?}", replay.notices);
}
