//! What `swoop preflight` prints, as text or as JSON.

use std::fmt;

use serde::Serialize;

use crate::operator::Checks;
use crate::vehicle::{Advice, Finding, Grade, Written};

#[derive(Serialize)]
pub struct Report {
    ok: bool,
    pub vehicles: Vec<VehicleReport>,
}

#[derive(Serialize)]
pub struct VehicleReport {
    pub id: String,
    /// No check fails, and all that was to be written was.
    pub ok: bool,
    checks: Vec<Finding>,
    written: Vec<Written>,
    /// Why nothing was written.
    #[serde(skip_serializing_if = "Option::is_none")]
    write_refused: Option<String>,
}

impl Report {
    pub fn new(vehicles: Vec<VehicleReport>) -> Self {
        Self { ok: vehicles.iter().all(|vehicle| vehicle.ok), vehicles }
    }
}

impl VehicleReport {
    pub fn new(id: &str, checks: Vec<Finding>, written: Result<Vec<Written>, String>) -> Self {
        let ok = checks.iter().all(|check| check.grade != Grade::Fail)
            && written.as_ref().is_ok_and(|written| written.iter().all(Written::took));
        Self { id: id.into(), ok, checks, write_refused: written.clone().err(), written: written.unwrap_or_default() }
    }

    pub fn advice(&self) -> Vec<Advice> {
        self.checks.iter().flat_map(|check| check.advice.clone()).collect()
    }

    fn lines(&self) -> Vec<String> {
        let row = |grade: &str, topic: &str, text: &str| format!("  {grade:<5} {topic:<14} {text}");
        let mut lines = vec![self.id.clone()];
        for check in &self.checks {
            let (grade, topic) = Checks::labels(check);
            lines.push(row(grade, topic, &check.detail));
            lines.extend(check.remedy.as_ref().map(|remedy| row("", "", &format!("remedy: {remedy}"))));
        }
        for written in &self.written {
            let Advice { parameter, present, advised } = &written.advice;
            let (grade, outcome) = match written.read_back {
                Some(value) if written.took() => ("wrote", format!("and now reads {value}")),
                Some(value) => ("FAIL", format!("and reads {value} after {advised} was written")),
                None => ("FAIL", format!("and did not answer after {advised} was written")),
            };
            lines.push(row(grade, "parameter", &format!("{parameter} was {present}, {outcome}")));
        }
        lines.extend(self.write_refused.as_ref().map(|why| row("FAIL", "parameter", &format!("not written: {why}"))));
        lines
    }
}

impl fmt::Display for Report {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        // Text from an autopilot must not steer the terminal.
        let lines = self.vehicles.iter().flat_map(VehicleReport::lines).map(|line| line.replace(char::is_control, " "));
        write!(formatter, "{}", lines.collect::<Vec<_>>().join("\n"))
    }
}
