//! Carries each command to whoever runs it, and gives it one ack and one row in the log.

use super::Supervisor;
use crate::actors::messages::{
    Dismiss, Downlink, EditTarget, Ending, FromVehicle, NumberedOrder, OrderReply, TargetEdited,
};
use crate::actors::{Handles, Message, Outbox};
use crate::clock::Every;
use crate::operator::{Ack, Action, Command, Order, Phase, Publication};

/// How long an order may take to reach a vehicle, s. Its reply gets half a second more.
const ORDER_LIFE: f64 = 2.0;

/// A command that is waiting for others.
pub struct Pending {
    /// None for the supervisor's own orders, which need no ack.
    command: Option<Command>,
    order: Option<NumberedOrder>,
    /// Each vehicle's index, and its reply once it has come.
    replies: Vec<(usize, Option<Result<(), String>>)>,
    repeats: Every,
}

impl Supervisor {
    pub(super) fn order(
        &mut self,
        now: f64,
        command: Option<Command>,
        vehicles: Vec<usize>,
        order: Order,
        out: &mut Outbox,
    ) {
        self.orders += 1;
        let unheard = |index: usize| {
            (self.members[index].report.is_none() || self.members[index].dismissed)
                .then(|| Err("it is not connected".into()))
        };
        self.pending.push(Pending {
            command,
            order: Some(NumberedOrder { number: self.orders, order, expires: now + ORDER_LIFE }),
            replies: vehicles.into_iter().map(|index| (index, unheard(index))).collect(),
            repeats: Every::new(0.2),
        });
        self.chase_orders(now, out);
    }

    pub(super) fn chase_orders(&mut self, now: f64, out: &mut Outbox) {
        for mut pending in std::mem::take(&mut self.pending) {
            let Some(order) = pending.order else {
                self.pending.push(pending);
                continue;
            };
            let awaited: Vec<usize> =
                pending.replies.iter().filter(|(_, reply)| reply.is_none()).map(|(index, _)| *index).collect();
            if awaited.is_empty() || now > order.expires + 0.5 {
                self.conclude(now, pending, out);
                continue;
            }
            if pending.repeats.due(now) {
                awaited.into_iter().for_each(|index| out.send(Message::Down(index, Downlink::Order(order))));
            }
            self.pending.push(pending);
        }
    }

    /// A command to several vehicles succeeds if all answered and one at least obeyed: `hold` is no
    /// failure because one is on the ground. The ack warns of each refusal.
    fn conclude(&self, now: f64, Pending { command, replies, .. }: Pending, out: &mut Outbox) {
        let trouble = |(index, reply): &(usize, Option<Result<(), String>>)| {
            let reason =
                reply.as_ref().map_or(Some("it did not answer"), |result| result.as_ref().err().map(String::as_str))?;
            Some(format!("{}: {reason}", self.mission.vehicles[*index].id))
        };
        let troubles = replies.iter().filter_map(trouble).collect::<Vec<_>>().join("; ");
        let ok =
            replies.iter().all(|(_, reply)| reply.is_some()) && replies.iter().any(|(_, reply)| *reply == Some(Ok(())));
        let warning = (ok && !troubles.is_empty()).then(|| troubles.clone());
        warning.iter().for_each(|warning| out.event(now, None, "refused", warning));
        if let Some(command) = command {
            answer(now, command, if ok { Ok(()) } else { Err(troubles) }, warning, out);
        }
    }

    fn dismiss(&mut self, named: Option<usize>, out: &mut Outbox) -> Result<(), String> {
        let index = named.ok_or("`dismiss` needs a vehicle")?;
        if !matches!(self.members[index].phase(), Phase::Lost | Phase::Connecting) {
            return Err("only a vehicle that is lost or not connected can be dismissed".into());
        }
        self.members[index].dismissed = true;
        out.send(Message::Dismiss(Dismiss(index)));
        Ok(())
    }
}

fn answer(now: f64, command: Command, result: Result<(), String>, warning: Option<String>, out: &mut Outbox) {
    let vehicle = command.vehicle.clone();
    let (ack, line) = command.conclude(result);
    out.event(now, vehicle.as_deref(), "command", line);
    out.send(Message::Publish(Publication::Ack(Ack { warning, ..ack })));
}

impl Handles<Command> for Supervisor {
    fn handle(&mut self, now: f64, command: Command, out: &mut Outbox) {
        let named =
            command.vehicle.as_ref().and_then(|id| self.mission.vehicles.iter().position(|vehicle| vehicle.id == *id));
        let result = match (&command.action, &command.vehicle) {
            (_, Some(id)) if named.is_none() => Err(format!("there is no vehicle `{id}`")),
            (&Action::Vehicle(order), _) => {
                let vehicles = named.map_or_else(|| (0..self.members.len()).collect(), |index| vec![index]);
                return self.order(now, Some(command), vehicles, order, out);
            }
            (Action::Stop, Some(_)) => Err("`stop` ends the run for all; `return` sends one vehicle home".into()),
            (Action::Stop, None) => {
                self.end(now, Ending::Stopped, out);
                Ok(())
            }
            (Action::Dismiss, _) => self.dismiss(named, out),
            (action, _) => {
                out.send(Message::EditTarget(EditTarget { command: command.id.clone(), action: action.clone() }));
                return self.pending.push(Pending {
                    command: Some(command),
                    order: None,
                    replies: Vec::new(),
                    repeats: Every::new(f64::INFINITY),
                });
            }
        };
        answer(now, command, result, None, out);
    }
}

impl Handles<TargetEdited> for Supervisor {
    fn handle(&mut self, now: f64, TargetEdited { command, result }: TargetEdited, out: &mut Outbox) {
        let waiting = |pending: &mut Pending| {
            pending.order.is_none() && pending.command.as_ref().is_some_and(|waiting| waiting.id == command)
        };
        if let Some(command) = self.pending.extract_if(.., waiting).next().and_then(|pending| pending.command) {
            answer(now, command, result, None, out);
        }
    }
}

impl Handles<FromVehicle<OrderReply>> for Supervisor {
    fn handle(
        &mut self,
        now: f64,
        FromVehicle(index, OrderReply { number, result }): FromVehicle<OrderReply>,
        out: &mut Outbox,
    ) {
        let pending = self.pending.iter_mut().find(|pending| pending.order.is_some_and(|order| order.number == number));
        if let Some((_, reply)) =
            pending.and_then(|pending| pending.replies.iter_mut().find(|(vehicle, _)| *vehicle == index))
        {
            *reply = Some(result);
            self.chase_orders(now, out);
        }
    }
}
