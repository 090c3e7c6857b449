//! The `[planner]`, `[safety]` and `[simulation]` tables of a mission file.

use super::file::{ACTORS, PanicEntry, PartitionEntry, PlannerTable, SafetyTable, SimulationTable};
use super::problem::{Under, Validated, each, refuse};
use super::values::{PlanNumber, given};
use super::{Faults, Panic, Partition, PlannerSettings, Safety, Simulation, Vehicle, wording};

/// Lets sums such as 3 × 0.1 s equal 0.3 s.
const ROUNDING: f64 = 1e-9;

impl PlannerTable {
    pub fn resolve(&self) -> Validated<PlannerSettings> {
        let default = PlannerSettings::default();
        let settings = PlannerSettings {
            method: self.method.unwrap_or(default.method),
            steps: given(self.steps).map_or(default.steps, |steps| steps as usize),
            horizon: given(self.horizon).unwrap_or(default.horizon),
            t_min: given(self.t_min).unwrap_or(default.t_min),
            t_max: given(self.t_max).unwrap_or(default.t_max),
            t_replan: given(self.t_replan).unwrap_or(default.t_replan),
            n_reuses: given(self.n_reuses).map_or(default.n_reuses, |reuses| reuses as u32),
            heading_weight: given(self.heading_weight).unwrap_or(default.heading_weight),
            input_weight: given(self.input_weight).unwrap_or(default.input_weight),
            finish_weight: given(self.finish_weight).unwrap_or(default.finish_weight),
            sensor_order: given(self.sensor_order).map_or(default.sensor_order, |order| order as u32),
        };
        self.check(&settings)?;
        Ok(settings)
    }

    fn check(&self, settings: &PlannerSettings) -> Validated<()> {
        let PlannerSettings { steps, horizon, t_min, t_max, t_replan, n_reuses, sensor_order, .. } = *settings;
        if sensor_order % 2 == 1 {
            return refuse(
                "sensor_order",
                format!("must be even, or the sensor model has a kink at the target; not {sensor_order}"),
            );
        }
        if t_min > t_max {
            return refuse(self.blame(&["t_min", "t_max"]), format!("t_min of {t_min} s is above t_max of {t_max} s"));
        }
        // The first step always lasts `t_min`.
        let (least, most) = (steps as f64 * t_min, t_min + (steps - 1) as f64 * t_max);
        if !(least - ROUNDING..=most + ROUNDING).contains(&horizon) {
            let key = self.blame(&["horizon", "steps", if horizon < least { "t_min" } else { "t_max" }, "t_min"]);
            let fault = format!("{steps} steps of {t_min} to {t_max} s cannot add up to a horizon of {horizon} s");
            return refuse(
                key,
                format!("{fault}\nthey cover {least:.2} to {most:.2} s, since the first always lasts t_min"),
            );
        }
        let reused = f64::from(n_reuses + 1) * t_replan;
        if reused > horizon + ROUNDING {
            let sum = format!("(n_reuses + 1) × t_replan = {} × {t_replan} = {reused:.2} s", n_reuses + 1);
            let fault = format!("the reuse policy outlasts the horizon of {horizon} s: {sum}");
            let key = self.blame(&["n_reuses", "t_replan", "horizon"]);
            return refuse(key, format!("{fault}\nlower n_reuses or t_replan, or lengthen the horizon"));
        }
        Ok(())
    }

    /// The first of the keys at odds that the file sets, so that the error has a line to show.
    fn blame(&self, keys: &[&'static str]) -> &'static str {
        let is_set = |key: &&str| match *key {
            "steps" => self.steps.is_some(),
            "horizon" => self.horizon.is_some(),
            "t_min" => self.t_min.is_some(),
            "t_max" => self.t_max.is_some(),
            "t_replan" => self.t_replan.is_some(),
            _ => self.n_reuses.is_some(),
        };
        keys.iter().copied().find(is_set).unwrap_or_default()
    }
}

impl SafetyTable {
    pub fn resolve(&self) -> Validated<Safety> {
        let default = Safety::default();
        let max_error = given(self.max_error).unwrap_or(default.max_error);
        if self.battery_reserve.is_some_and(|reserve| reserve.0 >= 1.0) {
            return refuse("battery_reserve", "a reserve of the whole battery leaves nothing to fly on");
        }
        Ok(Safety {
            restart_error: given(self.restart_error).unwrap_or(default.restart_error),
            max_error,
            battery_reserve: given(self.battery_reserve).unwrap_or(default.battery_reserve),
            telemetry_timeout: given(self.telemetry_timeout).unwrap_or(default.telemetry_timeout),
            return_after_broker_loss: given(self.return_after_broker_loss),
            cut_off: self.cut_off.unwrap_or(default.cut_off),
            cut_off_wait: given(self.cut_off_wait).unwrap_or(default.cut_off_wait),
            preflight: self.preflight.unwrap_or(default.preflight),
        })
    }
}

impl SimulationTable {
    pub fn resolve(&self, vehicles: &[Vehicle]) -> Validated<Simulation> {
        let default = Simulation::default();
        let numbers = |plans: &[PlanNumber]| plans.iter().map(|plan| plan.0 as u64).collect();
        Ok(Simulation {
            airframe: self.airframe.unwrap_or_default(),
            wind: self.wind.map_or(Ok(default.wind), |wind| wind.as_velocity()).under("wind")?,
            gusts: given(self.gusts).unwrap_or(default.gusts),
            noise: given(self.noise).unwrap_or(default.noise),
            latency: given(self.latency).unwrap_or(default.latency),
            turnaround: given(self.turnaround),
            faults: Faults {
                late_solves: numbers(&self.late_solves),
                failed_solves: numbers(&self.failed_solves),
                crashed_solves: numbers(&self.crashed_solves),
                invalid_solves: numbers(&self.invalid_solves),
                late_rate: given(self.late_rate).unwrap_or(0.0),
                message_loss: given(self.message_loss).unwrap_or(0.0),
                message_delay: given(self.message_delay).unwrap_or(0.0),
                partitions: each("partitions", &self.partitions, usize::MAX, |entry| entry.resolve(vehicles))?,
                panic: self.panic.as_ref().map(PanicEntry::resolve).transpose().under("panic")?,
            },
        })
    }
}

impl PartitionEntry {
    fn resolve(&self, vehicles: &[Vehicle]) -> Validated<Partition> {
        let partition = Partition { vehicle: self.vehicle.clone().map(|id| id.0), from: self.from.0, to: self.to.0 };
        let ids: Vec<&str> = vehicles.iter().map(|vehicle| &*vehicle.id).collect();
        match partition.vehicle.as_deref() {
            Some(id) if !ids.contains(&id) => refuse("vehicle", wording::unknown("vehicle", id, &ids)),
            _ if partition.to <= partition.from => refuse("to", "must be later than `from`"),
            _ => Ok(partition),
        }
    }
}

impl PanicEntry {
    fn resolve(&self) -> Validated<Panic> {
        if !ACTORS.contains(&&*self.actor) {
            return refuse("actor", wording::unknown("actor", &self.actor, &ACTORS));
        }
        Ok(Panic { actor: self.actor.clone(), at: self.at.0 })
    }
}
