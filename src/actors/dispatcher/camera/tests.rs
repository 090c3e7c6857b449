//! The photographer on a simulated vehicle, which flies east along the x axis.

use std::sync::Arc;

use super::*;
use crate::actors::Sent;
use crate::actors::tests::{SIMULATED, mission};
use crate::trajectory::Limits;
use crate::vehicle::{LinkEvent, sim};
use crate::vocabulary::{Confirmation, Track};

const CAMERA: Camera = Camera { fov: [0.7, 0.5], tilt: [-1.57, 0.0], pan: true, stabilised: true, slew_rate: 1.5 };
const LIMITS: Limits = Limits::new(4.0, 2.0, 30.0, 0.75);

struct Flight {
    now: f64,
    photographer: Photographer,
    link: Box<dyn Link>,
    trajectory: Arc<Trajectory>,
    is_monitoring: bool,
    announced: Vec<Announcement>,
    pictures: Vec<Picture>,
    events: Vec<String>,
}

/// Beside where the vehicle is at `t`, on the left if `aside` is positive.
fn aim(target: &str, aside: f64, dwell: f64, t: f64) -> Aim {
    let track = Track::fixed(Vec3::new(4.0 * (t - 1.0), aside, -10.0));
    Aim { target: target.into(), track, from: t - dwell, t, until: t + 0.3 }
}

impl Flight {
    /// `has_camera` says whether the link has one.
    fn new(trigger: Trigger, has_camera: bool) -> Self {
        let mission = mission("", SIMULATED);
        let (mut link, fitting) = (sim::open(&mission.vehicles[0], &mission, 1), Fitting { camera: CAMERA, trigger });
        let trajectory =
            Arc::new(Trajectory::hover(0.0, Vec3::z() * 10.0, 0.0).moved_to(Vec3::new(200.0, 0.0, 10.0), &LIMITS));
        link.request(0.0, Request::Follow(trajectory.clone()));
        if has_camera {
            link.request(0.0, Request::Camera(CameraRequest::Fit(fitting)));
        }
        let (photographer, (announced, pictures, events)) =
            (Photographer::new("uav", fitting, false), Default::default());
        Self { now: 0.0, photographer, link, trajectory, is_monitoring: true, announced, pictures, events }
    }

    fn plan(&mut self, aims: &[Aim]) {
        self.photographer.plan(self.now, aims);
    }

    fn fly_until(&mut self, t: f64) {
        while self.now < t {
            self.now += TICK;
            for event in self.link.poll(self.now) {
                match event {
                    LinkEvent::Telemetry(telemetry) => self.photographer.measure(telemetry),
                    LinkEvent::Camera(event) => self.photographer.hear(event),
                    _ => {}
                }
            }
            let (mut out, flying) = (Out::default(), self.is_monitoring.then_some(&*self.trajectory));
            self.photographer.tick(self.now, flying, self.link.as_mut(), &mut out);
            for sent in out {
                match sent {
                    Sent::Message(FromDispatcher::Announcement(aim)) => self.announced.push(*aim),
                    Sent::Event(event) => self.events.push(event.detail),
                    other => panic!("{other:?}"),
                }
            }
            for picture in self.photographer.pictures() {
                if !self.pictures.contains(&picture) {
                    self.pictures.push(picture);
                }
            }
        }
    }

    fn confirm(&mut self, number: u64, t: Option<f64>, result: Result<Option<i64>, String>) {
        self.photographer.hear_payload(self.now, Receipt { number, t, result });
    }

    fn confirmations(&self) -> Vec<Confirmation> {
        self.pictures.iter().map(|picture| picture.confirmation).collect()
    }
}

fn off_axis(picture: &Picture, aim: &Aim) -> f64 {
    let [across, up] = picture.axis.angles_to(aim.track.position_at(picture.t) - picture.position);
    across.hypot(up)
}

#[test]
fn each_picture_is_exposed_on_time_and_on_target_after_its_dwell() {
    let (mut flight, aims) =
        (Flight::new(Trigger::Auto, true), [aim("a", 20.0, 0.0, 4.0), aim("b", -15.0, 14.0, 22.0)]);
    flight.plan(&aims);
    flight.fly_until(4.0);
    // A plan that was made before the trigger still holds the first.
    flight.plan(&aims);
    flight.fly_until(25.0);
    assert_eq!(flight.confirmations(), [Confirmation::Confirmed; 2]);
    for (picture, aim) in flight.pictures.iter().zip(&aims) {
        assert!((0.0..0.03).contains(&(picture.t - aim.t)) && off_axis(picture, aim) < 0.02, "{picture:?}");
        assert!(picture.aimed_since <= aim.from, "{picture:?}");
        assert!((picture.position - flight.trajectory.position_at(picture.t)).norm() < 0.2);
    }
    assert!(flight.pictures[1].aimed_since > 4.4, "the gimbal had to turn first");
    let notices: Vec<_> = flight.announced.iter().map(|aim| (aim.number, aim.notice.round())).collect();
    assert_eq!((notices, flight.events.len()), (vec![(1, 4.0), (2, 20.0), (1, 1.0), (2, 1.0)], 0));
}

#[test]
fn a_picture_waits_for_the_gimbal_and_tells_where_that_really_looked() {
    let late = Aim { until: 8.0, ..aim("b", -20.0, 0.0, 5.0) };
    for (second, is_framed) in [(late, true), (aim("b", -20.0, 0.0, 5.0), false)] {
        let mut flight = Flight::new(Trigger::Auto, true);
        flight.plan(&[aim("a", 20.0, 0.0, 4.0), second.clone()]);
        flight.fly_until(10.0);
        let picture = &flight.pictures[1];
        let sight = second.track.position_at(picture.t) - picture.position;
        assert_eq!(CAMERA.frames(sight, &picture.axis), is_framed, "{picture:?}");
        assert!(picture.t > 5.2 && picture.t <= second.until);
    }
}

#[test]
fn an_announcement_keeps_its_number_when_it_moves_and_is_called_off_by_a_hold() {
    let mut flight = Flight::new(Trigger::Auto, true);
    for (now, t) in [(1.0, 6.0), (2.0, 6.01), (3.0, 6.5)] {
        flight.plan(&[Aim { t, ..aim("a", 20.0, 0.0, 6.0) }]);
        flight.fly_until(now);
    }
    flight.is_monitoring = false;
    flight.fly_until(10.0);
    let told: Vec<_> = flight.announced.iter().map(|aim| (aim.number, aim.t, aim.axis.is_some())).collect();
    assert_eq!(told, [(1, 6.0, true), (1, 6.5, true), (1, 6.5, false)]);
    assert!(flight.pictures.is_empty());
}

#[test]
fn once_a_payload_computer_has_answered_only_its_pictures_count() {
    use Confirmation::*;
    let mut flight = Flight::new(Trigger::Auto, false);
    flight.plan(&[3.0, 7.0, 11.0, 19.0, 23.0].map(|t| aim(&format!("at {t}"), 20.0, 0.0, t)));
    flight.confirm(99, None, Ok(None));
    flight.fly_until(7.6);
    flight.confirm(2, Some(7.25), Ok(Some(41)));
    flight.fly_until(19.2);
    flight.confirm(4, None, Err("card full".into()));
    flight.fly_until(20.0);
    assert!(flight.photographer.alarm().unwrap().contains("card full"));
    flight.fly_until(22.0);
    flight.confirm(5, None, Ok(None));
    flight.fly_until(30.0);
    assert_eq!(flight.confirmations(), [Unavailable, Confirmed, Missing, Missing, Confirmed]);
    assert_eq!((flight.pictures[1].t, flight.pictures[1].image), (7.25, Some(41)));
    assert!(flight.pictures[4].t < 22.1, "it was confirmed before it was due, so it was taken early");
    assert_eq!((flight.events.len(), flight.photographer.alarm()), (3, None), "{:?}", flight.events);
}

#[test]
fn a_mission_that_names_who_takes_the_pictures_gets_none_without_them() {
    for (trigger, has_camera) in [(Trigger::Autopilot, false), (Trigger::Payload, true)] {
        let mut flight = Flight::new(trigger, has_camera);
        flight.plan(&[aim("a", 20.0, 0.0, 3.0)]);
        flight.fly_until(10.0);
        assert_eq!(flight.confirmations(), [Confirmation::Missing]);
        assert!(flight.events[0].starts_with("no picture of a: "));
    }
}
