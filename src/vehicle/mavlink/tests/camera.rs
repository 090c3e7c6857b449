//! Pointing the gimbal, taking pictures, and checking both before a flight.

use mavlink::dialects::common::MavMessage;

use super::bench::{BOTH, Bench, LIMITS, world};
use crate::geometry::{Vec3, wrap_angle};
use crate::mission::Trigger;
use crate::vehicle::mavlink::autopilot::Autopilot::{self, ArduCopter, Px4};
use crate::vehicle::mavlink::codec;
use crate::vehicle::mavlink::emulator::Fault;
use crate::vehicle::{CameraEvent, CameraRequest, Control, Exposure, Fitting, Grade, Request, Topic, turned};
use crate::vocabulary::{Axis, Camera};

const CAMERA: Camera = Camera { fov: [0.7, 0.5], tilt: [-1.57, 0.0], pan: true, stabilised: true, slew_rate: 1.5 };
const LEFT_AND_DOWN: Axis = Axis { azimuth: 1.0, elevation: -0.8, roll: 0.0 };

impl Bench {
    fn fitted(autopilot: Autopilot, parameters: &[(&str, f32)], fitting: Fitting) -> Self {
        let mut bench = Self::in_world(world(autopilot), LIMITS);
        parameters.iter().for_each(|(name, value)| bench.set(name, *value));
        bench.ask(CameraRequest::Fit(fitting));
        bench
    }

    fn with_camera(autopilot: Autopilot, parameters: &[(&str, f32)]) -> Self {
        Self::fitted(autopilot, parameters, Fitting { camera: CAMERA, trigger: Trigger::Auto })
    }

    fn ask(&mut self, request: CameraRequest) {
        self.request(Request::Camera(request));
    }

    fn looks(&self) -> Axis {
        let axis = |event: &CameraEvent| if let CameraEvent::Looks { axis, .. } = event { Some(*axis) } else { None };
        self.of_camera.iter().rev().find_map(axis).unwrap()
    }

    /// Triggers, and waits for the one answer.
    fn picture(&mut self, wanted: u64) -> Result<Exposure, String> {
        self.ask(CameraRequest::Trigger(wanted));
        self.wait(5.0);
        let mut answers = self.of_camera.iter().filter_map(|event| match event {
            CameraEvent::Answer { number, result } if *number == wanted => Some(result.clone()),
            _ => None,
        });
        let answer = answers.next().unwrap();
        assert_eq!(answers.next(), None);
        answer
    }

    fn grades(&mut self) -> [Option<Grade>; 2] {
        self.inspect();
        [Topic::Camera, Topic::Gimbal]
            .map(|topic| self.findings.list.iter().find(|finding| finding.topic == topic).map(|finding| finding.grade))
    }
}

fn apart(a: Axis, b: Axis) -> f64 {
    wrap_angle(a.azimuth - b.azimuth).abs().max((a.elevation - b.elevation).abs()).max((a.roll - b.roll).abs())
}

#[test]
fn every_kind_of_mount_is_pointed_and_read_against_the_horizon_while_the_vehicle_leans() {
    let mounts: [(_, &[_]); 4] =
        [(ArduCopter, &[]), (ArduCopter, &[("MNT1_TYPE", 1.0)]), (Px4, &[]), (Px4, &[("MNT_MODE_OUT", 0.0)])];
    for (autopilot, parameters) in mounts {
        let mut bench = Bench::with_camera(autopilot, parameters).airborne();
        bench.set_off(3);
        bench.ask(CameraRequest::Point(LEFT_AND_DOWN));
        bench.wait(0.3);
        assert!(apart(bench.looks(), LEFT_AND_DOWN) > 0.4, "it turns at a limited rate");
        bench.wait(1.5);
        let mut most_lean = 0f64;
        for _ in 0..50 {
            bench.wait(0.1);
            most_lean = most_lean.max((bench.firmware.attitude() * Vec3::z()).xy().norm());
            assert!(apart(bench.looks(), LEFT_AND_DOWN) < 0.08, "{autopilot} {parameters:?}: {:?}", bench.looks());
        }
        assert!(most_lean > 0.15 && apart(bench.firmware.payload.gimbal.axis, LEFT_AND_DOWN) < 0.02);
    }
}

#[test]
fn a_picture_is_confirmed_with_the_time_of_its_exposure() {
    for (autopilot, camera_speaks) in [(Px4, false), (ArduCopter, false), (Px4, true), (ArduCopter, true)] {
        let mut bench = Bench::with_camera(autopilot, &[]).with_radio(0.0, 0.05, 0);
        (bench.firmware.world.equipment.camera_speaks, bench.firmware.world.equipment.camera_delay) =
            (camera_speaks, 0.4);
        let mut bench = bench.airborne();
        let exposure = bench.picture(1).unwrap();
        let taken = &bench.firmware.payload.pictures;
        assert!((exposure.t - taken.last().unwrap().0).abs() < 0.05, "{autopilot}: {exposure:?} for {taken:?}");
        assert_eq!(exposure.image, Some(taken.len() as i64));
        let lag = |event: &CameraEvent| if let CameraEvent::Ready { lag } = event { Some(*lag) } else { None };
        assert!((bench.of_camera.iter().rev().find_map(lag).unwrap() - 0.47).abs() < 0.05);
    }
}

#[test]
fn a_lossy_link_never_confirms_a_picture_that_was_not_taken() {
    for autopilot in BOTH {
        let mut bench = Bench::with_camera(autopilot, &[]).with_radio(0.2, 0.02, 3).airborne();
        let confirmed: Vec<_> = (1..=20).filter_map(|number| bench.picture(number).ok()).collect();
        assert!((12..20).contains(&confirmed.len()), "{autopilot}: {}", confirmed.len());
        for Exposure { t, image } in confirmed {
            assert!((bench.firmware.payload.pictures[image.unwrap() as usize - 1].0 - t).abs() < 0.05);
        }
    }
}

#[test]
fn a_camera_that_refuses_or_falls_silent_says_so_and_recovers() {
    for autopilot in BOTH {
        let mut bench = Bench::with_camera(autopilot, &[]).airborne();
        bench.firmware.inject(Fault::CameraRefuses(4.0));
        assert_eq!(bench.picture(1), Err("the camera refuses (failed)".into()));
        bench.firmware.inject(Fault::CameraSilent(4.0));
        assert!(bench.picture(2).unwrap_err().contains("reported no picture"));
        assert!(bench.picture(3).is_ok());
        bench.firmware.inject(Fault::GimbalStuck(1.0));
        bench.wait(0.5);
        bench.was_told("the gimbal reports: motor error");
    }
}

#[test]
fn a_pilot_gets_the_gimbal_and_the_camera() {
    for autopilot in BOTH {
        let mut bench = Bench::with_camera(autopilot, &[]).airborne();
        bench.ask(CameraRequest::Point(LEFT_AND_DOWN));
        bench.wait(2.0);
        assert_eq!(bench.firmware.payload.holder, (245, 191));
        bench.firmware.inject(Fault::Takeover);
        bench.until(Control::Released);
        bench.wait(1.5);
        assert_eq!(bench.firmware.payload.holder, (0, 0));
        let (left_at, pictures) = (bench.firmware.payload.gimbal.wanted, bench.firmware.payload.pictures.len());
        bench.ask(CameraRequest::Point(Axis { azimuth: -2.0, ..LEFT_AND_DOWN }));
        assert!(bench.picture(1).is_err());
        assert_eq!((bench.firmware.payload.gimbal.wanted, bench.firmware.payload.pictures.len()), (left_at, pictures));
    }
}

#[test]
fn a_gimbal_that_another_station_takes_is_not_fought_over() {
    let mut bench = Bench::with_camera(ArduCopter, &[]).airborne();
    bench.ask(CameraRequest::Point(LEFT_AND_DOWN));
    bench.wait(2.0);
    bench.firmware.set_gimbal_holder((255, 190));
    bench.wait(0.2);
    bench.firmware.payload.gimbal.wanted = Axis::default();
    bench.wait(2.0);
    bench.was_told("system 255, component 190 has taken the gimbal");
    assert!(apart(bench.looks(), Axis::default()) < 0.01);
    bench.firmware.set_gimbal_holder((0, 0));
    bench.wait(2.0);
    assert!(apart(bench.looks(), LEFT_AND_DOWN) < 0.01);
}

#[test]
fn preflight_takes_one_picture_and_grades_what_it_finds() {
    use Grade::*;
    for autopilot in BOTH {
        let mut bench = Bench::with_camera(autopilot, &[]).connected();
        assert_eq!(bench.grades(), [Some(Pass); 2]);
        bench.wait(30.0);
        assert_eq!(bench.firmware.payload.pictures.len(), 1);

        for fault in [Fault::CameraRefuses(25.0), Fault::CameraSilent(25.0)] {
            let mut bench = Bench::with_camera(autopilot, &[]);
            bench.firmware.inject(fault);
            bench.firmware.inject(Fault::GimbalStuck(25.0));
            let mut bench = bench.connected();
            assert_eq!(bench.grades(), [Some(Fail); 2], "{autopilot} {fault:?}");
            bench.wait(40.0);
            assert_eq!(bench.grades(), [Some(Pass); 2], "{autopilot} {fault:?}");
        }

        let bare = [("CAM1_TYPE", 0.0), ("MNT1_TYPE", 0.0), ("TRIG_MODE", 0.0), ("MNT_MODE_IN", -1.0)];
        for (trigger, expected) in [
            (Trigger::Auto, [Some(Warn); 2]),
            (Trigger::Autopilot, [Some(Fail); 2]),
            (Trigger::Payload, [None, Some(Pass)]),
        ] {
            assert_eq!(
                Bench::fitted(autopilot, &bare, Fitting { camera: CAMERA, trigger }).connected().grades(),
                expected
            );
        }
    }
    let short_travel = [("MNT_MODE_OUT", 0.0), ("MNT_RANGE_PITCH", 90.0)];
    assert_eq!(Bench::with_camera(Px4, &short_travel).connected().grades(), [Some(Pass), Some(Warn)]);
}

#[test]
fn a_bolted_camera_is_read_from_the_lean() {
    let camera = Camera { tilt: [-1.0; 2], pan: false, stabilised: false, ..CAMERA };
    let mut bench = Bench::fitted(Px4, &[], Fitting { camera, trigger: Trigger::Auto }).airborne();
    bench.set_off(2);
    let mut furthest = 0f64;
    for _ in 0..40 {
        bench.wait(0.1);
        let (up, heading) = (bench.firmware.attitude() * Vec3::z(), bench.firmware.truth().heading);
        let truth = turned(camera.bolted(up, heading), -heading);
        assert!(apart(bench.looks(), truth) < 0.15, "{:?} for {truth:?}", bench.looks());
        furthest = furthest.max(apart(truth, Axis { elevation: -1.0, ..Axis::default() }));
    }
    assert!(furthest > 0.3, "{furthest}");
}

#[test]
fn ardupilots_own_report_of_a_picture_is_understood() {
    // A `CAMERA_FEEDBACK` of image 258 as pymavlink packs it, with its trailing zeros left out.
    let frame = [&[253, 42, 0, 0, 0, 1, 1, 180, 0, 0, 1][..], &[0; 39], &[2, 1, 122, 163]].concat();
    let heard: Vec<_> = codec::datagram_packets(&frame).filter_map(|packet| codec::decode(&packet)).collect();
    assert!(matches!(&heard[..], [MavMessage::CAMERA_IMAGE_CAPTURED(captured)] if captured.image_index == 258));
}
