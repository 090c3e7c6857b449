//! The governor alone, on made-up measurements.

use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

use super::super::governor::{Adjustment, Governor};
use super::*;
use crate::clock::TICK;
use crate::trajectory::{Limits, State};
use crate::vehicle::Envelope;

const LIMITS: Limits = Limits::new(8.0, 3.0, 30.0, 0.75);
const RESTART_ERROR: f64 = 2.5;

#[derive(Default)]
struct Watched {
    governor: Governor,
    t: f64,
    error: Vec3,
}

impl Watched {
    /// Until the first adjustment, or for `seconds`. `stray` gives what is added to a measurement.
    fn fly(&mut self, seconds: f64, asked: Vec3, flown: Vec3, mut stray: impl FnMut() -> Vec3) -> Option<Adjustment> {
        (0..ticks(seconds)).find_map(|_| {
            self.t += TICK;
            self.error += (flown - asked) * TICK;
            let measured =
                Telemetry { t: self.t, position: self.error + stray(), velocity: flown + stray(), heading: 0.0 };
            self.governor.observe(&measured, &State { velocity: asked, ..State::default() }, &LIMITS, RESTART_ERROR)
        })
    }
}

#[test]
fn a_capped_descent_lowers_only_the_descent_and_calm_flight_lifts_that() {
    let (mut watched, down) = (Watched::default(), -Vec3::z());
    assert_eq!(watched.fly(5.0, down * 1.5, down * 1.5, Vec3::zeros), None);
    assert!(matches!(watched.fly(5.0, down * 2.0, down * 1.5, Vec3::zeros), Some(Adjustment::Lowered { .. })));
    assert!(watched.governor.is_pausing() && watched.error.norm() < RESTART_ERROR / 2.0);
    assert_eq!(watched.fly(0.5, down, down * 1.5, Vec3::zeros), None);
    assert!(!watched.governor.is_pausing(), "it is catching up");
    let Envelope { v_max, climb_max, descent_max, .. } = *watched.governor.learnt();
    assert!((v_max, climb_max) == (None, None) && (1.0..1.5).contains(&descent_max.unwrap()), "{descent_max:?}");

    watched.error = Vec3::zeros();
    while watched.fly(20.0, down, down, Vec3::zeros) == Some(Adjustment::Raised) {}
    assert_eq!(*watched.governor.learnt(), Envelope::default());
}

#[test]
fn neither_noise_nor_a_standing_error_is_a_shortfall() {
    let (mut random, cruise) = (rand_pcg::Pcg64Mcg::seed_from_u64(3), Vec3::x() * 8.0);
    let mut noise = Vec3::zeros();
    let mut wander = || {
        noise = noise * 0.9 + Vec3::from_fn(|_, _| random.sample::<f64, _>(StandardNormal)) * 0.13;
        noise
    };
    assert_eq!(Watched::default().fly(300.0, cruise, cruise, &mut wander), None);
    let mut offset = Watched { error: Vec3::y() * 1.8, ..Watched::default() };
    assert_eq!(offset.fly(60.0, cruise, cruise, Vec3::zeros), None);
}
