//! Takes pictures, and matches the reports of them to their triggers.
//!
//! A camera that speaks MAVLink is asked itself, since only it knows whether a picture was taken.
//! Any other is triggered through the autopilot.

use mavlink::MessageData;
use mavlink::dialects::common::*;

use super::Component;
use super::attitude::stamp;
use crate::clock::Every;
use crate::vehicle::mavlink::autopilot::{Autopilot, Command};
use crate::vehicle::mavlink::codec;
use crate::vehicle::mavlink::observer::Observer;
use crate::vehicle::mavlink::outbox::{Outbox, is_for_us};
use crate::vehicle::mavlink::parameters::{Parameters, Setting};
use crate::vehicle::{CameraEvent, Control, Exposure, LinkEvent};

/// A trigger is sent up to this often, with this pause (s) beyond a round trip, until it is accepted.
const SENDS: u32 = 3;
const REPEAT: f64 = 0.15;
/// How long the report of a picture is waited for, s.
const ANSWER_TIMEOUT: f64 = 4.0;
/// From trigger to exposure: what is assumed at first, and the most that is allowed for, s.
const FIRST_LAG: f64 = 0.1;
const LONGEST_LAG: f64 = 1.5;
/// The weight of the newest picture in that.
const LAG_WEIGHT: f64 = 0.5;
/// How far the clocks may put an exposure before its own trigger, s.
const CLOCK_DOUBT: f64 = 0.1;
/// A test counts as failed after this many pictures, and is then repeated this seldom, s.
const TESTS: u32 = 2;
const TEST_AGAIN: f64 = 15.0;

/// A camera with a component id of its own.
struct Device {
    id: u8,
    /// None until it has said that it takes pictures.
    name: Option<String>,
    /// The run's clock less its own.
    clock: f64,
    ask: Every,
}

struct Open {
    /// None for a test.
    number: Option<u64>,
    sequence: u32,
    asked: f64,
    sent: Option<f64>,
    sends: u32,
    ack: Option<MavResult>,
}

#[derive(Default)]
pub struct Shutter {
    device: Option<Device>,
    /// Who is triggered, once that is known.
    taker: Option<Component>,
    open: Vec<Open>,
    sequence: u32,
    last_image: Option<i64>,
    lag: Option<f64>,
    /// What became of the last picture, test or not: its lag, or why it failed.
    last: Option<Result<f64, String>>,
    failures: u32,
    last_at: f64,
}

pub fn answer(number: u64, result: Result<Exposure, String>, out: &mut Outbox) {
    out.events.push(LinkEvent::Camera(CameraEvent::Answer { number, result }));
}

impl Shutter {
    /// None without a camera.
    pub fn name(&self) -> Option<String> {
        let device = self.device.as_ref().and_then(|device| device.name.clone());
        self.taker.map(|_| device.unwrap_or_else(|| "the autopilot's camera".into()))
    }

    /// None until a test has passed, or failed for good.
    pub fn verdict(&self) -> Option<&Result<f64, String>> {
        self.last.as_ref().filter(|last| last.is_ok() || self.failures >= TESTS)
    }

    /// Takes a picture unless the last one came out.
    pub fn test(&mut self, now: f64) {
        let is_due = self.verdict().is_none_or(|verdict| verdict.is_err() && now > self.last_at + TEST_AGAIN);
        if is_due && self.taker.is_some() && self.open.is_empty() {
            self.trigger(now, None);
        }
    }

    pub fn trigger(&mut self, now: f64, number: Option<u64>) {
        self.sequence += 1;
        self.open.push(Open { number, sequence: self.sequence, asked: now, sent: None, sends: 0, ack: None });
    }

    pub fn receive(
        &mut self,
        now: f64,
        from: Component,
        message: &MavMessage,
        vehicle: &Observer,
        parameters: &Parameters,
        out: &mut Outbox,
    ) {
        let left = now - vehicle.sync.delay();
        let exposed = |stamp: f64| match (from, &self.device) {
            _ if stamp <= 0.0 => left,
            (Component::Camera(_), Some(device)) => (stamp + device.clock).min(left),
            _ => vehicle.sync.run_time(now, stamp),
        };
        match (message, from) {
            (MavMessage::HEARTBEAT(beat), Component::Camera(id)) if beat.mavtype == MavType::MAV_TYPE_CAMERA => {
                self.device.get_or_insert(Device { id, name: None, clock: 0.0, ask: Every::new(1.0) });
            }
            (MavMessage::CAMERA_INFORMATION(information), Component::Camera(id)) => {
                if let Some(device) = self.device.as_mut().filter(|device| device.id == id) {
                    device.introduce(left, information);
                }
            }
            _ if Some(from) != self.taker => {}
            (MavMessage::COMMAND_ACK(ack), _) if is_for_us(ack) && ack.command == command(from, vehicle, 0).id => {
                if let Some(open) = self.open.iter_mut().find(|open| open.sent.is_some() && !open.is_accepted()) {
                    open.ack = Some(ack.result);
                }
            }
            // An autopilot numbers its cameras from 1, and triggers them all.
            (MavMessage::CAMERA_IMAGE_CAPTURED(captured), _)
                if from != Component::Autopilot || captured.camera_id <= 1 =>
            {
                let is_taken = captured.capture_result == MavBool::MAV_BOOL_TRUE;
                let image = is_taken.then_some(captured.image_index.into());
                self.hear_picture(now, exposed(stamp(captured.time_boot_ms)), image, out);
            }
            // With a wire from the camera's flash contact, PX4's own pulse is no picture yet.
            (MavMessage::CAMERA_TRIGGER(trigger), _)
                if parameters.get(Setting::CameraFeedback).is_none_or(|wired| wired == 0.0) =>
            {
                self.hear_picture(now, exposed(trigger.time_usec as f64 / 1e6), Some(trigger.seq.into()), out);
            }
            _ => {}
        }
    }

    /// Without an `image`, the camera says that it failed.
    fn hear_picture(&mut self, now: f64, t: f64, image: Option<i64>, out: &mut Outbox) {
        if image.is_some() && std::mem::replace(&mut self.last_image, image) == image {
            return;
        }
        // The trigger that fits best, so that a lost report does not shift all those after it.
        let expected = t - self.lag.unwrap_or(FIRST_LAG);
        let before = self.open.iter().enumerate().filter(|(_, open)| open.sends > 0 && open.asked <= t + CLOCK_DOUBT);
        let misfit = |open: &Open| (open.asked - expected).abs();
        let Some((index, _)) = before.min_by(|a, b| misfit(a.1).total_cmp(&misfit(b.1))) else { return };
        let open = self.open.remove(index);
        let exposure = image.map(|_| Exposure { t: t.max(open.asked), image });
        if let Some(exposure) = exposure.filter(|_| open.sends == 1) {
            let seen = (exposure.t - open.asked).min(LONGEST_LAG);
            let lag = *self.lag.insert(self.lag.map_or(seen, |lag| lag + LAG_WEIGHT * (seen - lag)));
            out.events.push(LinkEvent::Camera(CameraEvent::Ready { lag }));
        }
        self.conclude(now, &open, exposure.ok_or_else(|| "the camera says that the capture failed".into()), out);
    }

    fn conclude(&mut self, now: f64, open: &Open, result: Result<Exposure, String>, out: &mut Outbox) {
        self.failures = if result.is_ok() { 0 } else { self.failures + 1 };
        (self.last, self.last_at) = (Some(result.clone().map(|exposure| exposure.t - open.asked)), now);
        if let Some(number) = open.number {
            answer(number, result, out);
        }
    }

    pub fn tick(&mut self, now: f64, control: Control, vehicle: &Observer, parameters: &Parameters, out: &mut Outbox) {
        self.choose_taker(now, parameters, out);
        let pause = REPEAT + 2.0 * vehicle.sync.delay();
        for mut open in std::mem::take(&mut self.open) {
            let is_due = !open.is_accepted() && open.sent.is_none_or(|sent| now > sent + pause);
            let may_send = open.sends < SENDS && (open.number.is_none() || control == Control::Following);
            let failure = match (self.taker, open.ack) {
                (None, _) => Some("the autopilot has no camera".to_owned()),
                (Some(taker), _) if is_due && may_send => {
                    (open.sent, open.sends) = (Some(now), open.sends + 1);
                    out.command_to(taker, command(taker, vehicle, open.sequence));
                    None
                }
                (_, Some(result)) if is_due => {
                    let word = format!("{result:?}").trim_start_matches("MAV_RESULT_").replace('_', " ").to_lowercase();
                    Some(format!("the camera refuses ({word})"))
                }
                _ if now < open.asked + ANSWER_TIMEOUT => None,
                (_, Some(_)) => Some("the camera accepted the trigger, and reported no picture".into()),
                (_, None) => Some("the camera is silent".into()),
            };
            match failure {
                Some(why) => self.conclude(now, &open, Err(why), out),
                None => self.open.push(open),
            }
        }
    }

    fn choose_taker(&mut self, now: f64, parameters: &Parameters, out: &mut Outbox) {
        if let Some(device) = &mut self.device
            && device.ask.due(now)
        {
            out.command_to(Component::Camera(device.id), Command::request(CAMERA_INFORMATION_DATA::ID));
        }
        let device =
            self.device.as_ref().filter(|device| device.name.is_some()).map(|device| Component::Camera(device.id));
        let through_autopilot = parameters.get(Setting::Camera).is_some_and(|kind| kind > 0.0);
        let taker = device.or(through_autopilot.then_some(Component::Autopilot));
        if taker.is_some() && std::mem::replace(&mut self.taker, taker) != taker {
            (self.last, self.failures, self.last_image, self.lag) = (None, 0, None, None);
            self.open.retain(|open| open.number.is_some());
            out.events.push(LinkEvent::Camera(CameraEvent::Ready { lag: FIRST_LAG }));
        }
    }
}

impl Open {
    fn is_accepted(&self) -> bool {
        matches!(self.ack, Some(MavResult::MAV_RESULT_ACCEPTED | MavResult::MAV_RESULT_IN_PROGRESS))
    }
}

impl Device {
    /// `sent` is when the message left it.
    fn introduce(&mut self, sent: f64, information: &CAMERA_INFORMATION_DATA) {
        /// It is asked again this often, since its clock drifts and starts anew when it reboots, s.
        const REFRESH: f64 = 5.0;
        self.clock = sent - stamp(information.time_boot_ms);
        if self.name.is_none() && information.flags.contains(CameraCapFlags::CAMERA_CAP_FLAGS_CAPTURE_IMAGE) {
            let name = [information.vendor_name, information.model_name].map(|field| codec::text(&field)).join(" ");
            self.name = Some(format!("the camera `{}`", name.replace(char::is_control, " ").trim()));
            self.ask = Every::new(REFRESH);
        }
    }
}

/// One picture. PX4's trigger knows only the older command. A camera takes a repeated `sequence` only once.
fn command(taker: Component, vehicle: &Observer, sequence: u32) -> Command {
    match (taker, vehicle.autopilot) {
        (Component::Autopilot, Autopilot::Px4) => {
            Command::new(MavCmd::MAV_CMD_DO_DIGICAM_CONTROL, &[0.0, 0.0, 0.0, 0.0, 1.0])
        }
        _ => Command::new(MavCmd::MAV_CMD_IMAGE_START_CAPTURE, &[0.0, 0.0, 1.0, sequence as f32]),
    }
}
