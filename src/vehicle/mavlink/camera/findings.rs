//! The preflight checks of the camera and its gimbal.

use std::f64::consts::PI;

use mavlink::dialects::common::GimbalManagerCapFlags;

use super::{Equipment, attitude, mount};
use crate::mission::Trigger;
use crate::vehicle::mavlink::autopilot::Autopilot;
use crate::vehicle::mavlink::observer::Observer;
use crate::vehicle::mavlink::parameters::Setting;
use crate::vehicle::{Finding, Findings, Topic};

/// How long a camera or a gimbal gets to make itself known, s.
const LISTENING_TIME: f64 = 3.0;
/// A gimbal's travel may fall short of the mission's by this much, rad.
const TRAVEL_SLACK: f64 = 0.02;
/// The values of `MNT_MODE_IN` with which PX4 takes the gimbal protocol v2.
const PX4_TAKES_V2: [f64; 2] = [0.0, 4.0];

impl Equipment {
    pub fn findings(&self, now: f64, vehicle: &Observer) -> Findings {
        if !self.parameters.are_read() || now < vehicle.met + LISTENING_TIME {
            return Findings::default();
        }
        let (name, has_position) = (self.shutter.name(), vehicle.lack_of_position(now).is_none());
        let camera = match (name, self.shutter.verdict()) {
            _ if !self.triggers() => None,
            (None, _) => Some(self.no_camera()),
            (Some(name), Some(Ok(lag))) => {
                Some(Finding::pass(Topic::Camera, format!("{name} took a picture {lag:.2} s after its trigger")))
            }
            (Some(name), Some(Err(why))) => Some(Finding::fail(
                Topic::Camera,
                format!("{name} took no picture: {why}"),
                "check its power, its card and its wiring; reboot the autopilot if its camera's parameters are new",
            )),
            (Some(_), None) if has_position && !vehicle.pulse.armed => return Findings::default(),
            (Some(name), None) => Some(Finding::warn(
                Topic::Camera,
                format!("{name} has not been tried"),
                "check again once the vehicle is disarmed and has a position",
            )),
        };
        Findings { list: camera.into_iter().chain(self.gimbal(now)).collect(), complete: true }
    }

    fn no_camera(&self) -> Finding {
        let name = self.parameters.name(Setting::Camera);
        let detail = format!("the autopilot has no camera ({name}), and none is on the link");
        let remedy =
            format!("set {name} and reboot, or set `trigger = \"payload\"` if a payload computer takes the pictures");
        match self.fitting.trigger {
            Trigger::Autopilot => Finding::fail(Topic::Camera, detail, remedy),
            _ => Finding::warn(Topic::Camera, format!("{detail}, so the pose alone earns a visit"), remedy),
        }
    }

    fn gimbal(&self, now: f64) -> Option<Finding> {
        let (topic, parameters, name) = (Topic::Gimbal, &self.parameters, self.parameters.name(Setting::Mount));
        if !self.fitting.camera.has_gimbal() {
            return None;
        }
        let takes_v2 = parameters.autopilot() != Autopilot::Px4
            || parameters.get(Setting::Mount).is_some_and(|mode| PX4_TAKES_V2.contains(&mode));
        Some(if !mount::is_configured(parameters) {
            let detail = format!("the autopilot drives no gimbal ({name})");
            let remedy = format!("set {name} and reboot, or give the mission's camera one `tilt` and no `pan`");
            match self.fitting.trigger {
                Trigger::Payload => Finding::pass(topic, format!("{detail}, so it is left to the payload computer")),
                Trigger::Auto if self.shutter.name().is_none() => Finding::warn(topic, detail, remedy),
                _ => Finding::fail(topic, detail, remedy),
            }
        } else if !takes_v2 {
            Finding::fail(
                topic,
                "PX4 does not take the gimbal protocol v2",
                format!("set {name} to 0 or 4, and reboot"),
            )
        } else if self.mount.heard.is_none_or(|heard| now - heard > mount::SILENT_AFTER) {
            let remedy = format!("check its power and its wiring; reboot the autopilot if {name} is new");
            Finding::fail(topic, "it does not report its attitude", remedy)
        } else if !self.mount.faults.is_empty() {
            let detail = format!("it reports: {}", mount::describe(self.mount.faults));
            Finding::fail(topic, detail, "free it, and switch it off and on")
        } else {
            self.travel()
        })
    }

    fn travel(&self) -> Finding {
        let (topic, camera, information) = (Topic::Gimbal, &self.fitting.camera, self.mount.information.as_ref());
        let told = information.map(|told| [told.pitch_min, told.pitch_max].map(f64::from));
        let Some([lowest, highest]) = attitude::servo_travel(&self.parameters).or(told) else {
            return Finding::pass(topic, "it reports its attitude, and does not tell how far it turns");
        };
        let has_yaw = GimbalManagerCapFlags::GIMBAL_MANAGER_CAP_FLAGS_HAS_YAW_AXIS;
        let pan = information
            .map(|told| f64::from(told.yaw_max - told.yaw_min) * f64::from(told.cap_flags.contains(has_yaw)));
        let tilts = format!("it tilts from {lowest:.2} to {highest:.2} rad");
        match pan.filter(|_| camera.pan) {
            Some(0.0) => Finding::fail(topic, "it cannot pan", "set `pan = false`, so that the vehicle turns instead"),
            Some(span) if span < 2.0 * PI - camera.fov[0] => {
                let detail = format!("it pans through only {span:.2} rad, so it misses targets behind the vehicle");
                Finding::warn(topic, detail, "set `pan = false`, so that the vehicle turns instead")
            }
            _ if lowest > camera.tilt[0] + TRAVEL_SLACK || highest < camera.tilt[1] - TRAVEL_SLACK => Finding::warn(
                topic,
                format!("{tilts}, which is less than the mission's `tilt`"),
                "narrow `tilt` to that",
            ),
            _ => Finding::pass(topic, tilts),
        }
    }
}
