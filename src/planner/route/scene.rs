//! The geometry that one vehicle's search works in: where to aim for each spot, and the ways between.

use super::leg::Agility;
use super::viewpoints::{self, Window};
use super::ways::Ways;
use super::{Pass, Spot, Way};
use crate::airspace::Roadmap;
use crate::geometry::{Vec2, Vec3, at_height, direction};
use crate::mission::{Sensor, SensorKind};
use crate::planner::vtmpc::Setting;
use crate::planner::watch::{Linger, Turning};
use crate::trajectory::State;

/// A spot's radius is cramped if a vehicle must stay further off than this share of it. It is then
/// widened, half way from there to this share of the sensor's.
const CRAMPED: f64 = 0.8;
const WIDEST_RADIUS: f64 = 0.97;
/// A target circles too quickly to follow if a lap takes less than this many times `v_max / a_max`.
const QUICK_LAP: f64 = 5.0;
/// A chase is estimated at this share of full speed, in at most this many Newton steps. Each takes
/// the gap to close at no less than the last share of that speed, which bounds the step.
const CHASE_SPEED: f64 = 0.95;
const CHASE_STEPS: usize = 8;
const LEAST_CLOSING: f64 = 0.25;
/// A solver or a new prediction may move a pass by this share of the sensor's radius.
const SEEN_BEYOND: f64 = 0.5;

pub struct Scene<'a> {
    pub setting: &'a Setting,
    /// With a camera, each is at its viewpoint.
    pub spots: Vec<Spot>,
    /// The vehicle, as a pass of the spot number that follows all real ones.
    pub start: Pass,
    /// The spot at which every route ends.
    pub finish: Option<usize>,
    /// The greatest speed at a route's end.
    pub end_speed: f64,
    pub(super) agility: Agility,
    aims: Vec<Aim>,
    /// Empty if no spot has one.
    pub(super) lingers: Vec<Linger>,
    /// Empty without a camera.
    windows: Vec<Option<Window>>,
    pub(super) turning: Option<Turning>,
    /// For each spot a centre and radius within which it is clear of all sides, which spares testing them.
    open_air: Vec<(Vec2, f64)>,
    pub(super) roadmap: &'a Roadmap,
    pub(super) ways: Ways,
}

#[derive(Clone, Copy)]
enum Aim {
    /// A fixed point, and how far from it a pass may lie.
    Fixed {
        point: Vec3,
        leeway: f64,
    },
    /// It moves to and fro too quickly for a rough estimate to follow, about this point.
    Circling(Vec3),
    Drifting,
    Unreachable,
}

impl<'a> Scene<'a> {
    pub fn new(setting: &'a Setting, roadmap: &'a Roadmap, t: f64, state: &State, spots: Vec<Spot>) -> Self {
        Self::along(setting, roadmap, t, state, spots, &[])
    }

    /// For routes that are much like `order`, which a camera's viewpoints then suit.
    pub fn along(
        setting: &'a Setting,
        roadmap: &'a Roadmap,
        t: f64,
        state: &State,
        mut spots: Vec<Spot>,
        order: &[usize],
    ) -> Self {
        let start =
            Pass { t, position: state.position, velocity: state.velocity, solved: true, ..Pass::unfitted(spots.len()) };
        let agility = Agility::new(&setting.limits);
        let camera = setting.sensor.camera;
        let windows =
            camera.map_or(Vec::new(), |camera| viewpoints::place(setting, &camera, &start, &mut spots, order));
        let mut lingers: Vec<Linger> = spots.iter().map(|spot| spot.watch.linger(&setting.sensor)).collect();
        if !lingers.iter().any(Linger::is_needed) {
            lingers.clear();
        }
        let centres = spots.iter().map(|spot| spot.track.position_at(t).xy());
        let open_air = centres.map(|centre| (centre, roadmap.rules.room_at(centre))).collect();
        let mut scene = Self {
            setting,
            spots,
            start,
            finish: None,
            end_speed: f64::INFINITY,
            agility,
            aims: Vec::new(),
            lingers,
            windows,
            turning: camera.map(|camera| Turning::new(camera, &setting.limits)),
            open_air,
            roadmap,
            ways: Ways::default(),
        };
        scene.aims = (0..scene.spots.len()).map(|spot| scene.choose_aim(spot)).collect();
        scene
    }

    /// Makes every route end within `radius` of `point`.
    pub fn finishing_at(mut self, point: Vec3, radius: f64) -> Self {
        self.finish = Some(self.spots.len());
        self.spots.push(Spot::point(point, radius));
        self.aims.push(Aim::Fixed { point, leeway: radius });
        self.start.spot = self.spots.len();
        self
    }

    /// Also widens the spot's radius where the airspace or a standoff leaves no room inside it.
    fn choose_aim(&mut self, index: usize) -> Aim {
        let (setting, rules) = (self.setting, &self.roadmap.rules);
        let (sensor, centre) = (&setting.sensor, self.spots[index].track.path.position);
        if sensor.camera.is_some() && self.window(index).is_none() {
            return Aim::Unreachable;
        }
        let circling = self.flyable_height(centre);
        let spot = &mut self.spots[index];
        let mut make_room = |least: f64| {
            if least > CRAMPED * spot.radius {
                spot.radius = spot.radius.max(least.midpoint(WIDEST_RADIUS * sensor.radius));
            }
        };
        let standoff =
            if spot.standoff > 0.0 && sensor.kind == SensorKind::Sphere { spot.standoff + rules.margin } else { 0.0 };
        if standoff >= Sensor::USABLE * sensor.radius {
            return Aim::Unreachable;
        }
        make_room(standoff);
        if !spot.track.path.is_static() {
            let quick = spot
                .track
                .path
                .period()
                .is_some_and(|period| period < QUICK_LAP * self.agility.speed / self.agility.acceleration);
            return if quick { Aim::Circling(circling) } else { Aim::Drifting };
        }
        if sensor.camera.is_some() {
            return Aim::Fixed { point: centre, leeway: spot.radius };
        }
        let Some(point) = rules.vantage(centre, sensor, setting.altitude, self.start.position.z) else {
            return Aim::Unreachable;
        };
        let shift = sensor.relevant(point - centre);
        make_room(shift.norm());
        Aim::Fixed {
            point,
            leeway: ((spot.radius.powi(2) - shift.z.powi(2)).max(0.0).sqrt() - shift.xy().norm()).max(0.0),
        }
    }

    /// Where the vehicle flies to see a target at `target`.
    fn flyable_height(&self, target: Vec3) -> Vec3 {
        let wanted = if self.setting.sensor.kind == SensorKind::Footprint { self.start.position.z } else { target.z };
        at_height(
            target.xy(),
            self.setting
                .altitude
                .unwrap_or_else(|| self.roadmap.rules.roughly_allowed_height(at_height(target.xy(), wanted))),
        )
    }

    pub fn is_reachable(&self, spot: usize) -> bool {
        !matches!(self.aims[spot], Aim::Unreachable)
    }

    pub(super) fn moves(&self, spot: usize) -> bool {
        !matches!(self.aims[spot], Aim::Fixed { .. })
    }

    pub(super) fn drifts(&self, spot: usize) -> bool {
        matches!(self.aims[spot], Aim::Drifting | Aim::Unreachable)
    }

    /// The point to pass at time `t`, if the spot can be seen from inside the airspace then.
    #[inline]
    pub(super) fn aim(&self, spot: usize, t: f64) -> Option<Vec3> {
        match self.aims[spot] {
            Aim::Fixed { point, .. } => Some(point),
            Aim::Unreachable => None,
            Aim::Circling(_) | Aim::Drifting => {
                let (Spot { track, radius, .. }, rules) = (&self.spots[spot], &self.roadmap.rules);
                let target = track.position_at(t);
                let level = self.flyable_height(target);
                let (centre, room) = self.open_air[spot];
                let point = if level.xy().metric_distance(&centre) < room {
                    level
                } else {
                    at_height(rules.nearest_allowed(level)?.xy(), level.z)
                };
                (self.setting.sensor.relevant(point - target).norm_squared() <= radius * radius).then_some(point)
            }
        }
    }

    /// About where the spot is at time `t`, leaving out quick circling.
    #[inline]
    pub(super) fn anchor(&self, spot: usize, t: f64) -> Vec3 {
        match self.aims[spot] {
            Aim::Fixed { point, .. } | Aim::Circling(point) => point,
            Aim::Drifting | Aim::Unreachable => self.flyable_height(self.spots[spot].track.position_at(t)),
        }
    }

    #[inline]
    pub(super) fn window(&self, spot: usize) -> Option<&Window> {
        self.windows.get(spot)?.as_ref()
    }

    /// How far from the aim point a pass may lie, or the middle of its linger.
    #[inline]
    pub(super) fn leeway(&self, spot: usize) -> f64 {
        let linger = self.lingers.get(spot).filter(|_| self.turning.is_none());
        linger.map_or_else(|| self.breadth(spot), |linger| linger.leeway(self.breadth(spot), self.agility.speed))
    }

    /// How far from the aim point the spot is in range.
    #[inline]
    pub(super) fn breadth(&self, spot: usize) -> f64 {
        if let Aim::Fixed { leeway, .. } = self.aims[spot] { leeway } else { self.spots[spot].radius }
    }

    /// Where a spot can first be met from `from` at time `t`, and the way there; of infinite length
    /// if it cannot be caught, or is then outside the airspace.
    #[inline]
    pub(super) fn intercept(&self, spots: (usize, usize), from: Vec3, t: f64) -> (Vec3, Way) {
        let spot = spots.1;
        if !self.drifts(spot) {
            let point = self.anchor(spot, t);
            return (point, self.way(spots, from, point));
        }
        let (speed, mut time) = (CHASE_SPEED * self.agility.speed, 0.0);
        for _ in 0..CHASE_STEPS {
            let target = self.spots[spot].track.at(t + time);
            let offset = self.flyable_height(target.position) - from;
            let (short_by, closing) = (offset.norm() - speed * time, speed - direction(offset).dot(&target.velocity));
            if short_by > self.spots[spot].radius {
                time += short_by / closing.max(LEAST_CLOSING * speed);
            } else if let Some(point) = self.aim(spot, t + time) {
                return (point, self.way(spots, from, point));
            } else {
                break;
            }
        }
        (from, Way::CLOSED)
    }

    /// Records that a solved plan makes `pass` in this state.
    pub fn mark_solved(&self, pass: &mut Pass, t: f64, state: &State) {
        let in_range = self.sees(pass.spot, t, state.position);
        let offset = state.position - self.aim(pass.spot, t).unwrap_or(state.position);
        *pass = if in_range {
            Pass { t, position: state.position, velocity: state.velocity, offset, solved: true, ..*pass }
        } else {
            Pass { solved: false, ..*pass }
        };
    }

    /// Whether a pass here is within the spot's radius, give or take what a solver or a new
    /// prediction adds.
    pub fn sees(&self, spot: usize, t: f64, position: Vec3) -> bool {
        let Spot { track, radius, .. } = self.target(spot);
        self.setting.sensor.relevant(position - track.position_at(t)).norm()
            <= radius + SEEN_BEYOND * self.setting.sensor.radius
    }
}
