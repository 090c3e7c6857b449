//! Target motions, with the two derivatives that the planner needs.

use std::f64::consts::TAU;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::drape::rise_at;
use crate::geometry::{Vec2, Vec3};

/// A target's position as a function of seconds since monitoring began.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Path {
    /// The point that `motion` is an offset from.
    pub position: Vec3,
    pub motion: Motion,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Motion {
    Static,
    Linear {
        velocity: Vec3,
    },
    Trefoil {
        phase: f64,
        scale: f64,
        rate: f64,
        planar: bool,
    },
    /// A level circle round the position; `rate` is in rad/s, counter-clockwise from east.
    Circle {
        radius: f64,
        rate: f64,
        phase: f64,
    },
    /// Straight lines between `(time, offset)` points in increasing time. It waits at the first
    /// and the last, or with `repeat` starts over every time the last one's time has passed.
    Waypoints {
        points: Arc<[(f64, Vec3)]>,
        repeat: bool,
    },
    /// An estimate: at the position at time `since`, it moves at `velocity`, which turns about the
    /// vertical at `turn_rate`. It is not extrapolated past `until`.
    Turning {
        since: f64,
        until: f64,
        velocity: Vec3,
        turn_rate: f64,
    },
    /// Another motion, lifted by the rise of the ground since the position: straight lines between `(time, rise)`.
    Draped {
        level: Box<Motion>,
        rises: Arc<[(f64, f64)]>,
    },
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Kinematics {
    pub position: Vec3,
    pub velocity: Vec3,
    pub acceleration: Vec3,
}

impl Path {
    pub fn fixed(position: Vec3) -> Self {
        Self { position, motion: Motion::Static }
    }

    pub fn is_static(&self) -> bool {
        self.motion == Motion::Static
    }

    pub fn position_at(&self, t: f64) -> Vec3 {
        if self.is_static() { self.position } else { self.at(t).position }
    }

    pub fn at(&self, t: f64) -> Kinematics {
        let offset = self.motion.offset(t);
        Kinematics { position: self.position + offset.position, ..offset }
    }

    /// A bound on its speed at any time.
    pub fn top_speed(&self) -> f64 {
        self.motion.top_speed()
    }

    /// Places on the map whose box holds the path, or a straight one for `seconds` and no more than `furthest` metres.
    pub fn outline(&self, seconds: f64, furthest: f64) -> Vec<Vec2> {
        const PER_LAP: u32 = 32;
        let times = match (self.motion.level(), self.period()) {
            (Motion::Waypoints { points, .. }, _) => points.iter().map(|(t, _)| *t).collect(),
            (_, Some(period)) => (0..PER_LAP).map(|step| period * f64::from(step) / f64::from(PER_LAP)).collect(),
            _ => vec![0.0, seconds.min(furthest / self.motion.level().top_speed())],
        };
        times.into_iter().map(|t| self.position_at(t).xy()).collect()
    }

    /// Seconds for one lap of a motion that circles its position.
    pub fn period(&self) -> Option<f64> {
        self.motion.period()
    }
}

impl Motion {
    fn top_speed(&self) -> f64 {
        match self {
            Self::Static => 0.0,
            Self::Linear { velocity } | Self::Turning { velocity, .. } => velocity.norm(),
            Self::Trefoil { scale, rate, .. } => 34f64.sqrt() * (scale * rate).abs(),
            Self::Circle { radius, rate, .. } => (radius * rate).abs(),
            Self::Waypoints { points, .. } => {
                points.windows(2).map(|leg| (leg[1].1 - leg[0].1).norm() / (leg[1].0 - leg[0].0)).fold(0.0, f64::max)
            }
            Self::Draped { level, rises } => {
                let rates = rises.windows(2).map(|leg| (leg[1].1 - leg[0].1).abs() / (leg[1].0 - leg[0].0));
                let (speed, climb) = (level.top_speed(), rates.fold(0.0, f64::max));
                if level.is_level() { speed.hypot(climb) } else { speed + climb }
            }
        }
    }

    /// Whether it neither climbs nor descends.
    pub fn is_level(&self) -> bool {
        match self {
            Self::Static | Self::Circle { .. } => true,
            Self::Linear { velocity } | Self::Turning { velocity, .. } => velocity.z == 0.0,
            Self::Trefoil { planar, .. } => *planar,
            Self::Waypoints { points, .. } => points.iter().all(|(_, offset)| offset.z == 0.0),
            Self::Draped { .. } => false,
        }
    }

    fn period(&self) -> Option<f64> {
        match *self.level() {
            Self::Trefoil { rate, .. } | Self::Circle { rate, .. } => Some(TAU / rate.abs()),
            _ => None,
        }
    }

    /// Seconds after which it starts over.
    pub(super) fn lap(&self) -> Option<f64> {
        match self {
            Self::Waypoints { points, repeat: true } => points.last().map(|(t, _)| *t).filter(|t| *t > 0.0),
            _ => self.period(),
        }
    }

    fn offset(&self, t: f64) -> Kinematics {
        match *self {
            Self::Static => Kinematics::default(),
            Self::Linear { velocity } => Kinematics { position: velocity * t, velocity, ..Kinematics::default() },
            Self::Trefoil { phase, scale, rate, planar } => {
                let (sin, cos) = (rate * t + phase).sin_cos();
                let (sin2, cos2) = (2.0 * sin * cos, cos * cos - sin * sin);
                let height = if planar { 0.0 } else { 3.0 };
                Kinematics {
                    position: Vec3::new(sin + 2.0 * sin2, cos - 2.0 * cos2, -height * sin) * scale,
                    velocity: Vec3::new(cos + 4.0 * cos2, 4.0 * sin2 - sin, -height * cos) * (scale * rate),
                    acceleration: Vec3::new(-sin - 8.0 * sin2, 8.0 * cos2 - cos, height * sin) * (scale * rate * rate),
                }
            }
            Self::Circle { radius, rate, phase } => {
                let (sin, cos) = (rate * t + phase).sin_cos();
                let position = Vec3::new(cos, sin, 0.0) * radius;
                Kinematics {
                    position,
                    velocity: Vec3::new(-sin, cos, 0.0) * (radius * rate),
                    acceleration: -position * (rate * rate),
                }
            }
            Self::Waypoints { ref points, repeat } => between_waypoints(points, repeat, t),
            Self::Turning { since, until, velocity, turn_rate } => {
                let elapsed = t.min(until) - since;
                let moving = turning(velocity, turn_rate, elapsed);
                if t > until { Kinematics { position: moving.position, ..Kinematics::default() } } else { moving }
            }
            Self::Draped { ref level, ref rises } => {
                let (rise, rate) = rise_at(rises, level.lap().map_or(t, |lap| t.rem_euclid(lap)));
                let mut lifted = level.offset(t);
                lifted.position.z += rise;
                lifted.velocity.z += rate;
                lifted
            }
        }
    }
}

fn between_waypoints(points: &[(f64, Vec3)], repeat: bool, t: f64) -> Kinematics {
    let Some(&(last_time, last)) = points.last() else { return Kinematics::default() };
    let t = if repeat && last_time > 0.0 { t.rem_euclid(last_time) } else { t };
    let next = points.partition_point(|(at, _)| *at <= t);
    match (next.checked_sub(1).map(|i| points[i]), points.get(next)) {
        (Some((t0, a)), Some(&(t1, b))) => {
            let velocity = (b - a) / (t1 - t0);
            Kinematics { position: a + velocity * (t - t0), velocity, ..Kinematics::default() }
        }
        (_, waiting_at) => Kinematics { position: waiting_at.map_or(last, |point| point.1), ..Kinematics::default() },
    }
}

fn turning(velocity: Vec3, turn_rate: f64, elapsed: f64) -> Kinematics {
    let (level, left) = (Vec3::new(velocity.x, velocity.y, 0.0), Vec3::new(-velocity.y, velocity.x, 0.0));
    let climb = Vec3::z() * velocity.z;
    let (sin, cos) = (turn_rate * elapsed).sin_cos();
    let (ahead, aside) =
        if turn_rate.abs() < 1e-6 { (elapsed, 0.0) } else { (sin / turn_rate, (1.0 - cos) / turn_rate) };
    Kinematics {
        position: level * ahead + left * aside + climb * elapsed,
        velocity: level * cos + left * sin + climb,
        acceleration: (left * cos - level * sin) * turn_rate,
    }
}

/// A path placed on a clock: monitoring began at `epoch`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Track {
    pub path: Path,
    pub epoch: f64,
}

impl Track {
    pub fn fixed(position: Vec3) -> Self {
        Self { path: Path::fixed(position), epoch: 0.0 }
    }

    pub fn at(&self, t: f64) -> Kinematics {
        self.path.at(t - self.epoch)
    }

    pub fn position_at(&self, t: f64) -> Vec3 {
        self.path.position_at(t - self.epoch)
    }
}
