//! Carries each command to whoever runs it, and gives it one ack and one row in the log.

use super::{Out, Supervisor};
use crate::actors::Handles;
use crate::actors::messages::{
    About, Dismiss, EditTarget, Ending, FromSupervisor, NumberedOrder, OrderReply, TargetEdited,
};
use crate::clock::Every;
use crate::operator::{Ack, Action, Command, Order, Publication};
use crate::vocabulary::{EventKind, Phase, VehicleId};

/// How long an order may take to reach a vehicle, and its reply to come back, s.
const ORDER_LIFE: f64 = 2.0;
const REPLY_LIFE: f64 = 0.5;

/// An order that some vehicle has yet to answer.
pub struct OpenOrder {
    /// None for the supervisor's own orders, which need no ack.
    command: Option<Command>,
    order: NumberedOrder,
    replies: Vec<(VehicleId, Reply)>,
    repeats: Every,
}

#[derive(PartialEq)]
enum Reply {
    Awaited,
    Obeyed,
    Refused(String),
}

impl OpenOrder {
    fn awaited(&self) -> impl Iterator<Item = VehicleId> {
        self.replies.iter().filter(|(_, reply)| *reply == Reply::Awaited).map(|(id, _)| *id)
    }
}

impl Supervisor {
    pub(super) fn order(
        &mut self,
        now: f64,
        command: Option<Command>,
        vehicles: Vec<VehicleId>,
        order: Order,
        out: &mut Out,
    ) {
        self.last_order_number += 1;
        let first_reply = |id: VehicleId| {
            let is_heard = self.members[id].report.is_some() && !self.members[id].dismissed;
            (id, if is_heard { Reply::Awaited } else { Reply::Refused("it is not connected".into()) })
        };
        let named = command.as_ref().is_some_and(|command| command.vehicle.is_some());
        self.open_orders.push(OpenOrder {
            command,
            order: NumberedOrder { number: self.last_order_number, order, named, expires: now + ORDER_LIFE },
            replies: vehicles.into_iter().map(first_reply).collect(),
            repeats: Every::new(0.2),
        });
        self.chase_orders(now, out);
    }

    pub(super) fn chase_orders(&mut self, now: f64, out: &mut Out) {
        for mut open in std::mem::take(&mut self.open_orders) {
            if open.awaited().next().is_none() || now > open.order.expires + REPLY_LIFE {
                self.conclude(now, open, out);
                continue;
            }
            if open.repeats.due(now) {
                for id in open.awaited() {
                    out.send(FromSupervisor::Order(id, open.order));
                }
            }
            self.open_orders.push(open);
        }
    }

    /// A command to several vehicles succeeds if all answered and one at least obeyed: `hold` is no
    /// failure because one is on the ground. The ack warns of each refusal.
    fn conclude(&self, now: f64, open: OpenOrder, out: &mut Out) {
        let mut troubles = Vec::new();
        for (id, reply) in &open.replies {
            let name = &self.mission.vehicles[*id].id;
            match reply {
                Reply::Awaited => troubles.push(format!("{name}: it did not answer")),
                Reply::Refused(reason) => troubles.push(format!("{name}: {reason}")),
                Reply::Obeyed => {}
            }
        }
        let succeeded = open.awaited().next().is_none() && troubles.len() < open.replies.len();
        let (result, warning) = match troubles.join("; ") {
            troubles if !succeeded => (Err(troubles), None),
            troubles if troubles.is_empty() => (Ok(()), None),
            troubles => {
                out.event(now, None, EventKind::Refused, &troubles);
                (Ok(()), Some(troubles))
            }
        };
        if let Some(command) = open.command {
            answer(now, command, result, warning, out);
        }
    }

    fn dismiss(&mut self, named: Option<VehicleId>, out: &mut Out) -> Result<(), String> {
        let id = named.ok_or("`dismiss` needs a vehicle")?;
        if !matches!(self.members[id].phase(), Phase::Lost | Phase::Connecting) {
            return Err("only a vehicle that is lost or not connected can be dismissed".into());
        }
        self.members[id].dismissed = true;
        out.send(FromSupervisor::Dismiss(Dismiss(id)));
        Ok(())
    }
}

fn answer(now: f64, command: Command, result: Result<(), String>, warning: Option<String>, out: &mut Out) {
    let vehicle = command.vehicle.clone();
    let (ack, line) = command.conclude(result);
    out.event(now, vehicle.as_deref(), EventKind::Command, line);
    out.send(FromSupervisor::Publish(Publication::Ack(Ack { warning, ..ack })));
}

impl Handles<Command> for Supervisor {
    fn handle(&mut self, now: f64, command: Command, out: &mut Out) {
        let named = command.vehicle.as_ref().and_then(|name| self.mission.vehicle_named(name));
        let result = match (&command.action, &command.vehicle) {
            (_, Some(name)) if named.is_none() => Err(format!("there is no vehicle `{name}`")),
            (&Action::Vehicle(order), _) => {
                let vehicles = named.map_or_else(|| self.mission.vehicle_ids().collect(), |id| vec![id]);
                return self.order(now, Some(command), vehicles, order, out);
            }
            (Action::Stop, Some(_)) => Err("`stop` ends the run for all; `return` sends one vehicle home".into()),
            (Action::Stop, None) => {
                self.end(now, Ending::Stopped, out);
                Ok(())
            }
            (Action::Dismiss, _) => self.dismiss(named, out),
            (Action::Target(edit), _) => {
                out.send(FromSupervisor::EditTarget(EditTarget { command: command.id.clone(), edit: edit.clone() }));
                return self.open_edits.push(command);
            }
        };
        answer(now, command, result, None, out);
    }
}

impl Handles<TargetEdited> for Supervisor {
    fn handle(&mut self, now: f64, TargetEdited { command, result }: TargetEdited, out: &mut Out) {
        if let Some(index) = self.open_edits.iter().position(|open| open.id == command) {
            let warning = result.clone().ok().flatten();
            if let Some(warning) = &warning {
                out.event(now, None, EventKind::Patrol, warning);
            }
            answer(now, self.open_edits.remove(index), result.map(drop), warning, out);
        }
    }
}

impl Handles<About<OrderReply>> for Supervisor {
    fn handle(&mut self, now: f64, About(id, OrderReply { number, result }): About<OrderReply>, out: &mut Out) {
        if let Some(open) = self.open_orders.iter_mut().find(|open| open.order.number == number)
            && let Some((_, reply)) = open.replies.iter_mut().find(|(vehicle, _)| *vehicle == id)
        {
            *reply = result.map_or_else(Reply::Refused, |()| Reply::Obeyed);
            self.chase_orders(now, out);
        }
    }
}
