//! The operator actor: the mission's face towards MQTT and the terminal.

use super::messages::{BrokerConnected, Close, Tick};
use super::{Handles, Message, Outbox};
use crate::operator::{Inbound, Publication, Station};

pub struct Operator {
    /// None when headless.
    station: Option<Station>,
    show: Box<dyn FnMut(&Publication)>,
}

impl Operator {
    pub fn new(station: Option<Station>, show: Box<dyn FnMut(&Publication)>) -> Self {
        Self { station, show }
    }
}

impl Handles<Tick> for Operator {
    fn handle(&mut self, now: f64, _: Tick, out: &mut Outbox) {
        for inbound in self.station.iter_mut().flat_map(|station| station.poll(now)) {
            match inbound {
                Inbound::Command(command) => out.send(Message::Command(command)),
                Inbound::Observation(observation) => out.send(Message::Observation(observation)),
                Inbound::Connected(connected) => out.send(Message::BrokerConnected(BrokerConnected(connected))),
                Inbound::Notice { kind, detail } => out.event(now, None, kind, detail),
            }
        }
    }
}

impl Handles<Publication> for Operator {
    fn handle(&mut self, _: f64, publication: Publication, _: &mut Outbox) {
        (self.show)(&publication);
        if let Some(station) = &mut self.station {
            station.publish(publication);
        }
    }
}

impl Handles<Close> for Operator {
    fn handle(&mut self, _: f64, _: Close, _: &mut Outbox) {
        self.station.take().into_iter().for_each(Station::close);
    }
}
