//! What a route search is given: the targets to choose among and, in flight, the patrol's wishes.

use serde::{Deserialize, Serialize};

use crate::geometry::Vec3;
use crate::planner::watch::Watch;
use crate::vocabulary::Track;

/// A target as the search sees it.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Spot {
    pub id: String,
    pub track: Track,
    /// What a visit at the plan's start would collect.
    pub value: f64,
    pub growth: f64,
    /// How close to pass: the sensor's radius less an allowance for error.
    pub radius: f64,
    pub standoff: f64,
    /// When it was last observed, and when the patrol comes to it after this stretch.
    pub last_seen: f64,
    pub next_visit: f64,
    /// The longest that it should wait; infinite if there is no limit.
    pub max_wait: f64,
    pub watch: Watch,
}

/// The next part of a vehicle's patrol.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Stretch {
    /// The targets of the course, and then others that lie near it.
    pub spots: Vec<Spot>,
    pub course: Course,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Course {
    /// The ids of the targets to visit, as the patrol orders them. The last leads on to the rest of it.
    pub order: Vec<String>,
    /// What the rest of the patrol loses for each second that the stretch takes, in reward × seconds.
    pub price: f64,
    /// How much longer it may take before some `max_wait` is at risk, s.
    pub spare_time: f64,
}

impl Spot {
    /// A fixed point without reward, such as a finish.
    pub fn point(position: Vec3, radius: f64) -> Self {
        Self {
            id: String::new(),
            track: Track::fixed(position),
            value: 0.0,
            growth: 0.0,
            radius,
            standoff: 0.0,
            last_seen: 0.0,
            next_visit: 0.0,
            max_wait: f64::INFINITY,
            watch: Watch::default(),
        }
    }

    /// Puts its times on a clock that reads `dt` more.
    pub fn delay(&mut self, dt: f64) {
        for t in [&mut self.last_seen, &mut self.next_visit, &mut self.track.epoch] {
            *t += dt;
        }
        self.watch.delay(dt);
    }
}
