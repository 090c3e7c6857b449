//! What a link finds out about its vehicle before a flight.

use serde::{Deserialize, Serialize};

/// All of a link's findings. Each replaces the last.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Findings {
    /// A topic may have several, or none if the link cannot know.
    pub list: Vec<Finding>,
    /// Everything has been read, or given up on, and the autopilot has had time to warm up.
    /// Until then a failure may only mean "not yet".
    pub complete: bool,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Finding {
    pub topic: Topic,
    pub grade: Grade,
    /// What was found. Figures in it may change from one second to the next.
    pub detail: String,
    /// What to do about a warning or a failure.
    pub remedy: Option<String>,
    /// The part of the remedy that [`Request::Write`](super::Request::Write) can do.
    pub advice: Vec<Advice>,
}

impl Finding {
    pub fn pass(topic: Topic, detail: impl Into<String>) -> Self {
        Self { topic, grade: Grade::Pass, detail: detail.into(), remedy: None, advice: Vec::new() }
    }

    pub fn warn(topic: Topic, detail: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self { grade: Grade::Warn, remedy: Some(remedy.into()), ..Self::pass(topic, detail) }
    }

    pub fn fail(topic: Topic, detail: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self { grade: Grade::Fail, ..Self::warn(topic, detail, remedy) }
    }
}

/// In the order in which they are shown.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Topic {
    Firmware,
    Position,
    Estimator,
    Battery,
    Transmitter,
    Link,
    Camera,
    Gimbal,
    /// The height that it reads on its pad. Only the dispatcher can judge it.
    PadHeight,
    Limits,
    SetpointLoss,
    /// The room that the fence and the other vehicles leave. Only the dispatcher can judge it.
    Room,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Grade {
    Pass,
    Warn,
    Fail,
}

/// A better value for an autopilot parameter, in the autopilot's own units.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Advice {
    pub parameter: String,
    pub present: f32,
    pub advised: f32,
}

/// What became of one piece of advice.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Written {
    /// Its `present` is the old value.
    pub advice: Advice,
    /// What the autopilot says it holds now; none if it did not answer.
    pub read_back: Option<f32>,
}

impl Written {
    pub fn took(&self) -> bool {
        self.read_back == Some(self.advice.advised)
    }
}
