use super::*;
use crate::airspace::reservations::{Holdings, Proposal, Reservation, Reservations, Whereabouts};
use crate::vocabulary::{Phase, Telemetry, VehicleId};

/// The airspace actor's state, with two vehicles hovering at their starts.
struct Fleet {
    airspace: Reservations,
    /// What the vehicles report.
    reach: Option<f64>,
}

impl Fleet {
    fn unheard() -> Self {
        Self { airspace: Reservations::new(&mission("separation = 3"), false), reach: None }
    }

    fn new() -> Self {
        let mut fleet = Self::unheard();
        for (vehicle, start) in [[-20.0, 0.0, 10.0], [0.0, -20.0, 10.0]].into_iter().enumerate() {
            fleet.report(0.0, vehicle, Phase::Monitoring, start, false);
            fleet.flies(0.0, vehicle, 1, 1, line(0.0, start, start));
        }
        fleet
    }

    fn report(&mut self, t: f64, vehicle: usize, phase: Phase, position: [f64; 3], under_way: bool) {
        let latest = Telemetry { t, position: position.into(), ..Telemetry::default() };
        let (reach, pad) = (self.reach, None);
        self.airspace.hear(VehicleId(vehicle), Whereabouts { t, phase, latest, limits: LIMITS, reach, pad, under_way });
    }

    fn reservation(id: u64, trajectory: Trajectory) -> Reservation {
        Reservation {
            id,
            rest_time: trajectory.end_time(),
            column_from: trajectory.end_time() + 5.0,
            trajectory: Arc::new(trajectory),
        }
    }

    fn flies(&mut self, t: f64, vehicle: usize, id: u64, settled: u64, trajectory: Trajectory) {
        let flying = Some(Self::reservation(id, trajectory));
        self.airspace.settle(VehicleId(vehicle), t, &Holdings { session: 0, flying, fallbacks: Vec::new(), settled });
    }

    fn proposes(&mut self, vehicle: usize, id: u64, trajectory: Trajectory) -> Result<(), String> {
        let handover = trajectory.start_time();
        self.airspace
            .grant(
                handover,
                VehicleId(vehicle),
                Proposal { session: 0, reservation: Self::reservation(id, trajectory), handover, last_resort: false },
            )
            .map_err(|refusal| refusal.to_string())
    }
}

fn eastward(t: f64) -> Trajectory {
    line(t, [-20.0, 0.0, 10.0], [20.0, 0.0, 10.0])
}

fn northward(t: f64) -> Trajectory {
    line(t, [0.0, -20.0, 10.0], [0.0, 20.0, 10.0])
}

#[test]
fn paths_may_cross_at_different_times_only() {
    let mut fleet = Fleet::new();
    fleet.proposes(0, 2, eastward(0.0)).unwrap();
    assert!(fleet.proposes(1, 2, northward(0.5)).unwrap_err().contains("too close to a"));
    fleet.proposes(1, 3, northward(2.0)).unwrap();
}

#[test]
fn old_and_new_stay_reserved_until_the_vehicle_says_which_it_flies() {
    let onto_its_start = || line(5.0, [0.0, -20.0, 10.0], [-20.0, 0.0, 10.0]);
    let mut fleet = Fleet::new();
    fleet.proposes(0, 2, eastward(0.0)).unwrap();
    assert!(fleet.proposes(1, 2, onto_its_start()).is_err());
    fleet.flies(0.1, 0, 2, 2, eastward(0.0));
    fleet.proposes(1, 3, onto_its_start()).unwrap();

    let mut fleet = Fleet::new();
    fleet.proposes(0, 2, eastward(0.0)).unwrap();
    fleet.flies(0.1, 0, 1, 2, eastward(0.0).between(0.0, 0.0));
    fleet.proposes(1, 2, northward(0.2)).unwrap();
    assert!(fleet.proposes(0, 2, eastward(0.0)).is_err(), "a late repeat of what was given up");
}

#[test]
fn no_vehicle_comes_to_rest_above_another() {
    let mut fleet = Fleet::new();
    assert!(fleet.proposes(1, 2, line(0.0, [0.0, -20.0, 10.0], [-20.0, 0.0, 20.0])).is_err());
    fleet.proposes(1, 3, line(0.0, [0.0, -20.0, 10.0], [-40.0, 20.0, 30.0])).unwrap();
}

#[test]
fn a_silent_vehicle_keeps_its_whole_path_until_it_is_dismissed() {
    let mut fleet = Fleet::new();
    fleet.flies(0.0, 0, 2, 2, eastward(0.0));
    fleet.report(20.0, 1, Phase::Monitoring, [0.0, -20.0, 10.0], true);
    fleet.airspace.notice_silence(20.0);
    assert!(fleet.proposes(1, 2, northward(20.0)).is_err());
    fleet.airspace.dismiss(VehicleId(0));
    fleet.proposes(1, 3, northward(20.0)).unwrap();
}

#[test]
fn a_vehicle_under_a_pilot_is_given_room() {
    let mut fleet = Fleet::new();
    fleet.report(1.0, 0, Phase::Pilot, [6.0, 0.0, 10.0], true);
    assert!(fleet.proposes(1, 2, northward(1.0)).is_err());
    fleet.report(1.1, 0, Phase::Pilot, [8.0, 0.0, 10.0], true);
    fleet.proposes(1, 3, northward(1.1)).unwrap();
}

#[test]
fn a_restarted_ground_grants_nothing_until_all_are_heard() {
    let mut fleet = Fleet::unheard();
    fleet.report(0.0, 1, Phase::Monitoring, [0.0, -20.0, 10.0], true);
    assert!(fleet.proposes(1, 2, northward(0.0)).unwrap_err().contains("a has not been heard"));
    fleet.flies(0.0, 1, 1, 1, northward(0.0).between(0.0, 0.0));
    fleet.report(0.1, 0, Phase::Hold, [-20.0, 0.0, 10.0], true);
    assert!(fleet.proposes(1, 3, northward(0.1)).is_err(), "where it is does not say where it is going");
    fleet.flies(0.1, 0, 1, 1, eastward(0.0).between(0.0, 0.0));
    fleet.proposes(1, 4, northward(0.1)).unwrap();
}

/// `a`, whose reach is 60 m, falls silent on this trajectory, while `b` hovers at `place`.
fn with_a_lost(trajectory: Trajectory, place: [f64; 3]) -> Fleet {
    let mut fleet = Fleet { reach: Some(60.0), ..Fleet::new() };
    fleet.report(0.0, 0, Phase::Monitoring, [-20.0, 0.0, 10.0], true);
    fleet.flies(0.0, 0, 2, 2, trajectory);
    fleet.report(20.0, 1, Phase::Monitoring, place, true);
    fleet.flies(20.0, 1, 2, 2, line(20.0, place, place));
    fleet.airspace.notice_silence(20.0);
    fleet
}

#[test]
fn a_lost_vehicle_keeps_its_reach_round_every_point_at_which_it_moves() {
    let far = [0.0, -100.0, 10.0];
    for near in [[-19.0, -63.0, 10.0], [0.0, -63.0, 10.0], [19.0, -63.0, 10.0]] {
        assert!(with_a_lost(eastward(0.0), far).proposes(1, 3, line(20.0, far, near)).is_err());
    }
    with_a_lost(eastward(0.0), far).proposes(1, 3, line(20.0, far, [0.0, -72.0, 10.0])).unwrap();
    let hovering = eastward(0.0).between(0.0, 0.0);
    with_a_lost(hovering, far).proposes(1, 3, line(20.0, far, [-20.0, -7.0, 10.0])).unwrap();
}

#[test]
fn a_vehicle_within_the_reach_of_a_lost_one_may_leave_or_stay_but_come_no_nearer() {
    let place = [0.0, -20.0, 10.0];
    let proposes = |to: [f64; 3]| with_a_lost(eastward(0.0), place).proposes(1, 3, line(20.0, place, to));
    proposes([0.0, -30.0, 10.0]).unwrap();
    proposes(place).unwrap();
    assert!(proposes([0.0, -19.9, 10.0]).is_err());
}

#[test]
fn a_briefing_has_a_leg_whose_ends_are_far_off_and_what_has_stood_in_the_way() {
    let mut fleet = Fleet::new();
    fleet.flies(0.0, 0, 2, 2, line(0.0, [-500.0, 0.0, 10.0], [500.0, 0.0, 10.0]));
    assert_eq!(fleet.airspace.traffic_near(0.0, VehicleId(1)).len(), 1);

    let far = [0.0, 300.0, 10.0];
    fleet.flies(0.0, 0, 3, 3, line(0.0, far, far));
    assert_eq!(fleet.airspace.traffic_near(0.0, VehicleId(1)), []);
    assert!(fleet.proposes(1, 2, line(0.0, [0.0, -20.0, 10.0], [0.0, 400.0, 10.0])).is_err());
    assert_eq!(fleet.airspace.traffic_near(0.0, VehicleId(1)).len(), 1);
}
