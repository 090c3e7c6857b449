//! Pictures from their trigger until it is known whether they were taken, and from where.

use super::poses::Poses;
use crate::mission::Trigger;
use crate::vehicle::Exposure;
use crate::vocabulary::{Aim, Camera, Confirmation, Picture};

/// How long word of a picture is waited for, s. A link gives up sooner, and says why.
const ANSWER_TIMEOUT: f64 = 5.0;
/// The same, from a payload computer that has never answered and may not exist, s.
const FIRST_ANSWER_TIMEOUT: f64 = 1.5;
/// How long the pose at an exposure is waited for, s.
const POSE_TIMEOUT: f64 = 1.0;
/// The gimbal stays on its target for at most this long after the exposure was due, s.
const LONGEST_STAY: f64 = 0.4;

/// Who takes the pictures.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Taker {
    /// The link's camera, which exposes this long after its trigger, s.
    Link { lag: f64 },
    /// The mission counts on the link's camera, and none has been found.
    Absent,
    /// A payload computer, which confirms each.
    Payload,
    /// Whoever listens to the announcements. Nobody has answered one yet.
    Unknown,
}

impl Taker {
    pub fn at_first(trigger: Trigger) -> Self {
        match trigger {
            Trigger::Auto => Self::Unknown,
            Trigger::Autopilot => Self::Absent,
            Trigger::Payload => Self::Payload,
        }
    }
}

pub struct Shot {
    pub number: u64,
    pub aim: Aim,
    /// When it should be exposed.
    pub due: f64,
    pub answer: Option<Result<Exposure, String>>,
}

/// What became of a shot.
pub struct Outcome {
    /// None if the vehicle was not measured at the time.
    pub picture: Option<Picture>,
    pub failure: Option<String>,
}

impl Shot {
    fn exposure(&self) -> Option<Exposure> {
        self.answer.as_ref()?.as_ref().ok().copied()
    }

    fn exposed(&self) -> f64 {
        self.exposure().map_or(self.due, |exposure| exposure.t)
    }

    pub fn needs_gimbal(&self, now: f64) -> bool {
        now < self.due + LONGEST_STAY
    }

    pub fn is_settled(&self, now: f64, taker: Taker, poses: &Poses) -> bool {
        let timeout = match taker {
            Taker::Absent => 0.0,
            Taker::Unknown => FIRST_ANSWER_TIMEOUT,
            Taker::Link { .. } | Taker::Payload => ANSWER_TIMEOUT,
        };
        let is_answered = self.answer.is_some() || now >= self.due + timeout;
        is_answered && (poses.reach(self.exposed()) || now > self.exposed() + POSE_TIMEOUT)
    }

    pub fn settle(self, vehicle: &str, camera: &Camera, taker: Taker, poses: &Poses) -> Outcome {
        let (t, exposure) = (self.exposed(), self.exposure());
        let failure = match (self.answer, taker) {
            (Some(answer), _) => answer.err(),
            (None, Taker::Unknown) => None,
            (None, Taker::Absent) => Some("the autopilot has no camera".into()),
            (None, Taker::Link { .. }) => Some("the camera is silent".into()),
            (None, Taker::Payload) => Some("the payload computer did not confirm it".into()),
        };
        let picture = poses.at(t).map(|pose| Picture {
            vehicle: vehicle.to_owned(),
            t,
            position: pose.position,
            axis: pose.axis,
            aimed_since: poses.framed_since(camera, &self.aim.track, t),
            target: self.aim.target,
            confirmation: match (exposure, &failure) {
                (Some(_), _) => Confirmation::Confirmed,
                (None, Some(_)) => Confirmation::Missing,
                (None, None) => Confirmation::Unavailable,
            },
            image: exposure.and_then(|exposure| exposure.image),
            credited: false,
        });
        let unplaced = || picture.is_none().then(|| "the vehicle's position at the time is not known".to_owned());
        Outcome { failure: failure.or_else(unplaced), picture }
    }
}
