//! A target's `motion` table.

use schemars::JsonSchema;
use serde::Deserialize;

use super::frame::{Frame, Ground, in_range};
use super::place::{Axes, Metres, Place, PlaceKeys, Up};
use super::problem::{Under, Validated, each, refuse};
use super::target::locate;
use super::values::{Duration, Height, Latitude, Longitude, Signed, Size, Time, given};
use crate::geometry::Vec3;
use crate::vocabulary::capacity::{MAX_SPEED, MAX_WAYPOINTS};
use crate::vocabulary::{Motion, Path, Tracking};

/// How a target moves, in seconds since monitoring began. Each `kind` takes its own keys.
// One flat table, since a tagged enum would lose the key and the line of a mistake.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct MotionEntry {
    kind: MotionKind,
    /// linear: [east, north, up] in m/s.
    velocity: Option<Axes<3>>,
    /// trefoil, circle: where along the curve it begins, rad. Default 0.
    phase: Option<Signed>,
    /// trefoil: 1, the default, reaches 3 m from the position.
    scale: Option<Size>,
    /// trefoil (default 1), circle: rad/s. tracked: simulated observations per second, default 2.
    rate: Option<Signed>,
    /// trefoil: keep it level. Default false.
    planar: Option<bool>,
    /// circle: metres.
    radius: Option<Size>,
    /// circle: m/s counter-clockwise, in place of `rate`.
    speed: Option<Signed>,
    /// waypoints: where it is when, with straight lines between.
    points: Option<Vec<Waypoint>>,
    /// waypoints: start over after the last point. Default false.
    repeat: Option<bool>,
    /// With [terrain], any kind but static: keep its height above the ground. Default: true if it moves level.
    follow_ground: Option<bool>,
    /// tracked: seconds without an observation after which it is left alone. Default 10.
    stale_after: Option<Duration>,
    /// tracked: noise of observations that state none, m. Default 0.3.
    sigma: Option<Size>,
    /// tracked: a hidden true motion, from which the simulator draws observations.
    truth: Option<Box<MotionEntry>>,
}

#[derive(Debug, Clone, Copy, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum MotionKind {
    /// It stays at its position.
    Static,
    /// It leaves its position at a constant `velocity`.
    Linear,
    /// It follows a trefoil knot round its position.
    Trefoil,
    /// It follows a level circle round its position.
    Circle,
    /// It passes timed `points`.
    Waypoints,
    /// Its position comes from observations sent over MQTT.
    Tracked,
}

/// A time, and a `position`, a `lat` and `lon`, or an `offset`.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Waypoint {
    /// Seconds since monitoring began.
    t: Time,
    /// [east, north, up] in metres from the origin; only [east, north] with `agl`, or to lie on the terrain.
    position: Option<Metres>,
    /// [east, north, up] in metres from the target's own position.
    offset: Option<Axes<3>>,
    /// WGS84 latitude, degrees north.
    lat: Option<Latitude>,
    /// WGS84 longitude, degrees east.
    lon: Option<Longitude>,
    /// Metres above mean sea level.
    alt: Option<Height>,
    /// Metres above the origin, in place of `alt`.
    height: Option<Height>,
    /// Metres above the ground, in place of `alt`.
    agl: Option<Height>,
}

impl MotionKind {
    fn name_and_keys(self) -> (&'static str, &'static [&'static str]) {
        match self {
            Self::Static => ("static", &[]),
            Self::Linear => ("linear", &["velocity"]),
            Self::Trefoil => ("trefoil", &["phase", "scale", "rate", "planar"]),
            Self::Circle => ("circle", &["radius", "speed", "rate", "phase"]),
            Self::Waypoints => ("waypoints", &["points", "repeat"]),
            Self::Tracked => ("tracked", &["stale_after", "sigma", "rate", "truth"]),
        }
    }
}

impl MotionEntry {
    /// Every altitude above sea level that it gives.
    pub fn alts(&self) -> impl Iterator<Item = f64> {
        self.truth.as_deref().unwrap_or(self).points.iter().flatten().filter_map(|point| given(point.alt))
    }

    /// Waypoints set the target's `position` if it has none.
    pub fn resolve(&self, position: &mut Option<Vec3>, frame: &mut Frame) -> Validated<(Motion, Option<Tracking>)> {
        self.resolve_with(self.follow_ground, position, frame)
    }

    fn resolve_with(
        &self,
        follow_ground: Option<bool>,
        position: &mut Option<Vec3>,
        frame: &mut Frame,
    ) -> Validated<(Motion, Option<Tracking>)> {
        self.refuse_foreign_keys()?;
        let phase = given(self.phase).unwrap_or(0.0);
        let motion = match self.kind {
            MotionKind::Static => Motion::Static,
            MotionKind::Linear => match self.velocity {
                Some(velocity) => Motion::Linear { velocity: velocity.as_velocity().under("velocity")? },
                None => return refuse("", "a linear motion needs a `velocity`"),
            },
            MotionKind::Trefoil => Motion::Trefoil {
                phase,
                scale: given(self.scale).unwrap_or(1.0),
                rate: turning(given(self.rate).unwrap_or(1.0)).under("rate")?,
                planar: self.planar.unwrap_or(false),
            },
            MotionKind::Circle => match (given(self.radius), given(self.rate), given(self.speed)) {
                (Some(radius), Some(rate), None) => {
                    Motion::Circle { radius, rate: turning(rate).under("rate")?, phase }
                }
                (Some(radius), None, Some(speed)) => {
                    Motion::Circle { radius, rate: turning(speed / radius).under("speed")?, phase }
                }
                _ => return refuse("", "a circle needs a `radius`, and either `speed` (m/s) or `rate` (rad/s)"),
            },
            MotionKind::Waypoints => return Ok((self.waypoints(follow_ground, position, frame)?, None)),
            MotionKind::Tracked => return Ok((Motion::Static, Some(self.tracking(position, frame)?))),
        };
        let follows = frame.terrain().is_some() && follow_ground.unwrap_or(motion.is_level());
        Ok((if follows { motion.following_ground() } else { motion }, None))
    }

    fn refuse_foreign_keys(&self) -> Validated<()> {
        let present = [
            ("velocity", self.velocity.is_some()),
            ("phase", self.phase.is_some()),
            ("scale", self.scale.is_some()),
            ("rate", self.rate.is_some()),
            ("planar", self.planar.is_some()),
            ("radius", self.radius.is_some()),
            ("speed", self.speed.is_some()),
            ("points", self.points.is_some()),
            ("repeat", self.repeat.is_some()),
            ("stale_after", self.stale_after.is_some()),
            ("sigma", self.sigma.is_some()),
            ("truth", self.truth.is_some()),
        ];
        let (name, keys) = self.kind.name_and_keys();
        match present.into_iter().find(|(key, is_present)| *is_present && !keys.contains(key)) {
            Some((key, _)) if keys.is_empty() => refuse(key, format!("a {name} motion has no `{key}`")),
            Some((key, _)) => refuse(key, format!("a {name} motion has no `{key}`\nits keys are {}", keys.join(", "))),
            None => Ok(()),
        }
    }

    fn tracking(&self, position: &mut Option<Vec3>, frame: &mut Frame) -> Validated<Tracking> {
        let truth = match &self.truth {
            Some(truth) if truth.kind == MotionKind::Tracked => {
                return refuse("truth.kind", "the truth must be a known motion");
            }
            Some(truth) => match (
                truth.resolve_with(truth.follow_ground.or(self.follow_ground), position, frame).under("truth")?,
                *position,
            ) {
                ((motion, _), Some(position)) => Some(Path { position, motion }),
                (_, None) => return refuse("truth", "needs the target's `position`, or its `lat` and `lon`"),
            },
            None => None,
        };
        let rate = given(self.rate).unwrap_or(2.0);
        if !(0.001..=100.0).contains(&rate) {
            return refuse("rate", format!("must be from 0.001 to 100 observations per second, not {rate}"));
        }
        let is_grounded = |truth: &Path| matches!(truth.motion, Motion::Static | Motion::Draped { .. });
        Ok(Tracking {
            follows_ground: frame.terrain().is_some()
                && self.follow_ground.unwrap_or(truth.as_ref().is_none_or(is_grounded)),
            stale_after: given(self.stale_after).unwrap_or(10.0),
            sigma: given(self.sigma).unwrap_or(0.3),
            truth,
            rate,
        })
    }

    fn waypoints(
        &self,
        follow_ground: Option<bool>,
        position: &mut Option<Vec3>,
        frame: &mut Frame,
    ) -> Validated<Motion> {
        let straight = self.through_points(position, frame)?;
        let (Some(ground), Motion::Waypoints { points, repeat }) = (frame.terrain(), &straight) else {
            return if matches!(frame.ground, Ground::Unread) { Ok(straight) } else { closed(straight) };
        };
        let entries = self.points.as_deref().unwrap_or_default();
        let from_ground = entries.iter().any(Waypoint::counts_from_ground);
        if !follow_ground.unwrap_or(from_ground || straight.is_level()) {
            return closed(straight);
        }
        if straight.is_level() && !from_ground {
            return closed(straight).map(Motion::following_ground);
        }
        // Each place keeps its height, so the ground's own rise to it comes off. An `offset` is above the ground as it is.
        let start = position.unwrap_or_default().xy();
        let mut points = points.to_vec();
        for ((_, offset), _) in
            points.iter_mut().rev().zip(entries.iter().rev()).filter(|(_, entry)| entry.offset.is_none())
        {
            let heights = ground.height_at(start + offset.xy()).zip(ground.height_at(start));
            offset.z -= heights.map_or(0.0, |(there, here)| there - here);
        }
        closed(Motion::Waypoints { points: points.into(), repeat: *repeat }).map(Motion::following_ground)
    }

    fn through_points(&self, position: &mut Option<Vec3>, frame: &mut Frame) -> Validated<Motion> {
        let mut before: Option<(f64, Vec3)> = None;
        let mut points = each("points", self.points.as_deref().unwrap_or_default(), MAX_WAYPOINTS, |point| {
            let (t, offset) = (point.t.0, point.offset_from(position, frame)?);
            let (t0, from) = before.unwrap_or((0.0, Vec3::zeros()));
            if before.is_some() && t <= t0 {
                return refuse("t", format!("times must increase, but {t} follows {t0}"));
            }
            let step = if matches!(frame.ground, Ground::Unread) { 0.0 } else { (offset - from).norm() };
            if t > t0 && step > MAX_SPEED * (t - t0) {
                return refuse(
                    "t",
                    format!("getting here in {} s takes more than the limit of {MAX_SPEED} m/s", t - t0),
                );
            }
            Ok(*before.insert((t, offset)))
        })?;
        match points.first() {
            None => {
                return refuse(
                    "points",
                    "a waypoints motion needs `points`, such as [{ t = 30, position = [10, 0, 5] }]",
                );
            }
            Some(&(t, _)) if t > 0.0 => points.insert(0, (0.0, Vec3::zeros())),
            Some(_) => {}
        }
        Ok(Motion::Waypoints { points: points.into(), repeat: self.repeat.unwrap_or(false) })
    }
}

/// Refuses waypoints that repeat without ending where they begin.
fn closed(motion: Motion) -> Validated<Motion> {
    if let Motion::Waypoints { points, repeat: true } = &motion
        && let [(_, first), .., (_, last)] = &points[..]
        && let gap = (last - first).norm()
        && gap > 0.01
    {
        return refuse(
            "repeat",
            format!("the target would jump {gap:.2} m to start over\nend with the point where it begins"),
        );
    }
    Ok(motion)
}

impl Waypoint {
    fn place(&self) -> Validated<Option<Place>> {
        let Self { position, lat, lon, alt, height, agl, .. } = *self;
        PlaceKeys { position, lat, lon, alt, height, agl }.place()
    }

    fn counts_from_ground(&self) -> bool {
        matches!(self.place(), Ok(Some(Place { up: Up::Ground(_) | Up::Unstated, .. })))
    }

    fn offset_from(&self, position: &mut Option<Vec3>, frame: &mut Frame) -> Validated<Vec3> {
        match (locate(self.place()?, frame)?, self.offset) {
            (Some(at), None) => Ok(at - *position.get_or_insert(at)),
            (None, Some(Axes(offset))) => in_range(offset).under("offset"),
            _ => refuse("", "a waypoint needs one of `position`, `lat` and `lon`, or `offset`"),
        }
    }
}

/// A rate of zero would make a lap last for ever.
fn turning(rate: f64) -> Validated<f64> {
    if rate.abs() < 1e-9 {
        refuse("", "cannot be zero\nuse kind = \"static\" for a target that does not move")
    } else {
        Ok(rate)
    }
}

impl Axes<3> {
    pub fn as_velocity(self) -> Validated<Vec3> {
        if self.0.norm() > MAX_SPEED {
            refuse("", format!("is faster than the limit of {MAX_SPEED} m/s"))
        } else {
            Ok(self.0)
        }
    }
}
