//! The dispatcher's messages, other than orders.

use super::{Dispatcher, link_events};
use crate::actors::messages::{Abandon, Beacon, Clearance, Commit, Ending, Goal, Tick};
use crate::actors::{Handles, Message, Outbox};
use crate::vehicle::{Control, Request};

impl Handles<Tick> for Dispatcher {
    fn handle(&mut self, now: f64, _: Tick, out: &mut Outbox) {
        self.then_tell(now, out, |this, out| {
            this.listen(now, out);
            this.watch(now, out);
            this.advance(now, out);
        });
        // Its last reports must reach the ground before its process goes.
        self.finished_at = self.is_finished(now).then(|| self.finished_at.unwrap_or(now));
        if let Some(ending) =
            self.ending.filter(|_| self.brief.alone && self.finished_at.is_some_and(|at| now - at > 1.0))
        {
            out.send(Message::Finished(ending));
        }
    }
}

impl Handles<Beacon> for Dispatcher {
    fn handle(&mut self, now: f64, mut beacon: Beacon, out: &mut Outbox) {
        if self.beacon_heard.is_some() && beacon.t < self.beacon.t {
            return;
        }
        // The estimate of the ground's clock wanders a little, which is no new start of monitoring.
        if let (Some(known), Some(new)) = (self.beacon.monitoring, &mut beacon.monitoring)
            && (known.from - new.from).abs() < 0.5
        {
            new.from = known.from;
        }
        let heard_before = self.beacon.ending;
        if let (None, Some(origin)) = (self.beacon.origin, beacon.origin) {
            self.link.request(now, Request::Origin(origin));
        }
        (self.beacon, self.beacon_heard) =
            (Beacon { origin: self.beacon.origin.or(beacon.origin), ..beacon }, Some(now));
        self.then_tell(now, out, |this, out| {
            // Beacons repeat, and must not undo a `hold` given on the way home.
            if let Some(ending) = beacon
                .ending
                .filter(|_| this.ending.is_none() || (this.is_simulated() && beacon.ending != heard_before))
            {
                this.end(now, ending);
            }
            this.advance(now, out);
        });
    }
}

impl Handles<Commit> for Dispatcher {
    fn handle(&mut self, now: f64, commit: Commit, _: &mut Outbox) {
        if commit.generation == self.generation {
            self.link.request(now, Request::Follow(commit.flight.trajectory().clone()));
            self.reference.commit(&commit);
            self.under_way = true;
        }
    }
}

impl Handles<Clearance> for Dispatcher {
    fn handle(&mut self, now: f64, Clearance(result): Clearance, out: &mut Outbox) {
        self.then_tell(now, out, |this, out| match (result, this.goal(now), this.control) {
            (Err(reason), ..) if this.complaints.due(now) => {
                this.event(now, "waiting", format!("for clear air to take off or land: {reason}"), out)
            }
            (Err(_), ..) => {}
            (Ok(()), Goal::Column(_), _)
                if this.launching.is_none() && (this.requested || this.control != Control::Following) => {}
            (Ok(()), Goal::Column(top), Control::Grounded) => {
                this.event(now, "column", format!("taking off through the floor, to {:.1} m", top.z), out);
                this.link.request(now, Request::TakeOff { height: top.z });
                (this.launching, this.requested, this.under_way) = (None, true, true);
            }
            (Ok(()), Goal::Column(_), _) => this.descend(now, "landing through the floor", out),
            // It is no longer wanted, and must give way to what is really being flown.
            (Ok(()), ..) => this.impose(now, this.reference.trajectory(), out),
        });
    }
}

impl Handles<Ending> for Dispatcher {
    fn handle(&mut self, now: f64, ending: Ending, out: &mut Outbox) {
        self.then_tell(now, out, |this, _| this.end(now, ending));
    }
}

impl Handles<Abandon> for Dispatcher {
    fn handle(&mut self, now: f64, _: Abandon, out: &mut Outbox) {
        if !self.is_simulated() && (self.requested || matches!(self.control, Control::TakingOff | Control::Following)) {
            self.event(now, "released", "left in the autopilot's own hold mode", out);
            self.link.request(now, Request::Release);
        }
        // Dropping the link waits for that request to go out.
        self.link = Box::new(link_events::Closed);
    }
}
