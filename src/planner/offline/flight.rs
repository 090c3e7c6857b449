//! Turns one vehicle's route into a checked trajectory, section by section, and gives up as little
//! of it as it must. A section that fails is solved in shorter parts, then flown with stops, and
//! only then loses a pass. A route that runs late loses its least rewarding seconds.

use std::sync::Arc;

use super::Planning;
use super::pace::Pace;
use crate::airspace::{Roadmap, Violation, check_limits};
use crate::geometry::Vec3;
use crate::planner::job::Task;
use crate::planner::route::orienteering::{remainder, stops};
use crate::planner::route::{Pass, Scene, guess};
use crate::planner::vtmpc::Setting;
use crate::planner::watch::Turning;
use crate::trajectory::{Step, Trajectory};

/// The passes of a section at most, and near trouble.
const LONG_SECTION: usize = 24;
const SHORT_SECTION: usize = 6;
/// A section is solved with this many more passes, so that it ends in a state that suits them.
const LOOK_AHEAD: usize = 3;
/// Between sections, what is left is cut to this share of the time left. The last section makes it exact.
const ROUGH_FIT: f64 = 1.02;
/// After this many passes lost in a row, the fault is taken to lie with the section before.
const MOST_SETBACKS: u32 = 2;
/// Waits for traffic to pass, in times to fly one spacing.
const WAITS: [f64; 5] = [0.0, 2.0, 4.0, 8.0, 16.0];

/// What became of a route.
pub struct Flown {
    pub plan: Result<Arc<Trajectory>, String>,
    /// The spots that it kept, each with its time.
    pub passes: Vec<(usize, f64)>,
    pub pace: Pace,
}

pub struct Flight<'p> {
    planning: &'p Planning<'p>,
    roadmap: &'p Roadmap,
    vehicle: usize,
    setting: Setting,
    /// Without traffic, in which most sections are solved since that is much quicker.
    alone: Setting,
    flown: Trajectory,
    /// For each section in `flown`, the number of steps before it and its passes.
    behind: Vec<(usize, Vec<Pass>)>,
    ahead: Vec<Pass>,
    pace: Pace,
}

/// The ways to fly a section, in the order in which they are tried.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Manner {
    /// With a stop at each pass, where that costs nothing.
    Stopping,
    /// By VT-MPC, in the hope that no other vehicle is in the way.
    Alone,
    InTraffic,
    /// With stops, after a wait if need be.
    Waiting,
}

enum Advance {
    /// Clear up to the last of some passes, with their times.
    Part(Trajectory, Vec<f64>),
    /// The whole flight, checked, with the times of the passes that were still ahead.
    Whole(Arc<Trajectory>, Vec<f64>),
}

enum Fault {
    /// It ends this many seconds past the budget.
    Late(f64),
    /// The pass at this place ahead cannot be made.
    Missed(usize),
    Unflyable(String),
}

/// Whether a stop costs less than VT-MPC's shortest step, so that it cannot beat stopping at each pass.
pub fn stops_at_once(Setting { limits, planner, .. }: &Setting) -> bool {
    limits.v_max / limits.a_max + limits.a_max / limits.j_max < planner.t_min
}

impl Setting {
    pub(super) fn alone(mut self) -> Self {
        self.surroundings.traffic = Vec::new();
        self
    }
}

impl<'p> Flight<'p> {
    pub fn new(planning: &'p Planning, roadmap: &'p Roadmap, vehicle: usize, setting: Setting) -> Self {
        let flown = Trajectory::new(0.0, planning.start(vehicle), []);
        let (alone, pace) = (setting.clone().alone(), Pace::default());
        Self { planning, roadmap, vehicle, setting, alone, flown, behind: Vec::new(), ahead: Vec::new(), pace }
    }

    /// Gives up once it has lost the reward `lead`, by which the route's team would beat the best plan.
    pub fn fly(mut self, route: &[Pass], lead: f64) -> Flown {
        self.ahead = route.iter().filter(|pass| pass.spot < self.planning.spots.len()).copied().collect();
        let plan = self.fly_all(lead);
        Flown { plan, passes: self.passes().map(|pass| (pass.spot, pass.t)).collect(), pace: self.pace }
    }

    fn passes(&self) -> impl Iterator<Item = &Pass> {
        self.behind.iter().flat_map(|(_, passes)| passes).chain(&self.ahead)
    }

    /// The first passes ahead were flown at `times`.
    fn note_times(&mut self, times: &[f64]) {
        for (pass, t) in self.ahead.iter_mut().zip(times) {
            pass.t = *t;
        }
    }

    fn value(&self) -> f64 {
        self.passes().map(|pass| self.planning.spots[pass.spot].value).sum()
    }

    /// Ends, since each turn flies a pass, halves the section, or loses a pass for good.
    fn fly_all(&mut self, lead: f64) -> Result<Arc<Trajectory>, String> {
        let (whole, mut longest, mut setbacks) = (self.value(), LONG_SECTION, 0);
        loop {
            let lost = whole - self.value();
            if lost > 0.0 && lost >= lead {
                return Err("fell behind the best plan".into());
            }
            // Sections of equal length leave the last one passes to choose from.
            let count = self.ahead.len().div_ceil(self.ahead.len().div_ceil(longest).max(1));
            match self.advance(count) {
                Ok(Advance::Whole(plan, times)) => {
                    self.note_times(&times);
                    return Ok(plan);
                }
                Ok(Advance::Part(plan, times)) => {
                    self.note_times(&times);
                    let passed = times.len();
                    self.behind.push((self.flown.steps().len(), self.ahead.drain(..passed).collect()));
                    self.flown.extend(plan.steps().iter().copied());
                    longest = if passed < count { SHORT_SECTION } else { (2 * longest).min(LONG_SECTION) };
                    setbacks = 0;
                    let left = (self.planning.budget - self.flown.end_time()) / self.pace.of_rough();
                    self.shorten(|_| ROUGH_FIT * left);
                }
                Err(Fault::Unflyable(_)) if count > 1 => longest = (count / 2).min(SHORT_SECTION),
                Err(fault) => {
                    self.repair(fault, setbacks)?;
                    setbacks += 1;
                }
            }
        }
    }

    /// Loses a pass at least, and more the more `setbacks` there were in a row.
    fn repair(&mut self, fault: Fault, setbacks: u32) -> Result<(), String> {
        let stuck = self.ahead.is_empty() || (setbacks >= MOST_SETBACKS && matches!(fault, Fault::Unflyable(_)));
        let retraced = if stuck { self.retrace() } else { None };
        let (count, budget) = (self.ahead.len(), self.planning.budget);
        match (fault, retraced) {
            (Fault::Late(by), _) if count == 0 => {
                return Err(format!("takes {:.2} s, and the budget is {budget} s", budget + by));
            }
            (Fault::Unflyable(why), _) if count == 0 => return Err(why),
            (Fault::Missed(_), _) if count == 0 => return Err("has no way there".into()),
            (Fault::Late(by), _) => {
                let too_much = by / self.pace.of_rough() * f64::from(setbacks + 1);
                self.shorten(|duration| duration - too_much);
                self.ahead.truncate(count - 1);
            }
            (_, Some(passes)) => drop(self.ahead.remove(passes - 1)),
            (Fault::Missed(place), None) => drop(self.ahead.remove(place.min(count - 1))),
            (Fault::Unflyable(_), None) => drop(self.ahead.drain(..count.min(1 + setbacks as usize))),
        }
        Ok(())
    }

    /// Takes back the last section, and returns the number of its passes.
    fn retrace(&mut self) -> Option<usize> {
        let (steps, passes) = self.behind.pop()?;
        self.flown = Trajectory::new(0.0, *self.flown.start(), self.flown.steps()[..steps].iter().copied());
        self.ahead.splice(0..0, passes.iter().copied());
        Some(passes.len())
    }

    /// Cuts what is ahead to the rough duration that `allowed` gives for its present one.
    fn shorten(&mut self, allowed: impl Fn(f64) -> f64) {
        let scene = self.planning.ending(self.scene(&self.alone, &self.ahead, &[]));
        let kept = remainder::shortened(&scene, allowed(remainder::rough_duration(&scene)).min(f64::MAX));
        self.ahead = kept.into_iter().map(|place| self.ahead[place]).collect();
    }

    /// Of just these passes' spots. Without an `order` it is like the scenes in which routes are searched.
    fn scene<'s>(&'s self, setting: &'s Setting, passes: &[Pass], order: &[usize]) -> Scene<'s> {
        let mut spots: Vec<_> = passes.iter().map(|pass| self.planning.spots[pass.spot].clone()).collect();
        // Where the camera looks as a section begins is not known.
        if let (Some(first), Some(camera)) = (spots.first_mut(), setting.sensor.camera) {
            first.watch.ready = Some(self.flown.end_time() + Turning::new(camera, &setting.limits).pause_for(1.0));
        }
        Scene::along(setting, self.roadmap, self.flown.end_time(), self.flown.end(), spots, order)
    }

    /// Flies up to `count` passes on, in the first way that works. If they are all, it flies to the end.
    fn advance(&mut self, count: usize) -> Result<Advance, Fault> {
        let nowhere_to_go = self.ahead.is_empty() && self.planning.mission.finish.is_none();
        let ways = [
            (Manner::Stopping, stops_at_once(&self.setting)),
            (Manner::Alone, !nowhere_to_go),
            (
                Manner::InTraffic,
                !nowhere_to_go && count <= SHORT_SECTION && !self.setting.surroundings.traffic.is_empty(),
            ),
            (Manner::Waiting, count <= 1),
        ];
        let mut fault = Fault::Missed(0);
        for (manner, _) in ways.into_iter().filter(|(_, suits)| *suits) {
            let (advance, pace) = self.attempt(count, manner);
            self.pace.add(pace);
            match advance {
                Err(Fault::Unflyable(why)) => {
                    tracing::debug!("{count} passes from {:.1} s, {manner:?}: the plan {why}", self.flown.end_time());
                    fault = Fault::Unflyable(why);
                }
                settled => return settled,
            }
        }
        Err(fault)
    }

    fn attempt(&self, count: usize, manner: Manner) -> (Result<Advance, Fault>, Pace) {
        let solved = matches!(manner, Manner::Alone | Manner::InTraffic);
        let passes = &self.ahead[..self.ahead.len().min(if solved { count + LOOK_AHEAD } else { count })];
        let setting = if manner == Manner::InTraffic { &self.setting } else { &self.alone };
        let scene_for = |order: &[usize]| {
            let scene = self.scene(setting, passes, order);
            if count == self.ahead.len() { self.planning.ending(scene) } else { scene }
        };
        let scene = scene_for(&(0..passes.len()).collect::<Vec<_>>());
        let route = match remainder::timed(&scene, passes) {
            Ok(route) => route,
            Err(place) => return (Err(Fault::Missed(place)), Pace::default()),
        };
        let (mut advance, mut pace) = (Err(Fault::Missed(0)), Pace::default());
        for wait in &WAITS[..if manner == Manner::Waiting { WAITS.len() } else { 1 }] {
            let made = if solved { self.solve(&scene, &route) } else { self.stop_at_each(&scene, &route, *wait) };
            // Only the usual way of flying says what estimates are worth.
            if let (Ok((plan, _)), Some(last), Manner::Stopping | Manner::Alone) = (&made, route.last(), manner) {
                let as_searched = setting.sensor.camera.map(|_| scene_for(&[]));
                let rough = remainder::rough_duration(as_searched.as_ref().unwrap_or(&scene));
                let timed = last.t - scene.start.t + remainder::braking(&scene, last);
                pace = if rough.is_finite() { Pace { flown: plan.duration(), rough, timed } } else { pace };
            }
            advance = made.and_then(|(plan, times)| self.judge(&plan, &times, count));
            if !matches!(advance, Err(Fault::Unflyable(_))) {
                break;
            }
        }
        (advance, pace)
    }

    /// The plan, and the time of each pass.
    fn solve(&self, scene: &Scene, route: &[Pass]) -> Result<(Trajectory, Vec<f64>), Fault> {
        let problem = guess::offline(scene, self.flown.end(), route);
        let knots: Vec<usize> = problem.gates.iter().map(|gate| gate.knot).collect();
        let plan = self.planning.solve(scene.setting, Task::Passes(problem)).map_err(Fault::Unflyable)?;
        let times = knots.iter().map(|&knot| plan.knots().get(knot).map_or(plan.end_time(), |(t, _)| *t)).collect();
        Ok((plan, times))
    }

    fn stop_at_each(&self, scene: &Scene, route: &[Pass], wait: f64) -> Result<(Trajectory, Vec<f64>), Fault> {
        let Setting { limits, surroundings, .. } = &self.setting;
        let mut halted = Trajectory::new(self.flown.end_time(), *self.flown.end(), []).stopped(limits);
        halted.extend([Step::new(wait * surroundings.rules.spacing() / limits.v_max, Vec3::zeros())]);
        stops::fly(scene, halted, route).ok_or_else(|| Fault::Unflyable("cannot meet a moving target".into()))
    }

    /// Takes `count` passes of the plan, or as many as lie well before its first fault.
    fn judge(&self, plan: &Trajectory, times: &[f64], count: usize) -> Result<Advance, Fault> {
        let unflyable = |violation: Violation| Fault::Unflyable(violation.to_string());
        check_limits(plan, &self.setting.limits).map_err(unflyable)?;
        let passed = match self.setting.surroundings.check_passage(&Arc::new(plan.clone())) {
            Ok(()) if count == self.ahead.len() => {
                return self.finish(plan).map(|whole| Advance::Whole(whole, times.to_vec()));
            }
            Ok(()) => count,
            Err(violation @ Violation::TooClose { after, .. }) => {
                let clear = times.partition_point(|t| *t < plan.start_time() + after);
                clear.checked_sub(LOOK_AHEAD).filter(|passed| *passed > 0).ok_or(unflyable(violation))?.min(count)
            }
            Err(violation) => return Err(unflyable(violation)),
        };
        Ok(Advance::Part(plan.between(plan.start_time(), times[passed - 1]), times[..passed].to_vec()))
    }

    fn finish(&self, last: &Trajectory) -> Result<Arc<Trajectory>, Fault> {
        let mut whole = self.flown.clone();
        whole.extend(last.steps().iter().copied());
        if whole.duration() > self.planning.budget {
            return Err(Fault::Late(whole.duration() - self.planning.budget));
        }
        self.planning.check(self.vehicle, &self.setting, whole).map_err(Fault::Unflyable)
    }
}
