//! Carries out the planner's aims: announces each, points the gimbal, triggers the camera, and
//! reports the picture with the pose that was measured. The reward state judges it.

mod aims;
mod poses;
mod shots;
#[cfg(test)]
mod tests;

use self::aims::{Aims, Numbered};
use self::poses::Poses;
use self::shots::{Outcome, Shot, Taker};
use super::Out;
use crate::actors::messages::FromDispatcher;
use crate::clock::{Every, TICK};
use crate::geometry::Vec3;
use crate::mission::Trigger;
use crate::operator::{Announcement, Looking, Receipt};
use crate::trajectory::Trajectory;
use crate::vehicle::{CameraEvent, CameraRequest, Exposure, Fitting, Link, Request, turned};
use crate::vocabulary::{Aim, Axis, Camera, EventKind, Picture, Telemetry};

/// A gimbal that follows a target is pointed this far ahead, for the time that its commands take, s.
const LEAD: f64 = 0.1;
/// Poses are kept for this long before now, and before the beginning of a dwell, s.
const MEMORY: f64 = 10.0;
/// A picture is in the reports of this long, since some may be lost, s.
const REPEATED_FOR: f64 = 2.0;
/// Announcements are repeated this often where they can be lost, s.
const REPEAT_PERIOD: f64 = 0.5;

pub struct Photographer {
    vehicle: String,
    camera: Camera,
    trigger: Trigger,
    taker: Taker,
    aims: Aims,
    shots: Vec<Shot>,
    poses: Poses,
    /// Where the gimbal is told to look, with the azimuth from the heading.
    pointing: Axis,
    holds_gimbal: bool,
    /// Each with the time at which it was settled.
    pictures: Vec<(f64, Picture)>,
    /// Why the last picture failed, if it did.
    failure: Option<String>,
    repeats: Option<Every>,
}

impl Photographer {
    /// `is_remote` says that messages to the ground can be lost.
    pub fn new(vehicle: &str, Fitting { camera, trigger }: Fitting, is_remote: bool) -> Self {
        Self {
            vehicle: vehicle.to_owned(),
            camera,
            trigger,
            taker: Taker::at_first(trigger),
            aims: Aims::default(),
            shots: Vec::new(),
            poses: Poses::default(),
            pointing: camera.pointing(Vec3::x(), 0.0),
            holds_gimbal: false,
            pictures: Vec::new(),
            failure: None,
            repeats: is_remote.then(|| Every::new(REPEAT_PERIOD)),
        }
    }

    /// These replace all that are not yet triggered.
    pub fn plan(&mut self, now: f64, aims: &[Aim]) {
        self.aims.replace(now, aims);
    }

    pub fn measure(&mut self, telemetry: Telemetry) {
        self.poses.measure(telemetry);
    }

    pub fn hear(&mut self, event: CameraEvent) {
        match event {
            CameraEvent::Ready { lag } if self.trigger != Trigger::Payload => self.taker = Taker::Link { lag },
            CameraEvent::Ready { .. } => {}
            CameraEvent::Looks { t, axis } => self.poses.report(t, axis),
            CameraEvent::Answer { number, result } => self.answer(number, |_| result),
        }
    }

    /// A payload computer has no say over pictures that the link takes.
    pub fn hear_payload(&mut self, now: f64, Receipt { number, t, result }: Receipt) {
        if !matches!(self.taker, Taker::Payload | Taker::Unknown) || !self.aims.has_issued(number) {
            return;
        }
        self.taker = Taker::Payload;
        // It may have taken the picture early.
        self.shots.extend(self.aims.take(number).map(|aim| Shot { number, due: aim.t.min(now), aim, answer: None }));
        self.answer(number, |due| match result {
            Ok(image) => Ok(Exposure { t: t.unwrap_or(due).min(now), image }),
            Err(why) => Err(format!("the payload computer says: {why}")),
        });
    }

    fn answer(&mut self, number: u64, answer: impl FnOnce(f64) -> Result<Exposure, String>) {
        if let Some(shot) = self.shots.iter_mut().find(|shot| shot.number == number && shot.answer.is_none()) {
            shot.answer = Some(answer(shot.due));
        }
    }

    /// `flying` is the trajectory while the vehicle monitors. At other times the camera is left alone.
    pub fn tick(&mut self, now: f64, flying: Option<&Trajectory>, link: &mut dyn Link, out: &mut Out) {
        let mut ask = |request| link.request(now, Request::Camera(request));
        self.settle(now, out);
        if let Some(trajectory) = flying {
            self.announce(now, trajectory, out);
            self.release_shutter(now, trajectory).into_iter().for_each(&mut ask);
            self.point(now, trajectory).into_iter().for_each(&mut ask);
        } else {
            self.plan(now, &[]);
            self.announce(now, &Trajectory::hover(now, Vec3::zeros(), 0.0), out);
            if std::mem::take(&mut self.holds_gimbal) {
                ask(CameraRequest::LetGo);
            }
        }
        self.poses.assume(now, self.pointing);
        let open = self.shots.iter().map(|shot| &shot.aim).chain(self.aims.next().map(|next| &next.aim));
        self.poses.forget_before(open.map(|aim| aim.from).fold(now, f64::min) - MEMORY);
        self.pictures.retain(|(settled, _)| now < settled + REPEATED_FOR);
    }

    fn announce(&mut self, now: f64, trajectory: &Trajectory, out: &mut Out) {
        let again = self.repeats.as_mut().is_some_and(|repeats| repeats.due(now));
        for (Numbered { number, aim, .. }, is_called_off) in self.aims.news(now, again) {
            let (there, (sight, heading)) = (aim.track.at(aim.t), self.expect(trajectory, &aim, aim.t));
            out.send(FromDispatcher::Announcement(Box::new(Announcement {
                number,
                vehicle: self.vehicle.clone(),
                t: aim.t,
                notice: aim.t - now,
                dwell: aim.t - aim.from,
                target: aim.target,
                position: there.position,
                velocity: there.velocity,
                axis: (!is_called_off).then(|| self.camera.pointing(sight, heading)),
            })));
        }
    }

    /// The line of sight and the heading at `t`, if the vehicle stays as far off its trajectory as it is.
    fn expect(&self, trajectory: &Trajectory, aim: &Aim, t: f64) -> (Vec3, f64) {
        // A new trajectory may begin after the last measurement.
        let latest = self.poses.latest().filter(|latest| latest.t >= trajectory.start_time());
        let error = latest.map_or_else(Vec3::zeros, |latest| latest.position - trajectory.position_at(latest.t));
        let state = trajectory.state_at(t);
        (aim.track.position_at(t) - state.position - error, state.heading)
    }

    /// On time, or as soon after as the gimbal has the target in frame.
    fn release_shutter(&mut self, now: f64, trajectory: &Trajectory) -> Option<CameraRequest> {
        let Numbered { number, aim, .. } = self.aims.next()?;
        let (number, lag) = (*number, if let Taker::Link { lag } = self.taker { Some(lag) } else { None });
        let due = now + lag.unwrap_or(0.0);
        let is_framed = || {
            let pose = self.poses.at(now);
            pose.is_some_and(|pose| self.camera.frames(self.expect(trajectory, aim, due).0, &pose.axis))
        };
        if due < aim.t || (lag.is_some() && due + TICK < aim.until && !is_framed()) {
            return None;
        }
        let aim = self.aims.take(number)?;
        self.shots.push(Shot { number, due: if lag.is_some() { due } else { aim.t }, aim, answer: None });
        lag.map(|_| CameraRequest::Trigger(number))
    }

    /// The gimbal waits where the dwell will begin, and follows the target from then on.
    fn point(&mut self, now: f64, trajectory: &Trajectory) -> Option<CameraRequest> {
        let exposing = self.shots.iter().find(|shot| shot.needs_gimbal(now)).map(|shot| (&shot.aim, shot.due));
        let (aim, last) = exposing.or_else(|| self.aims.next().map(|next| (&next.aim, next.aim.t.max(now))))?;
        let (sight, heading) = self.expect(trajectory, aim, (now + LEAD).max(aim.from).min(last));
        let heading = if self.camera.pan { self.poses.latest()?.heading } else { heading };
        self.pointing = turned(self.camera.pointing(sight, heading), -heading);
        self.holds_gimbal = self.camera.stabilised;
        self.holds_gimbal.then_some(CameraRequest::Point(self.pointing))
    }

    fn settle(&mut self, now: f64, out: &mut Out) {
        for shot in self.shots.extract_if(.., |shot| shot.is_settled(now, self.taker, &self.poses)) {
            let target = shot.aim.target.clone();
            let Outcome { picture, failure } = shot.settle(&self.vehicle, &self.camera, self.taker, &self.poses);
            let news = match (&failure, &self.failure) {
                (Some(why), _) => Some(format!("no picture of {target}: {why}")),
                (None, Some(_)) => Some("it takes pictures again".to_owned()),
                (None, None) => None,
            };
            if let Some(news) = news {
                out.event(now, Some(&self.vehicle), EventKind::Camera, news);
            }
            self.failure = failure;
            self.pictures.extend(picture.map(|picture| (now, picture)));
        }
    }

    pub fn pictures(&self) -> Vec<Picture> {
        self.pictures.iter().map(|(_, picture)| picture.clone()).collect()
    }

    /// For the operator, until a picture succeeds.
    pub fn alarm(&self) -> Option<String> {
        self.failure.as_ref().map(|why| format!("the last picture failed: {why}"))
    }

    pub fn looking(&self) -> Option<Looking> {
        let Axis { azimuth, elevation, .. } = self.poses.at(self.poses.latest()?.t)?.axis;
        Some(Looking { azimuth, elevation, target: self.aims.next().map(|next| next.aim.target.clone()) })
    }
}
