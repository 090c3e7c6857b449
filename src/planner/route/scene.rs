//! The geometry that one vehicle's search works in: where to aim for each site, and the ways between.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use super::leg::Agility;
use super::{Pass, Site};
use crate::airspace::{Detour, Roadmap};
use crate::geometry::{Vec2, Vec3, at_height, direction};
use crate::mission::SensorKind;
use crate::planner::vtmpc::Setting;
use crate::trajectory::State;

pub struct Scene<'a> {
    pub setting: &'a Setting,
    pub sites: Vec<Site>,
    /// The vehicle, as a pass of the site number that follows all real ones.
    pub start: Pass,
    /// The site at which every route ends.
    pub finish: Option<usize>,
    /// The greatest speed at a route's end.
    pub end_speed: f64,
    pub(super) agility: Agility,
    aims: Vec<Aim>,
    /// For each site a centre and radius within which it is clear of all sides, which spares testing them.
    open_air: Vec<(Vec2, f64)>,
    roadmap: &'a Roadmap,
    detours: Mutex<HashMap<(usize, usize), Arc<Detour>>>,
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

/// The shortest way between two points.
#[derive(Debug, Clone, Copy)]
pub struct Way {
    pub length: f64,
    /// Unit directions at its two ends.
    pub leave: Vec3,
    pub arrive: Vec3,
    pub direct: bool,
}

impl<'a> Scene<'a> {
    pub fn new(setting: &'a Setting, roadmap: &'a Roadmap, t: f64, state: &State, sites: Vec<Site>) -> Self {
        let start =
            Pass { t, position: state.position, velocity: state.velocity, solved: true, ..Pass::unfitted(sites.len()) };
        let agility = Agility::new(&setting.limits);
        let centres = sites.iter().map(|site| site.track.position_at(t).xy());
        let open_air = centres.map(|centre| (centre, roadmap.rules.room_at(centre))).collect();
        let mut scene = Self {
            setting,
            sites,
            start,
            finish: None,
            end_speed: f64::INFINITY,
            agility,
            aims: Vec::new(),
            open_air,
            roadmap,
            detours: Mutex::default(),
        };
        scene.aims = (0..scene.sites.len()).map(|site| scene.choose_aim(site)).collect();
        scene
    }

    /// Makes every route end within `radius` of `point`.
    pub fn finishing_at(mut self, point: Vec3, radius: f64) -> Self {
        self.finish = Some(self.sites.len());
        self.sites.push(Site::point(point, radius));
        self.aims.push(Aim::Fixed { point, leeway: radius });
        self.start.site = self.sites.len();
        self
    }

    /// Also widens the site's radius where the airspace or a standoff leaves no room inside it.
    fn choose_aim(&mut self, index: usize) -> Aim {
        let (setting, rules) = (self.setting, &self.roadmap.rules);
        let (sensor, centre) = (&setting.sensor, self.sites[index].track.path.position);
        let circling = self.flyable_height(centre);
        let site = &mut self.sites[index];
        let mut make_room = |least: f64| {
            site.radius = site.radius.max((least + 0.97 * sensor.radius) / 2.0 * f64::from(least > 0.8 * site.radius))
        };
        let standoff =
            if site.standoff > 0.0 && sensor.kind == SensorKind::Sphere { site.standoff + rules.margin } else { 0.0 };
        if standoff >= 0.95 * sensor.radius {
            return Aim::Unreachable;
        }
        make_room(standoff);
        if !site.track.path.is_static() {
            let quick = site
                .track
                .path
                .period()
                .is_some_and(|period| period < 5.0 * self.agility.speed / self.agility.acceleration);
            return if quick { Aim::Circling(circling) } else { Aim::Drifting };
        }
        let Some(point) = rules.vantage(centre, sensor, setting.altitude, self.start.position.z) else {
            return Aim::Unreachable;
        };
        let shift = sensor.relevant(point - centre);
        make_room(shift.norm());
        Aim::Fixed {
            point,
            leeway: ((site.radius.powi(2) - shift.z.powi(2)).max(0.0).sqrt() - shift.xy().norm()).max(0.0),
        }
    }

    /// Where the vehicle flies to see a target at `target`.
    fn flyable_height(&self, target: Vec3) -> Vec3 {
        let wanted = if self.setting.sensor.kind == SensorKind::Footprint { self.start.position.z } else { target.z };
        at_height(target.xy(), self.setting.altitude.unwrap_or_else(|| self.roadmap.rules.allowed_height(wanted)))
    }

    pub fn is_reachable(&self, site: usize) -> bool {
        !matches!(self.aims[site], Aim::Unreachable)
    }

    pub(super) fn moves(&self, site: usize) -> bool {
        !matches!(self.aims[site], Aim::Fixed { .. })
    }

    pub(super) fn drifts(&self, site: usize) -> bool {
        matches!(self.aims[site], Aim::Drifting | Aim::Unreachable)
    }

    /// The point to pass at time `t`, if the site can be seen from inside the airspace then.
    #[inline]
    pub(super) fn aim(&self, site: usize, t: f64) -> Option<Vec3> {
        match self.aims[site] {
            Aim::Fixed { point, .. } => Some(point),
            Aim::Unreachable => None,
            Aim::Circling(_) | Aim::Drifting => {
                let (Site { track, radius, .. }, rules) = (&self.sites[site], &self.roadmap.rules);
                let target = track.position_at(t);
                let level = self.flyable_height(target);
                let (centre, room) = self.open_air[site];
                let point = if level.xy().metric_distance(&centre) < room {
                    level
                } else {
                    at_height(rules.nearest_allowed(level)?.xy(), level.z)
                };
                (self.setting.sensor.relevant(point - target).norm_squared() <= radius * radius).then_some(point)
            }
        }
    }

    /// About where the site is at time `t`, leaving out quick circling.
    #[inline]
    pub(super) fn anchor(&self, site: usize, t: f64) -> Vec3 {
        match self.aims[site] {
            Aim::Fixed { point, .. } | Aim::Circling(point) => point,
            Aim::Drifting | Aim::Unreachable => self.flyable_height(self.sites[site].track.position_at(t)),
        }
    }

    /// How far from the aim point a pass may lie.
    #[inline]
    pub(super) fn leeway(&self, site: usize) -> f64 {
        if let Aim::Fixed { leeway, .. } = self.aims[site] { leeway } else { self.sites[site].radius }
    }

    /// Detours are remembered by their sites, so one to a moving site is that of the first asking.
    pub(super) fn detour(&self, sites: (usize, usize), from: Vec3, to: Vec3) -> Option<Arc<Detour>> {
        if self.roadmap.rules.shapes.is_empty() {
            return None;
        }
        let mut known = self.detours.lock().ok()?;
        let detour = known.entry(sites).or_insert_with(|| Arc::new(self.roadmap.detour(from.xy(), to.xy())));
        (**detour != Detour::Direct).then(|| detour.clone())
    }

    #[inline]
    pub(super) fn way(&self, sites: (usize, usize), from: Vec3, to: Vec3) -> Way {
        let Some(detour) = self.detour(sites, from, to) else {
            let length = (to - from).norm();
            let along = (to - from) / length.max(1e-9);
            return Way { length, leave: along, arrive: along, direct: true };
        };
        let corners = detour.corners();
        Way {
            length: detour.length(from.xy(), to.xy()).hypot(to.z - from.z),
            leave: corners.first().map_or(Vec3::x(), |corner| direction(at_height(*corner, from.z) - from)),
            arrive: corners.last().map_or(Vec3::x(), |corner| direction(to - at_height(*corner, to.z))),
            direct: false,
        }
    }

    /// Where a site can first be met from `from` at time `t`, and the way there; of infinite length
    /// if it cannot be caught, or is then outside the airspace.
    #[inline]
    pub(super) fn intercept(&self, sites: (usize, usize), from: Vec3, t: f64) -> (Vec3, Way) {
        let site = sites.1;
        if !self.drifts(site) {
            let point = self.anchor(site, t);
            return (point, self.way(sites, from, point));
        }
        let (speed, mut time) = (0.95 * self.agility.speed, 0.0);
        for _ in 0..8 {
            let target = self.sites[site].track.at(t + time);
            let offset = self.flyable_height(target.position) - from;
            let (short_by, closing) = (offset.norm() - speed * time, speed - direction(offset).dot(&target.velocity));
            if short_by > self.sites[site].radius {
                time += short_by / closing.max(0.25 * speed);
            } else if let Some(point) = self.aim(site, t + time) {
                return (point, self.way(sites, from, point));
            } else {
                break;
            }
        }
        (from, Way { length: f64::INFINITY, leave: Vec3::x(), arrive: Vec3::x(), direct: true })
    }

    /// Records that a solved plan makes `pass` in this state.
    pub fn mark_solved(&self, pass: &mut Pass, t: f64, state: &State) {
        let in_range = self.sees(pass.site, t, state.position);
        let offset = state.position - self.aim(pass.site, t).unwrap_or(state.position);
        *pass = if in_range {
            Pass { t, position: state.position, velocity: state.velocity, offset, solved: true, ..*pass }
        } else {
            Pass { solved: false, ..*pass }
        };
    }

    /// Whether a pass here is within the site's radius, give or take what a solver or a new
    /// prediction adds.
    pub fn sees(&self, site: usize, t: f64, position: Vec3) -> bool {
        let Site { track, radius, .. } = &self.sites[site];
        self.setting.sensor.relevant(position - track.position_at(t)).norm()
            <= radius + 0.5 * self.setting.sensor.radius
    }
}
