//! What a vehicle does on an operator's word, and at the end of the run.

use std::collections::VecDeque;

use super::stage::{Duty, History, Stage};
use super::tracking::Tracking;
use super::{Dispatcher, Out};
use crate::actors::Handles;
use crate::actors::messages::{Ending, FromDispatcher, NumberedOrder, OrderReply};
use crate::operator::{Action, Command, Order};
use crate::vehicle::{Control, Request};
use crate::vocabulary::{EventKind, Phase};

const REMEMBERED_REPLIES: usize = 256;
/// The expiry times of two orders may be out of order by this much, as the estimate of the ground's clock wanders, s.
const EXPIRY_TOLERANCE: f64 = 0.1;
/// Below this height over its pad, a take-off is called off rather than finished, m.
const LIFTED_OFF: f64 = 1.0;

/// The reply to each recent order and its expiry, so that a repeated one is answered and not run again.
#[derive(Default)]
pub struct Replies(VecDeque<(OrderReply, f64)>);

impl Replies {
    fn to(&self, order: &NumberedOrder) -> Option<OrderReply> {
        self.0.iter().find(|(reply, _)| reply.number == order.number).map(|(reply, _)| reply.clone())
    }

    /// An order that was overtaken by a newer one would undo it. A restarted ground may count lower,
    /// but its orders expire later.
    fn have_overtaken(&self, order: &NumberedOrder) -> bool {
        self.0
            .back()
            .is_some_and(|(newest, expires)| newest.number > order.number && order.expires < expires + EXPIRY_TOLERANCE)
    }

    fn remember(&mut self, reply: OrderReply, expires: f64) {
        if self.0.len() == REMEMBERED_REPLIES {
            self.0.pop_front();
        }
        self.0.push_back((reply, expires));
    }
}

impl Dispatcher {
    /// `named` says that the order was for this vehicle alone.
    fn obey(&mut self, now: f64, order: Order, named: bool) -> Result<(), String> {
        match order {
            Order::SetLimits(change) => {
                self.limits.ask(change);
                return Ok(());
            }
            Order::Start => return self.launch(now),
            Order::Resume => self.resume(now, named)?,
            Order::Hold => self.take_duty(now, Duty::Hold)?,
            Order::Return => self.take_duty(now, Duty::Return)?,
            Order::Land => self.take_duty(now, Duty::Land)?,
        }
        self.ordered_at = Some(now);
        // Only an order to move on gives a vehicle that cannot track another try.
        if order != Order::Hold || matches!(self.tracking, Tracking::Trying(_)) {
            self.tracking = Tracking::default();
        }
        Ok(())
    }

    fn take_duty(&mut self, now: f64, duty: Duty) -> Result<(), String> {
        match (self.stage, duty) {
            (Stage::AwaitingColumn { .. }, _) => {
                self.stage = Stage::Parked;
                self.mark_under_way();
            }
            _ if self.is_about_to_lift_off() => self.call_off_takeoff(now),
            (Stage::TakingOff { .. }, Duty::Land) => self.call_off_takeoff(now),
            (Stage::ToldToLand { .. } | Stage::Landing { .. }, Duty::Land) => {}
            (Stage::TakingOff { .. } | Stage::Flying(_), _) => self.stage.set_duty(duty),
            _ => return Err(self.why_not()),
        }
        Ok(())
    }

    fn resume(&mut self, now: f64, named: bool) -> Result<(), String> {
        let has_flown_its_plan = self.preplanned.is_some() && self.ground.beacon.monitoring.is_some();
        let is_done = self.energy.spent || self.ending.is_some() || has_flown_its_plan;
        match self.stage {
            // Only the link can tell a failsafe from a mere lack of setpoints.
            Stage::Released { .. } => {
                self.link.request(now, if named { Request::Overrule } else { Request::TakeControl });
            }
            Stage::Flying(Duty::Return) | Stage::TakingOff { then: Duty::Return, .. } if is_done => {
                return Err("it is returning, and has no more work in this sortie".into());
            }
            Stage::TakingOff { .. } | Stage::Flying(_) => {
                if let Some(alarm) = self.health.objection().filter(|_| !named) {
                    return Err(format!("{alarm}; only a `resume` that names the vehicle overrules that"));
                }
            }
            _ => return Err(self.why_not()),
        }
        if named {
            self.health.overrule();
        }
        let is_at_work = matches!(self.stage.duty(), Duty::Transit | Duty::Monitor);
        if !is_at_work || self.stage.control() == Control::Released {
            self.stage.set_duty(if is_done { Duty::Return } else { Duty::Transit });
        }
        Ok(())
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
        let safety = self.mission.safety;
        if self.stage != Stage::Parked {
            return Err(self.why_not());
        }
        if self.ending.is_some() {
            return Err("the run is ending".into());
        }
        let latest = self.measurements.fresh(now, safety.telemetry_timeout).ok_or("it has no fresh position")?;
        if let Some(share) = self.energy.battery(now).filter(|&share| share <= safety.battery_reserve) {
            return Err(format!("its battery is at {:.0} %, within the reserve", share * 100.0));
        }
        if let Some(objection) = self.objection_to_start(now, latest.position) {
            return Err(objection);
        }
        self.pad.place = Some(latest.position);
        let column = self.above_home();
        if let Some(rule) = self.roadmap.rules.broken_at(column) {
            return Err(format!("its take-off would end {rule}"));
        }
        self.stage = Stage::AwaitingColumn { column, since: now };
        self.tracking = Tracking::default();
        Ok(())
    }

    /// Whether the end of the run asks only that it comes to rest.
    pub(super) fn rests_at_the_end(&self) -> bool {
        self.vehicle().is_simulated()
            && match self.ending {
                Some(Ending::Interrupted | Ending::Failed) => true,
                Some(Ending::Completed) => self.history < History::TookOff,
                Some(Ending::Stopped) | None => false,
            }
    }

    pub(super) fn end(&mut self, now: f64, ending: Ending) {
        self.ending = Some(ending);
        if let Stage::AwaitingColumn { .. } = self.stage {
            self.stage = Stage::Parked;
        } else if self.is_about_to_lift_off() {
            self.call_off_takeoff(now);
        } else if self.stage.duty() != Duty::Land {
            self.stage.set_duty(if self.rests_at_the_end() { Duty::Hold } else { Duty::Return });
        }
    }

    fn is_about_to_lift_off(&self) -> bool {
        match self.stage {
            Stage::Arming { .. } => true,
            Stage::TakingOff { .. } => self.measurements.position().is_none_or(|at| at.z - self.pad().z < LIFTED_OFF),
            _ => false,
        }
    }

    fn call_off_takeoff(&mut self, now: f64) {
        self.stage.set_duty(Duty::Land);
        self.link.request(now, Request::Land);
    }
}

impl Handles<NumberedOrder> for Dispatcher {
    fn handle(&mut self, now: f64, numbered: NumberedOrder, out: &mut Out) {
        if let Some(reply) = self.replies.to(&numbered) {
            return out.send(FromDispatcher::OrderReply(reply));
        }
        if now > numbered.expires || self.replies.have_overtaken(&numbered) {
            return;
        }
        let result = self.then_tell(now, out, |this, _| this.obey(now, numbered.order, numbered.named));
        let reply = OrderReply { number: numbered.number, result };
        self.replies.remember(reply.clone(), numbered.expires);
        out.send(FromDispatcher::OrderReply(reply));
    }
}

/// Typed at the terminal of a vehicle's own process, which has no supervisor.
impl Handles<Command> for Dispatcher {
    fn handle(&mut self, now: f64, command: Command, out: &mut Out) {
        let result = self.then_tell(now, out, |this, _| match command.action {
            _ if command.vehicle.as_ref().is_some_and(|vehicle| *vehicle != this.vehicle().id) => {
                Err(format!("this process flies only {}", this.vehicle().id))
            }
            Action::Vehicle(order) => this.obey(now, order, command.vehicle.is_some()),
            Action::Stop => {
                this.end(now, Ending::Stopped);
                Ok(())
            }
            Action::Dismiss | Action::Target(_) => Err("send it to the ground process".into()),
        });
        let (ack, line) = command.conclude(result);
        self.event(now, EventKind::Command, line, out);
        out.send(FromDispatcher::Ack(ack));
    }
}
