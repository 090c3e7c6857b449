//! Reserves the air for a take-off or a landing, once no target is going to come near it.

use std::sync::Arc;

use super::attempt::Attempt;
use super::lookout::PATIENCE;
use super::{Out, Planner};
use crate::actors::messages::{Briefing, ColumnVerdict, FromPlanner};
use crate::airspace::Checked;
use crate::geometry::Vec3;
use crate::trajectory::Trajectory;

/// A landing this near the take-off is on the pad, m.
const PAD_RADIUS: f64 = 1.5;

impl Planner {
    pub(super) fn begin_column(&mut self, now: f64, top: Vec3, deadline: f64, out: &mut Out) {
        if self.assignment.column_in_use {
            self.propose_column(now, top, deadline, out);
        } else {
            self.wait_in(now, Attempt::Survey { top, deadline }, out);
        }
    }

    /// A take-off waits for a target. So does a landing, if the target will soon be gone; else it moves aside.
    pub(super) fn survey_column(&mut self, now: f64, top: Vec3, deadline: f64, briefing: Box<Briefing>, out: &mut Out) {
        if self.flight.is_none() {
            self.above_pad = Some(top);
        }
        let mut surroundings = self.surroundings(&briefing);
        if self.above_pad.is_some_and(|pad| (pad - top).xy().norm() < PAD_RADIUS) {
            surroundings = surroundings.among_moving_targets();
        }
        let stay = self.column_stay(top);
        let Some(intruder) = surroundings.intruder(top, now, stay).filter(|_| !self.assignment.column_in_use) else {
            return self.propose_column(now, top, deadline, out);
        };
        let target = &intruder.target;
        self.refuse_column(format!("target {target} comes within its standoff of the column"), out);
        let patience = PATIENCE - self.lookout.obstructed_for(now);
        let clears_in_time =
            (1..=patience as u32).any(|wait| surroundings.intruder(top, now + f64::from(wait), stay).is_none());
        if clears_in_time {
            self.avoid_targets(now, briefing, out);
        } else {
            self.move_aside(now, briefing, format!("moving aside to land clear of target {target}"), out);
        }
    }

    fn propose_column(&mut self, now: f64, top: Vec3, deadline: f64, out: &mut Out) {
        let checked = Checked::imposed(Arc::new(Trajectory::hover(now, top, 0.0)));
        let flight = self.reserve(checked, now, f64::NEG_INFINITY);
        self.wait_in(now, Attempt::Column { flight, began: now, deadline }, out);
    }

    pub(super) fn refuse_column(&mut self, reason: String, out: &mut Out) {
        self.intents.make_due();
        out.send(FromPlanner::ColumnVerdict(ColumnVerdict::Refused(reason)));
    }
}
