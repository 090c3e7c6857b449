//! The operator actor: the mission's face towards MQTT, the console and the terminal.

use super::messages::{BrokerConnected, Close, FromOperator, Tick};
use super::{Actor, Handles, Outbox};
use crate::console::Console;
use crate::operator::{Inbound, Publication, Station};

pub struct Operator {
    /// None when headless.
    station: Option<Station>,
    console: Option<Console>,
    show: Box<dyn FnMut(&Publication)>,
}

type Out = Outbox<FromOperator>;

impl Actor for Operator {
    const NAME: &'static str = "operator";
    type Sends = FromOperator;
}

impl Operator {
    pub fn new(station: Option<Station>, console: Option<Console>, show: Box<dyn FnMut(&Publication)>) -> Self {
        Self { station, console, show }
    }
}

impl Handles<Tick> for Operator {
    fn handle(&mut self, now: f64, _: Tick, out: &mut Out) {
        let Some(station) = &mut self.station else { return };
        for inbound in station.poll(now) {
            match inbound {
                Inbound::Command(command) => out.send(FromOperator::Command(command)),
                Inbound::Observation(observation) => out.send(FromOperator::Observation(observation)),
                Inbound::Receipt(id, receipt) => out.send(FromOperator::Receipt(id, receipt)),
                Inbound::Connected(connected) => out.send(FromOperator::BrokerConnected(BrokerConnected(connected))),
                Inbound::Notice { kind, detail } => out.event(now, None, kind, detail),
            }
        }
    }
}

impl Handles<Publication> for Operator {
    fn handle(&mut self, _: f64, publication: Publication, _: &mut Out) {
        (self.show)(&publication);
        if let Some(station) = &mut self.station {
            station.publish(publication);
        }
    }
}

impl Handles<Close> for Operator {
    fn handle(&mut self, _: f64, _: Close, _: &mut Out) {
        if let Some(station) = self.station.take() {
            station.close();
        }
        if let Some(console) = self.console.take() {
            console.close();
        }
    }
}
