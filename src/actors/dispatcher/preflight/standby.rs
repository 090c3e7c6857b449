//! The checks in a run: kept up while the vehicle stands on the ground, logged, and held against `start`.

use std::collections::BTreeSet;

use super::{Checklist, Places};
use crate::actors::dispatcher::stage::{History, Stage};
use crate::actors::dispatcher::{Dispatcher, Out};
use crate::airspace::Rules;
use crate::geo::Geo;
use crate::geometry::Vec3;
use crate::mission::{Mission, Preflight, Vehicle};
use crate::operator::Checks;
use crate::trajectory::Trajectory;
use crate::vehicle::{Findings, Grade, Request, Topic};
use crate::vocabulary::{EventKind, Telemetry};

pub struct Standby {
    places: Places,
    from_link: Findings,
    /// As of the link's last findings.
    checks: Checks,
    logged: BTreeSet<(Topic, Grade)>,
}

impl Standby {
    pub fn new(mission: &Mission, rules: &Rules, vehicle: &Vehicle, plan: Option<&Trajectory>) -> Self {
        Self {
            places: Places::new(mission, rules, vehicle, plan),
            from_link: Findings::default(),
            checks: Checks::default(),
            logged: BTreeSet::new(),
        }
    }
}

impl Dispatcher {
    fn checklist(&self, now: f64) -> Checklist<'_> {
        let standing = self.measurements.fresh(now, self.mission.safety.telemetry_timeout);
        Checklist {
            mission: &self.mission,
            rules: &self.roadmap.rules,
            vehicle: self.vehicle(),
            places: &self.standby.places,
            from_link: &self.standby.from_link,
            position: standing.map(|standing| standing.position).filter(|_| !self.stage.is_airborne()),
            pad_height: &self.pad.height,
            battery: self.energy.battery(now),
            limits: self.limits.unlearnt(),
            loss: self.reach.loss(),
        }
    }

    pub(in super::super) fn hear_findings(&mut self, now: f64, findings: Findings, out: &mut Out) {
        self.standby.from_link = findings;
        // Until they are complete, a failure may only mean "not yet".
        self.review(now, self.standby.from_link.complete, out);
    }

    /// Brings the checks up to date, and with `log` logs those whose grade is new.
    pub(in super::super) fn review(&mut self, now: f64, log: bool, out: &mut Out) {
        let Findings { list, complete } = self.checklist(now).findings();
        if log && !self.vehicle().is_simulated() {
            for finding in list.iter().filter(|finding| !self.standby.logged.contains(&(finding.topic, finding.grade)))
            {
                self.event(now, EventKind::Preflight, Checks::line(finding), out);
            }
            self.standby.logged = list.iter().map(|finding| (finding.topic, finding.grade)).collect();
        }
        let (passed, faults): (Vec<_>, Vec<_>) = list.into_iter().partition(|finding| finding.grade == Grade::Pass);
        self.standby.checks = Checks { complete, passed: passed.len(), faults };
    }

    /// None once it has been told to take off.
    pub(in super::super) fn checks(&self) -> Option<Checks> {
        matches!(self.stage, Stage::Connecting { .. } | Stage::Parked).then(|| self.standby.checks.clone())
    }

    /// So that `standby` means that `start` will be judged on finished checks.
    pub(in super::super) fn awaits_checks(&self) -> bool {
        self.mission.safety.preflight == Preflight::Enforce
            && (self.stage, self.history) == (Stage::Parked, History::Untouched)
            && !self.standby.from_link.complete
    }

    /// Why the checks refuse `start` from this pad, if they do.
    pub(in super::super) fn objection_to_start(&self, now: f64, pad: Vec3) -> Option<String> {
        let checklist = self.checklist(now);
        let failures: Vec<String> = match self.mission.safety.preflight {
            Preflight::Warn => checklist.high_pad(pad).iter().map(Checks::line).collect(),
            Preflight::Enforce => {
                let findings = checklist.findings().list;
                findings.iter().filter(|finding| finding.grade == Grade::Fail).map(Checks::line).collect()
            }
        };
        if !failures.is_empty() {
            return Some(format!("preflight {}", failures.join("; ")));
        }
        (self.mission.safety.preflight == Preflight::Enforce && !self.standby.from_link.complete)
            .then(|| "its preflight checks are not finished".into())
    }

    pub(in super::super) fn set_origin(&mut self, now: f64, origin: Option<Geo>) {
        if let Some(offset) = self.pad.height.set_origin(origin) {
            self.link.request(now, Request::HeightOffset(offset));
        }
        if let Some(origin) = origin {
            self.link.request(now, Request::Origin(origin));
        }
    }

    pub(in super::super) fn measure_pad(&mut self, now: f64, measured: &mut Telemetry, out: &mut Out) {
        if self.stage == Stage::Parked
            && let Some(offset) = self.pad.height.stand(now, measured)
        {
            self.link.request(now, Request::HeightOffset(offset));
            self.event(now, EventKind::PadHeight, self.pad.height.describe(), out);
        }
    }

    /// A vehicle whose heights cannot be trusted does no work: `resume` brings it home.
    pub(in super::super) fn leave_pad(&mut self, now: f64, out: &mut Out) {
        if self.pad.height.fly() {
            self.event(now, EventKind::PadHeight, format!("found in the air; {}", self.pad.height.describe()), out);
            self.energy.spent |= self.pad.height.offset().is_none();
        }
    }
}
