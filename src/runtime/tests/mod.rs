//! Whole runs on the virtual clock, with an operator whose orders a seed repeats too.

mod hills;

use std::collections::VecDeque;

use serde::de::DeserializeOwned;

use super::*;
use crate::flight_log;
use crate::operator::{Action, Order};
use crate::trajectory::Trajectory;

/// An order for a vehicle, and when it is given.
type Timed = (f64, String, Order);

/// The log of a run.
struct Flown(tempfile::TempDir);

impl Flown {
    fn new(mission: &Mission, seed: u64, plans: Vec<Arc<Trajectory>>, mut orders: Vec<Timed>) -> Self {
        let (flown, role) = (Self(tempfile::tempdir().unwrap()), Role::Whole);
        let run = Run::open(Setup {
            mission: mission.clone(),
            fingerprint: Fingerprint::of(mission),
            role,
            clock: Clock::start(),
            links: Links(Vec::new()).with_simulated(mission, role, seed),
            log: flown.log(),
            fast: true,
            headless: true,
            seed,
            broker: None,
            console: None,
            resumed: None,
            plans: plans
                .into_iter()
                .map(|trajectory| preplanned::Preplanned { trajectory, visits: Vec::new() })
                .collect(),
            ends_with_plans: false,
        });
        orders.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (mut orders, (operator, inputs)) = (VecDeque::from(orders), tokio::sync::mpsc::channel(64));
        let latest_end = mission.duration.unwrap() + 600.0;
        let watch = move |publication: &Publication| {
            let Publication::Status(status) = publication else { return };
            while let Some((t, vehicle, order)) = orders.pop_front_if(|(t, ..)| *t <= status.t) {
                let command = Command { id: t.to_string(), vehicle: Some(vehicle), action: Action::Vehicle(order) };
                assert!(operator.try_send(Input::Command(command)).is_ok());
            }
            if status.t > latest_end {
                let _ = operator.try_send(Input::Interrupt);
            }
        };
        actix::System::new().block_on(run.unwrap().fly(inputs, Box::new(watch))).unwrap();
        assert!(flown.number("SELECT max(t) FROM samples") < latest_end, "seed {seed} did not end by itself");
        flown
    }

    fn log(&self) -> PathBuf {
        self.0.path().join("f.db")
    }

    fn rows<T: DeserializeOwned>(&self, query: &str) -> Vec<T> {
        flight_log::read(&self.log(), |log| Ok(log.db.rows(query, &[])?)).unwrap()
    }

    fn number(&self, query: &str) -> f64 {
        self.rows::<(f64,)>(query)[0].0
    }
}
