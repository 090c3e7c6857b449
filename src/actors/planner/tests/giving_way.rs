//! A planner without a solver, and the airspace, among targets and a second vehicle.

use super::*;
use crate::airspace::Standoff;
use crate::airspace::reservations::{Reservations, Whereabouts};
use crate::vocabulary::{Motion, Path, Phase, Telemetry, Track};

const LIMITS: Limits = Limits::new(6.0, 3.0, 30.0, 1.0);
const STANDOFF: f64 = 4.0;
const FAR_OFF: Vec3 = Vec3::new(0.0, -200.0, 10.0);

struct Sky {
    planner: Stepped<Planner>,
    airspace: Reservations,
    standoffs: Vec<Standoff>,
    /// What the second vehicle says of itself.
    other: (Phase, Vec3),
    /// Everything that was committed, as it is flown.
    flown: Trajectory,
    verdicts: Vec<ColumnVerdict>,
}

impl Sky {
    fn new(goal: Goal) -> Self {
        let planner = planner(goal);
        let airspace = Reservations::new(&planner.actor.mission, false);
        let (standoffs, verdicts, flown) = (Vec::new(), Vec::new(), Trajectory::hover(0.0, START, 0.0));
        let mut sky = Self { planner, airspace, standoffs, other: (Phase::Hold, FAR_OFF), flown, verdicts };
        sky.assign(|assignment| assignment.limits = LIMITS);
        sky
    }

    /// On a plan that goes 80 m north, and then 30 m east and 5 m up.
    fn on_a_plan() -> (Self, Arc<Trajectory>) {
        let corner = START + Vec3::y() * 80.0;
        let plan = Trajectory::hover(0.0, START, 0.0).moved_to(corner, &LIMITS);
        let plan = Arc::new(plan.moved_to(corner + Vec3::new(30.0, 0.0, 5.0), &LIMITS));
        (Self::new(Goal::Fly { plan: plan.clone(), from: 0.9 }), plan)
    }

    fn assign(&mut self, change: impl FnOnce(&mut Assignment)) {
        let mut assignment = self.planner.actor.assignment.clone();
        change(&mut assignment);
        self.planner.give(assignment);
    }

    /// A target that is at `place` after this many seconds from now.
    fn add_target(&mut self, place: Vec3, after: f64, velocity: Vec3) {
        let motion = if velocity == Vec3::zeros() { Motion::Static } else { Motion::Linear { velocity } };
        let track = Track { path: Path { position: place, motion }, epoch: self.planner.now + after };
        self.standoffs.push(Standoff { target: "t".into(), track, distance: STANDOFF });
    }

    fn pass(&mut self, seconds: f64) {
        for _ in 0..crate::actors::tests::ticks(seconds) {
            let t = self.planner.now;
            for (id, (phase, position)) in [(Phase::Monitoring, self.position()), self.other].into_iter().enumerate() {
                let latest = Telemetry { t, position, ..Telemetry::default() };
                let report = Whereabouts { t, phase, latest, limits: LIMITS, reach: None, pad: None, under_way: false };
                self.airspace.hear(VehicleId(id), report);
            }
            self.planner.tick();
            while !self.planner.sent.is_empty() {
                let sent = self.planner.sent.remove(0);
                self.deliver(sent);
            }
        }
    }

    fn deliver(&mut self, sent: FromPlanner) {
        let (now, id) = (self.planner.now, VehicleId(0));
        match sent {
            FromPlanner::Intent(intent) => self.airspace.settle(id, intent.t, &intent.holdings),
            FromPlanner::Ask(ask) => {
                let (standoffs, traffic) = (self.standoffs.clone(), self.airspace.traffic_near(now, id));
                self.planner.give(Box::new(Briefing { standoffs, traffic, ..Briefing::empty(ask.plan, now) }));
            }
            FromPlanner::Proposal(proposal) => {
                let reservation = proposal.reservation.id;
                let refusal = self.airspace.grant(now, id, proposal).err();
                let refusal = refusal.map(|refusal| (refusal, self.airspace.traffic_near(now, id)));
                self.planner.give(Verdict { reservation, refusal });
            }
            FromPlanner::Commit(commit) => self.flown = self.flown.handing_over_to(commit.flight.trajectory(), 0.0),
            FromPlanner::ColumnVerdict(verdict) => self.verdicts.push(verdict),
            FromPlanner::Solve(_) => {}
        }
    }

    fn position(&self) -> Vec3 {
        self.flown.position_at(self.planner.now)
    }

    /// How near it has come to a point that may move.
    fn nearest(&self, point: impl Fn(f64) -> Vec3) -> f64 {
        let times = (0..(self.planner.now * 100.0) as u32).map(|i| f64::from(i) / 100.0);
        times.map(|t| (self.flown.position_at(t) - point(t)).norm()).fold(f64::INFINITY, f64::min)
    }

    fn nearest_to_target(&self) -> f64 {
        self.nearest(|t| self.standoffs[0].track.position_at(t))
    }

    fn has_column(&self) -> bool {
        self.verdicts.iter().any(|verdict| matches!(verdict, ColumnVerdict::Granted))
    }

    fn assert_has_flown(&self, plan: &Trajectory) {
        assert!((self.position() - plan.end().position).norm() < 1e-4, "it is at {}", self.position());
        assert!(self.nearest(|_| START + Vec3::y() * 80.0) < 0.1, "it cut the corner");
    }
}

#[test]
fn a_holding_vehicle_gives_way_once_whichever_way_a_target_comes() {
    for velocity in [Vec3::x() * 0.5, Vec3::new(-3.0, 2.0, 0.0), Vec3::y() * 15.0, -Vec3::z()] {
        let mut sky = Sky::new(Goal::Hold);
        sky.add_target(START + Vec3::y() * 0.8, 30.0, velocity);
        sky.pass(10.0);
        assert_eq!(sky.position(), START, "it holds for as long as it can");
        sky.pass(35.0);
        assert!(sky.nearest_to_target() >= STANDOFF, "{velocity}: {} m", sky.nearest_to_target());
        assert_eq!(sky.planner.details(EventKind::GivingWay), ["moving aside for target t"]);
    }
}

#[test]
fn it_gives_way_to_the_side_where_no_vehicle_is() {
    for side in [-1.0, 1.0] {
        let mut sky = Sky::new(Goal::Hold);
        sky.other.1 = START + Vec3::y() * 5.0 * side;
        sky.add_target(START, 10.0, Vec3::x() * 3.0);
        sky.pass(15.0);
        assert!(sky.nearest_to_target() >= STANDOFF && sky.nearest(|_| sky.other.1) >= 3.0);
    }
}

#[test]
fn a_target_that_is_seen_too_late_is_still_fled() {
    let mut sky = Sky::new(Goal::Hold);
    sky.pass(1.7);
    sky.add_target(START, 2.2, Vec3::x() * 5.0);
    sky.pass(8.0);
    assert!((2.0..STANDOFF).contains(&sky.nearest_to_target()), "{} m", sky.nearest_to_target());
    assert!(sky.planner.details(EventKind::GivingWay)[0].contains("cannot keep its standoff"));
}

#[test]
fn a_vehicle_that_has_given_way_waits_for_its_place_to_clear() {
    let mut sky = Sky::new(Goal::Hold);
    sky.add_target(START, 10.0, Vec3::x());
    sky.pass(1.0);
    sky.assign(|assignment| assignment.goal = Goal::Reach(START));
    sky.pass(12.0);
    assert!(sky.nearest_to_target() >= STANDOFF && sky.planner.actor.attempt.is_none());
    assert_eq!(sky.planner.outcomes(), [(Outcome::Accepted, "")]);
    sky.pass(2.8);
    assert!(!sky.planner.actor.goal_met, "it sets out once the target has passed");
}

#[test]
fn a_take_off_waits_for_a_target_that_passes_but_not_for_one_that_stands_by() {
    let parked = || {
        let mut sky = Sky::new(Goal::Column(START));
        sky.planner.give(Impose { generation: 2, flight: None });
        sky
    };
    let mut sky = parked();
    sky.add_target(Vec3::z() * 5.0, 4.0, Vec3::x() * 2.0);
    sky.pass(6.0);
    assert!(!sky.has_column());
    sky.pass(2.0);
    assert!(sky.has_column());

    let mut sky = parked();
    sky.add_target(Vec3::x() * 3.0, 0.0, Vec3::zeros());
    sky.pass(0.1);
    assert!(sky.has_column());
}

#[test]
fn a_landing_that_has_begun_keeps_its_column() {
    for column_in_use in [false, true] {
        let mut sky = Sky::new(Goal::Column(START));
        sky.add_target(Vec3::zeros(), 0.0, Vec3::zeros());
        sky.assign(|assignment| assignment.column_in_use = column_in_use);
        sky.pass(0.5);
        let moves_aside = sky.flown.end().position.xy().norm() > STANDOFF;
        assert_eq!((sky.has_column(), moves_aside), (column_in_use, !column_in_use));
    }
}

#[test]
fn a_plan_is_slowed_to_lowered_limits_and_sped_up_again() {
    let lower = [
        Limits { v_max: 2.5, ..LIMITS },
        Limits { a_max: 1.0, j_max: 4.0, ..LIMITS },
        Limits { climb_max: Some(0.5), ..LIMITS },
    ];
    for lowered in lower {
        let (mut sky, plan) = Sky::on_a_plan();
        sky.pass(5.0);
        sky.assign(|assignment| assignment.limits = lowered);
        sky.pass(4.5);
        let rest = sky.flown.between(sky.planner.now, sky.flown.end_time());
        assert!(lowered.allow(rest.start()) && check_limits(&rest, &lowered).is_ok(), "{lowered:?}");
        sky.assign(|assignment| assignment.limits = LIMITS);
        sky.pass(3.0);
        assert!((5..12).all(|t| sky.flown.state_at(f64::from(t)).velocity.y > 1.0), "it stopped: {lowered:?}");
        assert!(sky.flown.state_at(sky.planner.now).velocity.y > 5.5);
        sky.pass(25.0);
        sky.assert_has_flown(&plan);
        assert_eq!(sky.planner.details(EventKind::Retimed).len(), 2);
    }
}

#[test]
fn a_plan_is_taken_up_again_after_a_hold() {
    let (mut sky, plan) = Sky::on_a_plan();
    let flying = sky.planner.actor.assignment.goal.clone();
    sky.pass(6.0);
    sky.assign(|assignment| assignment.goal = Goal::Hold);
    sky.pass(5.0);
    sky.assign(|assignment| assignment.goal = flying);
    sky.pass(30.0);
    sky.assert_has_flown(&plan);
}

#[test]
fn a_plan_waits_for_a_vehicle_under_a_pilot_even_one_that_appears_too_near() {
    for (ahead, least) in [(40.0, 6.0), (15.0, 2.0)] {
        let (mut sky, plan) = Sky::on_a_plan();
        sky.pass(4.4);
        let pilot = sky.position() + Vec3::y() * ahead;
        sky.other = (Phase::Pilot, pilot);
        sky.pass(15.0);
        assert!(sky.position().y < pilot.y - least, "{} m short", pilot.y - sky.position().y);
        assert_eq!(sky.planner.details(EventKind::GivingWay)[0].contains("too late"), ahead < 20.0);
        sky.other = (Phase::Pilot, FAR_OFF);
        sky.pass(30.0);
        sky.assert_has_flown(&plan);
    }
}

#[test]
fn a_plan_waits_for_a_target_that_it_was_not_made_for() {
    let (mut sky, plan) = Sky::on_a_plan();
    sky.pass(2.0);
    sky.add_target(plan.position_at(10.0), 8.9, Vec3::x());
    sky.pass(45.0);
    assert!(sky.nearest_to_target() >= STANDOFF);
    sky.assert_has_flown(&plan);
}

#[test]
fn a_stop_is_accepted_under_a_limit_just_above_the_speed_and_is_off_the_beat_only_when_urgent() {
    for (falls_behind, handover) in [(false, 1.8), (true, 1.475)] {
        let (mut sky, _) = Sky::on_a_plan();
        sky.pass(1.2);
        let limits = Limits { v_max: sky.flown.state_at(handover).velocity.norm() + 0.01, ..LIMITS };
        sky.assign(|assignment| *assignment = Assignment { goal: Goal::Hold, limits, falls_behind, ..*assignment });
        sky.pass(0.1);
        assert_eq!(sky.planner.outcomes(), [(Outcome::Accepted, ""); 2]);
        let acceleration = |t: f64| sky.flown.state_at(t).acceleration.y;
        assert!(acceleration(handover - 0.01) > 2.9 && acceleration(handover + 0.25) < -2.9);
    }
}
