//! Makes the checks on one vehicle without a run. It never asks the vehicle to move.

use super::{Checklist, PadHeight, Places};
use crate::actors::dispatcher::governor::within;
use crate::airspace::Rules;
use crate::geo::Geo;
use crate::mission::{Mission, Vehicle};
use crate::vehicle::{
    Advice, CameraRequest, Control, Envelope, Finding, Findings, Fitting, Grade, Link, LinkEvent, Request,
    SetpointLoss, Topic, Written,
};
use crate::vocabulary::{EventKind, Telemetry};

/// Findings reflect a request from this long after it, s.
const REFLECTED_AFTER: f64 = 1.0;

pub struct Inspector {
    link: Box<dyn Link>,
    control: Control,
    from_link: Findings,
    /// When those came, and when the link was last asked for something that bears on them.
    found_at: f64,
    asked_at: f64,
    home: Option<Geo>,
    latest: Option<Telemetry>,
    pad_height: PadHeight,
    battery: Option<f64>,
    envelope: Envelope,
    loss: Option<SetpointLoss>,
    /// The answer to the last write, or the link's reason for refusing it.
    written: Option<Result<Vec<Written>, String>>,
}

impl Inspector {
    pub fn new(now: f64, mission: &Mission, vehicle: &Vehicle, mut link: Box<dyn Link>) -> Self {
        link.request(now, Request::WatchOnly);
        if let Some(fitting) = Fitting::of(mission, vehicle) {
            link.request(now, Request::Camera(CameraRequest::Fit(fitting)));
        }
        Self {
            link,
            control: Control::Connecting,
            from_link: Findings::default(),
            found_at: f64::NEG_INFINITY,
            asked_at: f64::NEG_INFINITY,
            home: None,
            latest: None,
            pad_height: PadHeight::new(vehicle, mission.ground()),
            battery: None,
            envelope: Envelope::default(),
            loss: None,
            written: None,
        }
    }

    pub fn poll(&mut self, now: f64) {
        for event in self.link.poll(now) {
            match event {
                LinkEvent::Control { control, .. } => self.control = control,
                LinkEvent::Telemetry(measured) => self.measure(now, measured),
                LinkEvent::Home(home) => self.home = Some(home),
                LinkEvent::Battery(share) => self.battery = Some(share),
                LinkEvent::Envelope { envelope, .. } => self.envelope = envelope,
                LinkEvent::SetpointLoss(loss) => self.loss = Some(loss),
                LinkEvent::Findings(findings) => (self.from_link, self.found_at) = (findings, now),
                LinkEvent::Written(written) => (self.written, self.asked_at) = (Some(Ok(written)), now),
                LinkEvent::Refused(reason) => self.written = Some(Err(reason)),
                LinkEvent::Notice { kind: EventKind::Reboot, .. } => self.pad_height.reboot(),
                _ => {}
            }
        }
    }

    fn measure(&mut self, now: f64, mut measured: Telemetry) {
        if self.control != Control::Grounded {
            return;
        }
        if let Some(offset) = self.pad_height.stand(now, &mut measured) {
            self.link.request(now, Request::HeightOffset(offset));
        }
        self.latest = Some(measured);
    }

    pub fn home(&self) -> Option<Geo> {
        self.home
    }

    pub fn set_origin(&mut self, now: f64, origin: Geo) {
        self.link.request(now, Request::Origin(origin));
        self.asked_at = now;
    }

    fn is_armed(&self) -> bool {
        !matches!(self.control, Control::Connecting | Control::Grounded)
    }

    /// Whether waiting longer would change nothing.
    pub fn is_done(&self) -> bool {
        self.is_armed() || (self.from_link.complete && self.found_at >= self.asked_at + REFLECTED_AFTER)
    }

    pub fn write(&mut self, now: f64, advice: Vec<Advice>) {
        self.written = None;
        self.link.request(now, Request::Write(advice));
    }

    pub fn written(&self) -> Option<&Result<Vec<Written>, String>> {
        self.written.as_ref()
    }

    pub fn findings(&self, mission: &Mission, vehicle: &Vehicle) -> Vec<Finding> {
        if self.is_armed() && !vehicle.is_simulated() {
            return vec![Finding::fail(Topic::Position, "it is armed, or in the air", "land and disarm it first")];
        }
        let rules = Rules::new(mission);
        let checklist = Checklist {
            mission,
            rules: &rules,
            vehicle,
            places: &Places::new(mission, &rules, vehicle, None),
            from_link: &self.from_link,
            position: self.latest.map(|latest| latest.position),
            pad_height: &self.pad_height,
            battery: self.battery,
            limits: within(&vehicle.limits, &self.envelope),
            loss: self.loss.as_ref(),
        };
        let mut list = checklist.findings().list;
        let is_ready = self.from_link.complete && self.control != Control::Connecting;
        if !is_ready && list.iter().all(|finding| finding.grade != Grade::Fail) {
            let remedy = "check the vehicle's power and its `link`, and try again";
            list.push(Finding::fail(Topic::Link, "it did not get ready in time", remedy));
        }
        list
    }
}
