//! The service calls that each stage needs, one at a time, and what their answers mean.

use std::sync::Arc;

use super::{CALL_TIMEOUT, Guidance, Session, Stage};
use crate::geometry::Vec2;
use crate::trajectory::Trajectory;
use crate::vehicle::LinkEvent;
use crate::vehicle::mrs::messages::TrajectoryReference;
use crate::vehicle::mrs::navigation::Survey;
use crate::vocabulary::EventKind;

/// Pause before a call is made again, s.
const RETRY: f64 = 0.5;
/// The widest spacing of points that is tried, which is the tracker's own default, s.
const SPACING_MAX: f64 = 0.2;
/// The earlier trajectory can be sent again while the vehicle is this near it, m.
const REJOIN_DISTANCE: f64 = 0.5;

/// A service that takes no more than a yes.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Command {
    Arm,
    EnableOutput,
    Offboard,
    TakeOff,
    Hover,
    Land,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Call {
    Command(Command),
    Survey(Survey),
    Follow(Arc<Trajectory>, TrajectoryReference),
}

#[derive(Debug, Clone, PartialEq)]
pub enum Answer {
    Done,
    /// Latitudes and longitudes.
    Places([Vec2; 2]),
    Refused(String),
    Modified,
    /// The call failed or timed out, so it may or may not have taken effect.
    Lost(String),
}

impl Session {
    /// The call to make now. It must be `answered` before the next is asked for.
    pub fn next_call(&mut self, now: f64) -> Option<Call> {
        self.review(now);
        if let Some(Guidance::Follow(trajectory)) = self.guidance.clone()
            && let Some(reference) = self.navigation.reference(now, &trajectory, self.spacing)
        {
            self.guidance = None;
            return Some(Call::Follow(trajectory, reference));
        }
        if now < self.retry_at || self.reports.missing(now).is_some() {
            return None;
        }
        let (status, diagnostics) = (&self.reports.status, &self.reports.diagnostics);
        Some(Call::Command(match self.stage {
            Stage::Arming { .. } if !status.armed => Command::Arm,
            Stage::Arming { .. } if !diagnostics.output_enabled => Command::EnableOutput,
            Stage::Arming { .. } if !status.offboard => Command::Offboard,
            Stage::Arming { .. } => Command::TakeOff,
            Stage::Landing { give_up: Some(_) } => Command::Land,
            Stage::Resuming => Command::Hover,
            _ if self.guidance.take_if(|guidance| matches!(guidance, Guidance::Hover)).is_some() => Command::Hover,
            _ => return self.navigation.survey().map(Call::Survey),
        }))
    }

    pub fn answered(&mut self, now: f64, call: Call, answer: Answer) {
        match call {
            Call::Command(command) => self.commanded(now, command, answer),
            Call::Survey(survey) => self.surveyed(now, survey, answer),
            Call::Follow(trajectory, _) => self.followed(now, trajectory, answer),
        }
    }

    fn commanded(&mut self, now: f64, command: Command, answer: Answer) {
        let failure = match answer {
            Answer::Refused(words) | Answer::Lost(words) => Some(words),
            _ => None,
        };
        // The steps of arming are paced even when they succeed, so that the reports can catch up.
        if failure.is_some() || matches!(self.stage, Stage::Arming { .. }) {
            self.retry_at = now + RETRY;
        }
        match (command, self.stage, failure) {
            (Command::Land, Stage::Landing { .. }, None) => self.stage = Stage::Landing { give_up: None },
            (Command::Land, Stage::Landing { give_up: Some(give_up) }, Some(words)) if now > give_up => {
                self.refuse(words);
                self.hover_and_follow("MRS refused to land");
            }
            (Command::Hover, Stage::Resuming, None) => self.enter(Stage::Following, "took control"),
            (Command::Hover, Stage::Resuming, Some(words)) => {
                self.refuse(words);
                self.stage = Stage::Released;
            }
            (Command::Hover, Stage::Following, Some(words)) => {
                self.guidance.get_or_insert(Guidance::Hover);
                self.notice(EventKind::Hover, words);
            }
            (_, Stage::Arming { .. }, Some(words)) => self.notice(EventKind::Arming, words),
            _ => {}
        }
    }

    fn surveyed(&mut self, now: f64, survey: Survey, answer: Answer) {
        let failure = match answer {
            Answer::Places(places) => match self.navigation.surveyed(survey, places) {
                Ok(home) => return self.events.extend(home),
                Err(reason) => reason,
            },
            Answer::Refused(_) if self.navigation.survey_refused(survey.clone()) => {
                format!("MRS has no latitude and longitude, so the mission frame is {}", survey.frame)
            }
            Answer::Refused(words) | Answer::Lost(words) => format!("cannot place {} on Earth: {words}", survey.frame),
            Answer::Done | Answer::Modified => return,
        };
        self.retry_at = now + RETRY;
        self.notice(EventKind::Frame, failure);
    }

    fn followed(&mut self, now: f64, trajectory: Arc<Trajectory>, answer: Answer) {
        if !matches!(self.stage, Stage::Climbing { .. } | Stage::Following) {
            return;
        }
        let (reason, may_be_loaded) = match answer {
            Answer::Done | Answer::Places(_) => return self.flying = Some(trajectory),
            // The tracker's step follows the rate of its estimator, and nothing else tells of it.
            Answer::Refused(words) if words.contains("too small") && self.spacing < SPACING_MAX => {
                self.spacing = (self.spacing * 2.0).min(SPACING_MAX);
                self.guidance.get_or_insert(Guidance::Follow(trajectory));
                return;
            }
            Answer::Refused(words) => (format!("MRS refused the trajectory: {words}"), false),
            Answer::Modified => ("MRS changed the trajectory to fit its safety area".into(), true),
            Answer::Lost(words) => (format!("MRS did not answer for the trajectory: {words}"), true),
        };
        // The earlier trajectory was checked and is still reserved, which a hover from here is not.
        let near = |earlier: &Arc<Trajectory>| {
            (earlier.position_at(now) - trajectory.position_at(now)).norm() < REJOIN_DISTANCE
        };
        let earlier = self.flying.take().filter(near);
        match &earlier {
            Some(earlier) if may_be_loaded => self.guidance = Some(Guidance::Follow(earlier.clone())),
            Some(earlier) => (self.guidance, self.flying) = (None, Some(earlier.clone())),
            None => self.guidance = Some(Guidance::Hover),
        }
        if self.stage == Stage::Following {
            self.events.push(LinkEvent::Diverged { reason, flying: earlier });
        } else {
            self.refuse(reason);
            self.enter(Stage::Landing { give_up: Some(now + CALL_TIMEOUT) }, "it cannot climb");
        }
    }
}
