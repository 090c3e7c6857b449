//! A target, and what is said and believed about it.

use serde::{Deserialize, Serialize};

use super::{Motion, Path};
use crate::geometry::Vec3;
use crate::terrain::Terrain;

/// A point of interest, in the mission frame.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Target {
    pub id: String,
    /// Its known motion; for a tracked target, where it is assumed to be until it is observed.
    pub path: Path,
    /// Reward at the start of monitoring.
    pub reward: f64,
    /// Reward gained per second unobserved.
    pub growth: f64,
    /// Least distance that vehicles keep from it, m; zero for none.
    pub standoff: f64,
    /// It should never go unobserved for longer, s.
    pub max_wait: Option<f64>,
    /// A visit counts only after this long in view without a break, s.
    #[serde(default)]
    pub dwell: f64,
    /// The greatest speed of a vehicle that has it in view, m/s.
    pub pass_speed: Option<f64>,
    /// Present when its position comes from observations (`motion.kind = "tracked"`).
    pub tracking: Option<Tracking>,
}

impl Target {
    /// Whether a visit depends on how it is passed, and not only on where.
    pub fn needs_watching(&self) -> bool {
        self.dwell > 0.0 || self.pass_speed.is_some()
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Tracking {
    /// Seconds without an observation after which the target is stale.
    pub stale_after: f64,
    /// Observation noise assumed where a report gives none, and simulated from `truth`, m.
    pub sigma: f64,
    /// A hidden true motion, from which a simulated run draws observations and scores visits.
    pub truth: Option<Path>,
    /// Simulated observations per second.
    pub rate: f64,
    /// Whether it is expected to keep its height above the terrain, and not its altitude.
    #[serde(default)]
    pub follows_ground: bool,
}

impl Target {
    /// Fits its motions that follow the ground to where it now is.
    pub fn drape(&mut self, ground: &Terrain) {
        let truth = self.tracking.as_mut().and_then(|tracking| tracking.truth.as_mut());
        [&mut self.path].into_iter().chain(truth).for_each(|path| path.drape(ground));
    }
}

/// A report of where a target was.
#[derive(Debug, Clone, PartialEq)]
pub struct Observation {
    pub target: String,
    pub position: Vec3,
    /// When it was seen, on the run's clock.
    pub t: f64,
    pub sigma: Option<f64>,
}

/// What is believed about a target now.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Belief {
    pub target: Target,
    /// The prediction to plan with, in monitoring time. For a known motion it is `target.path`.
    pub path: Path,
    /// Standard deviation of the predicted position a few seconds ahead, m; zero for a known motion.
    pub uncertainty: f64,
    /// Tracked, and unheard of for too long or never heard of. Planners leave it alone.
    pub stale: bool,
}

/// Changes to a target by `set_target`; what is `None` stays.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct TargetChange {
    pub id: String,
    pub position: Option<Vec3>,
    pub motion: Option<(Motion, Option<Tracking>)>,
    pub reward: Option<f64>,
    pub growth: Option<f64>,
    pub standoff: Option<f64>,
    pub max_wait: Option<f64>,
    pub dwell: Option<f64>,
    pub pass_speed: Option<f64>,
}
