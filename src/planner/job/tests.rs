//! Replans in a loop, by a real solver process, with every plan put to the check.

use std::sync::Arc;

use super::*;
use crate::airspace::{Body, Rules, Surroundings, check_limits};
use crate::mission;
use crate::planner::forecast::blind_time;
use crate::planner::route::{Course, Spot};
use crate::planner::workers::Pool;
use crate::trajectory::Limits;

const MISSION: &str = "
[airspace]
separation = 3
ceiling = 100
[[vehicles]]
id = 'a'
start = [0, 0, 15]
v_max = 10
a_max = 3
j_max = 30
climb_max = 2.5
descent_max = 1.5
[[targets]]
id = 't'
position = [5, 0, 15]";
const START: Vec3 = Vec3::new(0.0, 0.0, 15.0);
const FAR: Vec3 = Vec3::new(400.0, 30.0, 15.0);

/// A vehicle that flies each plan for one period.
struct Flight {
    pool: Pool,
    setting: Setting,
    t: f64,
    state: State,
    memory: Memory,
}

impl Flight {
    fn from_rest(position: Vec3) -> Self {
        let mission = mission::parse(MISSION).unwrap();
        let rules = Arc::new(Rules::new(&mission));
        let setting = Setting {
            planner: mission.planner,
            limits: mission.vehicles[0].limits,
            altitude: None,
            sensor: mission.sensor,
            surroundings: Surroundings { rules, traffic: Vec::new(), standoffs: Vec::new() },
        };
        Self {
            pool: Pool::new(1, None),
            setting,
            t: 0.0,
            state: State::at_rest(position, 0.0),
            memory: Memory::default(),
        }
    }

    /// At full speed towards `goal`, one period after a solve.
    fn cruising(goal: Vec3) -> Self {
        let mut flight = Self::from_rest(START);
        for _ in 0..8 {
            flight.replan(goal);
        }
        flight.memory = Memory::default();
        flight.replan(goal);
        flight
    }

    fn replan(&mut self, goal: Vec3) -> (Trajectory, u32) {
        self.replan_for(Objective::Reach(goal))
    }

    /// The plan, and the iterations that it took.
    fn replan_for(&mut self, objective: Objective) -> (Trajectory, u32) {
        let memory = self.memory.after(self.t + blind_time(&self.setting.limits));
        let task = Task::Replan(Box::new(Replan { t: self.t, start: self.state, objective, memory, seed: 1 }));
        let answer = self.pool.submit(Job { setting: self.setting.clone(), task, time: None }, None, false).wait();
        let (plan, iterations) = (answer.plan.clone().unwrap(), answer.spent.iterations);
        assert_eq!((plan.start_time(), plan.start()), (self.t, &self.state));
        check_limits(&plan, &self.setting.limits).unwrap();
        self.t += self.setting.planner.t_replan;
        (self.state, self.memory) = (plan.state_at(self.t), Memory::of(answer));
        (plan, iterations)
    }

    /// Replans until a plan ends at `goal`, and returns the time of arrival.
    fn reach(&mut self, goal: Vec3) -> f64 {
        for _ in 0..100 {
            let (plan, _) = self.replan(goal);
            if (plan.end().position - goal).norm() < 2.0 * ARRIVAL && plan.end().velocity.norm() < 0.01 {
                return plan.end_time();
            }
            assert!(plan.duration() >= self.setting.planner.commit_window(), "a plan of {} s", plan.duration());
        }
        panic!("it got no further than {}", self.state.position);
    }
}

#[test]
fn long_climbs_and_descents_fly_at_their_limits() {
    let top = Vec3::new(20.0, 40.0, 70.0);
    for (from, to, least_time) in [(START, top, 55.0 / 2.5), (top, START, 55.0 / 1.5)] {
        let arrival = Flight::from_rest(from).reach(to);
        assert!((least_time..least_time + 3.0).contains(&arrival), "{arrival} s for {least_time} s");
    }
}

#[test]
fn a_vehicle_slows_to_lowered_limits_and_flies_on() {
    let goal = Vec3::new(400.0, 0.0, 95.0);
    let mut flight = Flight::cruising(goal);
    assert!(flight.state.velocity.norm() > 9.9 && flight.state.velocity.z > 1.5);
    let limits = Limits { v_max: 7.0, a_max: 2.1, climb_max: Some(1.4), ..flight.setting.limits };
    (flight.setting.limits, flight.memory.plan) = (limits, None);
    for period in 1..=6 {
        flight.replan(goal);
        assert!(flight.state.velocity.norm() > 6.0, "{}", flight.state.velocity);
        assert!(period < 3 || limits.allow(&flight.state), "{}", flight.state.velocity);
    }
}

#[test]
fn a_plan_is_kept_until_its_end_comes_near() {
    let mut flight = Flight::cruising(FAR);
    let solved = flight.memory.plan.clone().unwrap();
    let (kept, iterations) = flight.replan(FAR);
    assert_eq!(iterations, 0);
    assert!((kept.end().position - solved.end().position).norm() < 1e-6);
    for _ in 0..10 {
        let (plan, _) = flight.replan(FAR);
        assert!(plan.duration() >= flight.setting.planner.commit_window());
    }
}

#[test]
fn a_plan_is_not_kept_when_traffic_comes_in_its_way() {
    let mut flight = Flight::cruising(FAR);
    let ahead = flight.memory.plan.as_ref().unwrap().position_at(flight.t + 3.0);
    let trajectory = Arc::new(Trajectory::hover(0.0, ahead, 0.0));
    flight.setting.surroundings.traffic.push(Body { vehicle: "b".into(), trajectory, radius: 3.0, column_from: 1e9 });
    let (plan, _) = flight.replan(FAR);
    flight.setting.surroundings.check_passage(&Arc::new(plan)).unwrap();
}

#[test]
fn a_plan_is_not_kept_when_its_pass_has_moved() {
    let (goal, mut flight) = (START + Vec3::x() * 40.0, Flight::from_rest(START));
    flight.replan(goal);
    assert_eq!(flight.replan(goal).1, 0);
    let moved = goal + Vec3::y() * 0.4;
    assert!((flight.replan(moved).0.end().position - moved).norm() < 2.0 * ARRIVAL);
}

#[test]
fn carried_multipliers_save_iterations() {
    let zigzag = (1..=12).map(|i| Spot {
        id: i.to_string(),
        ..Spot::point(START + Vec3::new(25.0 * f64::from(i), 20.0 * f64::from(i % 2), 0.0), 0.9)
    });
    let iterations = |carried: bool| {
        let (mut flight, mut total) = (Flight::from_rest(START), 0);
        let mut spots: Vec<Spot> = zigzag.clone().collect();
        while spots.len() > 4 {
            if !carried {
                flight.memory.multipliers = Multipliers::default();
            }
            let course =
                Course { order: spots.iter().map(|spot| spot.id.clone()).collect(), price: 1.0, spare_time: 1e9 };
            total += flight.replan_for(Objective::Monitor(Stretch { spots: spots.clone(), course })).1;
            assert!(flight.t < 60.0, "it is still before {}", spots[0].id);
            if flight.memory.route[0].1.t <= flight.t + blind_time(&flight.setting.limits) {
                spots.remove(0);
            }
        }
        total
    };
    let (warm, cold) = (iterations(true), iterations(false));
    assert!(warm < cold, "{warm} warm, {cold} cold");
}
