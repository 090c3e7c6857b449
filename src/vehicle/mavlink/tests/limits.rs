//! What the aircraft can fly, and how far it gets when its setpoints stop.

use std::sync::Arc;

use super::bench::{BOTH, Bench, LIMITS, world};
use crate::geometry::Vec3;
use crate::trajectory::{Limits, Trajectory};
use crate::vehicle::Request;
use crate::vehicle::mavlink::autopilot::Autopilot;
use crate::vehicle::mavlink::emulator::{Radio, World};

const FIELD: Limits = Limits { v_max: 10.0, a_max: 3.0, j_max: 30.0, ..LIMITS };

impl Bench {
    /// Sets off by `offset`, within `limits`.
    fn dash(&mut self, offset: Vec3, limits: &Limits) -> Arc<Trajectory> {
        let dash =
            Arc::new(Trajectory::hover(self.now, self.position(), 0.0).moved_to(self.position() + offset, limits));
        self.request(Request::Limits(*limits));
        self.request(Request::Follow(dash.clone()));
        dash
    }

    fn field_limits(&self) -> Limits {
        let lower = |limit: Option<f64>, wanted: f64| limit.unwrap().min(wanted);
        Limits {
            v_max: lower(self.envelope.v_max, FIELD.v_max),
            a_max: lower(self.envelope.a_max, FIELD.a_max),
            j_max: lower(self.envelope.j_max, FIELD.j_max),
            ..FIELD
        }
    }
}

#[test]
fn the_limits_are_read_under_old_and_new_names() {
    for (autopilot, climb, jerk, turn) in
        [(Autopilot::Px4, 2.55, 5.66, 3.49), (Autopilot::ArduCopter, 2.125, 3.54, 1.05)]
    {
        let [old, new] = [World::default_parameters, World::renamed_parameters].map(|parameters| {
            let mut bench =
                Bench::in_world(World { parameters: parameters(autopilot), ..world(autopilot) }, FIELD).connected();
            bench.inspect();
            let envelope = bench.envelope;
            let reach = bench.loss.unwrap().reach(&FIELD);
            let limits = [
                envelope.climb_max,
                envelope.descent_max,
                envelope.j_max,
                envelope.heading_rate_max,
                envelope.v_max,
                Some(reach),
            ];
            limits.map(Option::unwrap)
        });
        assert!(old.iter().zip([climb, 1.275, jerk, turn]).all(|(read, meant)| (read - meant).abs() < 0.01), "{old:?}");
        assert!(old.iter().zip(new).all(|(old, new)| (old - new).abs() < 1e-3), "{old:?} {new:?}");
    }
}

#[test]
fn it_can_fly_its_envelope_into_a_wind_in_which_the_missions_limits_fail() {
    for (autopilot, wind) in [(Autopilot::Px4, 2.0), (Autopilot::ArduCopter, 7.0)] {
        let mut windy = world(autopilot);
        windy.air.wind = -wind * Vec3::x();
        let mut bench = Bench::in_world(windy, FIELD).airborne();
        let mut worst = |offset: f64, limits: Option<Limits>| {
            let dash = bench.dash(offset * Vec3::x(), &limits.unwrap_or_else(|| bench.field_limits()));
            bench.errors(&dash).1
        };
        worst(-40.0, None);
        let (within, beyond) = (worst(80.0, None), worst(150.0, Some(FIELD)));
        assert!(within < 1.0 && beyond > 2.5, "{autopilot}: {within} and {beyond}\n{}", bench.told);
    }
}

#[test]
fn the_envelope_opens_once_the_drag_is_measured_to_be_low() {
    let mut bench = Bench::in_world(world(Autopilot::ArduCopter), FIELD).airborne();
    let guessed = bench.field_limits();
    let dash = bench.dash(60.0 * Vec3::y(), &guessed);
    bench.errors(&dash);
    bench.was_told("a measured drag of 0.3");
    assert!(bench.field_limits().v_max > 1.15 * guessed.v_max, "{}", bench.told);
}

#[test]
fn the_reach_is_an_upper_bound_whenever_the_setpoints_stop() {
    let limits = Limits { v_max: 6.0, a_max: 3.0, ..FIELD };
    for (autopilot, timeout) in BOTH.into_iter().flat_map(|autopilot| [(autopilot, 0.5), (autopilot, 3.0)]) {
        let mut furthest = 0.0_f64;
        let mut reach = 0.0;
        for after in [0.5, 1.5, 4.0] {
            let mut bench = Bench::in_world(world(autopilot), limits);
            bench.set(if autopilot == Autopilot::Px4 { "COM_OF_LOSS_T" } else { "GUID_TIMEOUT" }, timeout);
            let mut bench = bench.airborne();
            let dash = bench.dash(100.0 * Vec3::x(), &limits);
            bench.wait(after);
            let last = dash.position_at(bench.now);
            (bench.up, reach) = (Radio::new(1.0, 0.0, 0), bench.loss.as_ref().unwrap().reach(&limits));
            for _ in 0..200 {
                bench.wait(0.1);
                furthest = furthest.max((bench.position() - last).norm());
            }
        }
        assert!(furthest < reach, "{autopilot} flew {furthest} m of {reach} m");
        assert!(autopilot == Autopilot::Px4 || furthest > 0.5 * reach, "{furthest} m makes {reach} m needlessly large");
    }
}
