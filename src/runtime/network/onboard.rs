//! A vehicle process's end of the broker. It measures the ground's clock and converts every time,
//! so neither computer's system clock needs to be right.

use std::collections::VecDeque;

use super::envelope::{Channel, Down, Fingerprint, Sessions, Up};
use super::{FromNetwork, Network, Out, Packet};
use crate::clock::{Clock, Every};
use crate::error::{Error, Result};
use crate::flight_log::Record;
use crate::mission::Mission;
use crate::operator::mqtt::Broker;
use crate::vocabulary::{EventKind, VehicleId};

/// A slower exchange says too little about the ground's clock: its error is up to half of this, s.
const SLOWEST_ROUND_TRIP: f64 = 0.2;
/// Exchanges remembered; the quickest gives the offset.
const EXCHANGES: usize = 60;

/// What is known of one ground process's clock.
#[derive(Default)]
struct GroundClock {
    /// Round trip and offset of each recent exchange.
    exchanges: VecDeque<(f64, f64)>,
}

impl GroundClock {
    /// `sent` and `back` are on our clock, `heard` and `answered` on the ground's.
    fn exchange(&mut self, sent: f64, heard: f64, answered: f64, back: f64) {
        let round_trip = (back - sent) - (answered - heard);
        if round_trip.abs() <= SLOWEST_ROUND_TRIP {
            self.exchanges.drain(..(self.exchanges.len() + 1).saturating_sub(EXCHANGES));
            self.exchanges.push_back((round_trip, ((heard - sent) + (answered - back)) / 2.0));
        }
    }

    /// The ground's clock less ours.
    fn offset(&self) -> Option<f64> {
        self.exchanges.iter().min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, offset)| *offset)
    }
}

pub struct OnboardBridge {
    channel: Channel<Down>,
    id: VehicleId,
    name: String,
    fingerprint: Fingerprint,
    session: u64,
    ground: Option<(Sessions, GroundClock)>,
    hellos: Every,
    offset_records: Every,
    complaints: Every,
}

impl OnboardBridge {
    pub fn open(
        broker: &Broker,
        mission: &Mission,
        id: VehicleId,
        fingerprint: Fingerprint,
        session: u64,
        clock: Clock,
    ) -> Result<Self> {
        let name = mission.vehicles[id].id.clone();
        Ok(Self {
            // Patient, because a vehicle's computer may well be up before the broker is.
            channel: Channel::open(broker, &mission.name, &format!("down/{name}"), "up", true, clock)?,
            id,
            name,
            fingerprint,
            session,
            ground: None,
            hellos: Every::new(0.25),
            offset_records: Every::new(5.0),
            complaints: Every::new(10.0),
        })
    }

    fn in_step(&self) -> Option<(Sessions, f64)> {
        self.ground.as_ref().and_then(|(sessions, clock)| Some((*sessions, clock.offset()?)))
    }

    /// Before the first welcome nothing has flown, so the process can end. After it, the vehicle is
    /// as good as cut off, and behaves so.
    fn refused(&mut self, now: f64, reason: &str, out: &mut Out) {
        if self.ground.is_none() {
            out.send(FromNetwork::Refused(Error::input(format!("the ground process refused {}: {reason}", self.name))));
        } else if self.complaints.due(now) {
            out.event(now, Some(&self.name), EventKind::ProcessRefused, reason);
        }
    }
}

impl Network for OnboardBridge {
    fn send(&mut self, _: f64, packet: Packet) -> Option<Packet> {
        if let (Packet::Up(_, mut uplink), Some((sessions, offset))) = (packet, self.in_step()) {
            uplink.delay(offset);
            self.channel.send(&self.name, &Up::Message(sessions, uplink));
        }
        None
    }

    fn receive(&mut self, now: f64, out: &mut Out) {
        self.channel.tell_refusals(now, out);
        if self.hellos.due(now) {
            self.channel.send(
                &self.name,
                &Up::Hello { session: self.session, sent: now, fingerprint: self.fingerprint.clone() },
            );
        }
        for (_, back, content) in self.channel.received() {
            match content {
                Down::Welcome { sessions, sent, heard, answered, began_unix } if sessions.vehicle == self.session => {
                    if self.ground.take_if(|(known, _)| *known != sessions).is_some() {
                        self.offset_records.make_due();
                    }
                    let (_, clock) = self.ground.get_or_insert_with(|| (sessions, GroundClock::default()));
                    clock.exchange(sent, heard, answered, back);
                    match clock.offset() {
                        Some(offset) if self.offset_records.due(now) => {
                            out.record(Record::ClockOffset { t: now, offset, ground_began: began_unix })
                        }
                        None if self.complaints.due(now) => out.event(
                            now,
                            Some(&self.name),
                            EventKind::Waiting,
                            "the round trip to the ground is too slow to agree on the time",
                        ),
                        _ => {}
                    }
                }
                Down::Refusal(session, reason) if session == self.session => self.refused(now, &reason, out),
                Down::Message(sessions, mut downlink) => {
                    if let Some((_, offset)) = self.in_step().filter(|(known, _)| *known == sessions) {
                        downlink.delay(-offset);
                        out.send(FromNetwork::Packet(Packet::Down(self.id, downlink)));
                    }
                }
                Down::Welcome { .. } | Down::Refusal(..) => {}
            }
        }
    }

    fn close(&mut self) {
        self.channel.close();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_quickest_exchange_gives_the_offset() {
        let mut clock = GroundClock::default();
        clock.exchange(1.0, 1001.5, 1001.6, 1.7);
        assert_eq!(clock.offset(), None, "too slow to trust");
        clock.exchange(2.0, 1002.09, 1002.10, 2.11);
        clock.exchange(3.0, 1003.002, 1003.02, 3.022);
        clock.exchange(4.0, 1004.01, 1004.02, 4.15);
        assert!((clock.offset().unwrap() - 1000.0).abs() < 1e-9);
    }
}
