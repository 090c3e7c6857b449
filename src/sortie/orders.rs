//! What a vehicle does on an operator's word, and at the end of the run.

use super::{Dispatcher, Duty};
use crate::actors::messages::{Ending, NumberedOrder, OrderReply, Uplink};
use crate::actors::{Handles, Message, Outbox};
use crate::flight_log::Record;
use crate::operator::{Action, Command, LimitsChange, Order, Phase, Publication};
use crate::trajectory::Limits;
use crate::vehicle::{Control, Request};

const REMEMBERED_REPLIES: usize = 256;

impl Dispatcher {
    fn obey(&mut self, now: f64, order: Order, out: &mut Outbox) -> Result<(), String> {
        let flown = matches!(self.control, Control::TakingOff | Control::Following);
        let landing = self.requested && self.control == Control::Following;
        match order {
            Order::SetLimits(change) => self.set_limits(now, change, out),
            Order::Start => return self.launch(now),
            Order::Hold | Order::Return | Order::Land if self.launching.take().is_some() => self.under_way = true,
            Order::Hold | Order::Return | Order::Land if self.is_arming() => self.call_off_takeoff(now),
            Order::Land if self.control == Control::TakingOff => self.call_off_takeoff(now),
            Order::Land if self.control == Control::Landing || landing => {}
            Order::Resume if self.control == Control::Released => {
                self.link.request(now, Request::TakeControl);
                self.duty = self.duty_on_resume();
            }
            _ if !flown || landing => return Err(self.why_not()),
            Order::Resume if self.duty == Duty::Monitor || self.duty == Duty::Transit => {}
            Order::Resume if self.duty == Duty::Return && self.duty_on_resume() == Duty::Return => {
                return Err("it is returning, and has no more work in this sortie".into());
            }
            Order::Resume => self.duty = self.duty_on_resume(),
            Order::Hold => self.duty = Duty::Hold,
            Order::Return => self.duty = Duty::Return,
            Order::Land => self.duty = Duty::Land,
        }
        if !matches!(order, Order::SetLimits(_)) {
            self.ordered_at = now;
            self.cannot_track &= order == Order::Hold;
            self.restarts.clear();
        }
        Ok(())
    }

    fn duty_on_resume(&self) -> Duty {
        if self.energy.spent || self.ending.is_some() || (self.brief.plan.is_some() && self.beacon.monitoring.is_some())
        {
            Duty::Return
        } else {
            Duty::Transit
        }
    }

    fn why_not(&self) -> String {
        match self.phase() {
            Phase::Connecting => "it is not connected yet",
            Phase::Standby | Phase::Landed => "it is on the ground",
            Phase::Landing => "it is landing",
            Phase::Takeoff => "it is taking off",
            Phase::Pilot => "a pilot or the autopilot has control; `resume` takes it back",
            Phase::Lost => "its link is lost",
            Phase::Transit | Phase::Monitoring | Phase::Hold | Phase::Returning => "it is already flying",
        }
        .into()
    }

    pub(super) fn launch(&mut self, now: f64) -> Result<(), String> {
        if !matches!(self.phase(), Phase::Standby | Phase::Landed) {
            return Err(self.why_not());
        }
        if self.ending.is_some() {
            return Err("the run is ending".into());
        }
        let latest = self
            .latest
            .filter(|latest| now - latest.t < self.mission.safety.telemetry_timeout)
            .ok_or("it has no fresh position")?;
        if let Some(share) = self.energy.battery().filter(|&share| share <= self.mission.safety.battery_reserve) {
            return Err(format!("its battery is at {:.0} %, within the reserve", share * 100.0));
        }
        self.home = Some(latest.position);
        if let Some(rule) = self.roadmap.rules.broken_at(self.above_home()) {
            return Err(format!("its take-off would end {rule}"));
        }
        (self.launching, self.duty, self.assigned, self.cannot_track) = (Some(now), Duty::Transit, None, false);
        Ok(())
    }

    fn set_limits(&mut self, now: f64, change: LimitsChange, out: &mut Outbox) {
        let Limits { v_max, a_max, j_max, heading_rate_max } = self.limits;
        self.limits = Limits {
            v_max: change.v_max.unwrap_or(v_max),
            a_max: change.a_max.unwrap_or(a_max),
            j_max: change.j_max.unwrap_or(j_max),
            heading_rate_max: change.heading_rate_max.unwrap_or(heading_rate_max),
        };
        out.record(Record::Limits { t: now, vehicle: self.vehicle().id.clone(), limits: self.limits });
    }

    /// Whether the end of the run asks only that it comes to rest.
    pub(super) fn rests_at_the_end(&self) -> bool {
        self.is_simulated()
            && match self.ending {
                Some(Ending::Interrupted | Ending::Failed) => true,
                Some(Ending::Completed) => self.sorties == 0,
                Some(Ending::Stopped) | None => false,
            }
    }

    pub(super) fn end(&mut self, now: f64, ending: Ending) {
        (self.ending, self.launching) = (Some(ending), None);
        if self.is_arming() {
            self.call_off_takeoff(now);
        } else if self.duty != Duty::Land {
            self.duty = if self.rests_at_the_end() { Duty::Hold } else { Duty::Return };
        }
    }

    /// Told to take off, and still on the ground: an autopilot can refuse to arm for a long while.
    fn is_arming(&self) -> bool {
        let low = self.latest.is_none_or(|latest| latest.position.z - self.ground().z < 1.0);
        (self.requested && self.control == Control::Grounded) || (self.control == Control::TakingOff && low)
    }

    fn call_off_takeoff(&mut self, now: f64) {
        self.duty = Duty::Land;
        self.link.request(now, Request::Land);
    }
}

impl Handles<NumberedOrder> for Dispatcher {
    fn handle(&mut self, now: f64, NumberedOrder { number, order, expires }: NumberedOrder, out: &mut Outbox) {
        let reply = match self.replies.iter().find(|(reply, _)| reply.number == number) {
            Some((reply, _)) => reply.clone(),
            // An order that was overtaken by a newer one would undo it. A restarted ground may count lower,
            // but its orders expire later.
            None if now > expires
                || self
                    .replies
                    .back()
                    .is_some_and(|(newest, until)| newest.number > number && expires < until + 0.1) =>
            {
                return;
            }
            None => {
                let reply =
                    OrderReply { number, result: self.then_tell(now, out, |this, out| this.obey(now, order, out)) };
                self.replies.drain(..(self.replies.len() + 1).saturating_sub(REMEMBERED_REPLIES));
                self.replies.push_back((reply.clone(), expires));
                reply
            }
        };
        out.send(Message::Up(self.index, Uplink::OrderReply(reply)));
    }
}

/// Typed at the terminal of a vehicle's own process, which has no supervisor.
impl Handles<Command> for Dispatcher {
    fn handle(&mut self, now: f64, command: Command, out: &mut Outbox) {
        let result = self.then_tell(now, out, |this, out| match command.action {
            _ if command.vehicle.as_ref().is_some_and(|vehicle| *vehicle != this.vehicle().id) => {
                Err(format!("this process flies only {}", this.vehicle().id))
            }
            Action::Vehicle(order) => this.obey(now, order, out),
            Action::Stop => {
                this.end(now, Ending::Stopped);
                Ok(())
            }
            _ => Err("send it to the ground process".into()),
        });
        let (ack, line) = command.conclude(result);
        self.event(now, "command", line, out);
        out.send(Message::Publish(Publication::Ack(ack)));
    }
}
