//! The dispatcher's messages, other than orders.

use super::stage::{Duty, Stage};
use super::{Dispatcher, Out, Placement, link_events};
use crate::actors::Handles;
use crate::actors::messages::{Abandon, Beacon, ColumnVerdict, Commit, Ending, FromDispatcher, Goal, Restate, Tick};
use crate::operator::Receipt;
use crate::vehicle::Request;
use crate::vocabulary::EventKind;

/// A vehicle's own process stays this long after it has finished, so that its last reports reach the ground, s.
const FAREWELL_TIME: f64 = 1.0;

impl Handles<Tick> for Dispatcher {
    fn handle(&mut self, now: f64, _: Tick, out: &mut Out) {
        self.then_tell(now, out, |this, out| {
            this.listen(now, out);
            this.watch(now, out);
            this.advance(now, out);
            this.take_pictures(now, out);
        });
        self.finished_at = if self.is_finished(now) { self.finished_at.or(Some(now)) } else { None };
        if let (Placement::OwnProcess, Some(ending), Some(at)) = (self.ground.placement, self.ending, self.finished_at)
            && now - at > FAREWELL_TIME
        {
            out.send(FromDispatcher::Finished(ending));
        }
    }
}

impl Handles<Beacon> for Dispatcher {
    fn handle(&mut self, now: f64, beacon: Beacon, out: &mut Out) {
        let Some(before) = self.ground.hear(now, beacon) else { return };
        if let (None, Some(origin)) = (before.origin, beacon.origin) {
            self.set_origin(now, Some(origin));
        }
        self.then_tell(now, out, |this, out| {
            // Beacons repeat, and must not undo a `hold` given on the way home.
            if let Some(ending) = beacon.ending
                && (this.ending.is_none() || (this.vehicle().is_simulated() && beacon.ending != before.ending))
            {
                this.end(now, ending);
            }
            this.advance(now, out);
        });
    }
}

impl Handles<Commit> for Dispatcher {
    fn handle(&mut self, now: f64, commit: Commit, _: &mut Out) {
        if commit.generation == self.generation {
            self.link.request(now, Request::Follow(commit.flight.trajectory().clone()));
            self.reference.commit(&commit);
            self.plan_pictures(now, &commit.aims);
            self.mark_under_way();
        }
    }
}

impl Handles<Receipt> for Dispatcher {
    fn handle(&mut self, now: f64, receipt: Receipt, _: &mut Out) {
        if let Some(photographer) = &mut self.photographer {
            photographer.hear_payload(now, receipt);
        }
    }
}

impl Handles<ColumnVerdict> for Dispatcher {
    fn handle(&mut self, now: f64, verdict: ColumnVerdict, out: &mut Out) {
        self.then_tell(now, out, |this, out| match verdict {
            ColumnVerdict::Granted => this.use_column(now, out),
            ColumnVerdict::Refused(reason) if this.complaints.due(now) => {
                this.event(now, EventKind::Waiting, format!("for clear air to take off or land: {reason}"), out);
            }
            ColumnVerdict::Obstructed(reason) if this.stage == Stage::Flying(Duty::Return) => {
                this.event(now, EventKind::Failsafe, format!("{reason}: landing where it is"), out);
                this.stage.set_duty(Duty::Land);
            }
            ColumnVerdict::Refused(_) | ColumnVerdict::Obstructed(_) => {}
        });
    }
}

impl Dispatcher {
    fn use_column(&mut self, now: f64, out: &mut Out) {
        match (self.goal(now), self.stage) {
            (_, Stage::AwaitingColumn { column, .. }) => {
                self.review(now, true, out);
                self.event(now, EventKind::Column, format!("taking off through the floor, to {:.1} m", column.z), out);
                self.link.request(now, Request::TakeOff { height: column.z });
                self.stage = Stage::Arming { column, then: Duty::Transit };
                self.mark_under_way();
            }
            (Goal::Column(_), Stage::Flying(_)) => self.descend(now, "landing through the floor", out),
            // It is already on its way up or down.
            (Goal::Column(_), _) => {}
            // It is no longer wanted, and must give way to what is really being flown.
            _ => self.impose(now, self.reference.trajectory(), out),
        }
    }
}

impl Handles<Ending> for Dispatcher {
    fn handle(&mut self, now: f64, ending: Ending, out: &mut Out) {
        self.then_tell(now, out, |this, _| this.end(now, ending));
    }
}

/// Whichever of an `Impose`, a `Commit` or a column's grant was lost, the planner starts over from
/// what the vehicle is really flying.
impl Handles<Restate> for Dispatcher {
    fn handle(&mut self, now: f64, _: Restate, out: &mut Out) {
        self.assignments.make_due();
        self.then_tell(now, out, |this, out| this.impose(now, this.reference.trajectory(), out));
    }
}

impl Handles<Abandon> for Dispatcher {
    fn handle(&mut self, now: f64, _: Abandon, out: &mut Out) {
        let is_ours = matches!(
            self.stage,
            Stage::Arming { .. } | Stage::TakingOff { .. } | Stage::Flying(_) | Stage::ToldToLand { .. }
        );
        if is_ours && !self.vehicle().is_simulated() {
            self.event(now, EventKind::Released, "left in the autopilot's own hold mode", out);
            self.link.request(now, Request::Release);
        }
        // Dropping the link waits for that request to go out.
        self.link = Box::new(link_events::Closed);
    }
}
