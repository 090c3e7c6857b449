//! The ground process's end of the broker. Its clock is the fleet's.

use super::envelope::{Channel, Down, Fingerprint, Sessions, Up};
use super::{FromNetwork, Network, Out, Packet};
use crate::clock::{Clock, Every, unix_now};
use crate::error::Result;
use crate::mission::Mission;
use crate::operator::mqtt::Broker;
use crate::vocabulary::{EventKind, VehicleId};

/// A vehicle's process must be silent this long before another may take its place, s.
const REPLACEABLE_AFTER: f64 = 1.5;

pub struct GroundBridge {
    channel: Channel<Up>,
    ids: Vec<String>,
    fingerprint: Fingerprint,
    session: u64,
    began_unix: f64,
    /// Each vehicle's session, and when it last said hello.
    peers: Vec<Option<(u64, f64)>>,
    complaints: Every,
}

impl GroundBridge {
    pub fn open(
        broker: &Broker,
        mission: &Mission,
        fingerprint: Fingerprint,
        session: u64,
        clock: Clock,
    ) -> Result<Self> {
        Ok(Self {
            channel: Channel::open(broker, &mission.name, "up/+", "down", false, clock)?,
            ids: mission.vehicles.iter().map(|vehicle| vehicle.id.clone()).collect(),
            fingerprint,
            session,
            began_unix: unix_now() - clock.now(),
            peers: vec![None; mission.vehicles.len()],
            complaints: Every::new(10.0),
        })
    }

    fn sessions(&self, vehicle: VehicleId) -> Option<Sessions> {
        self.peers[vehicle].map(|(session, _)| Sessions { ground: self.session, vehicle: session })
    }
}

impl Network for GroundBridge {
    fn send(&mut self, _: f64, packet: Packet) -> Option<Packet> {
        if let Packet::Down(vehicle, downlink) = packet
            && let Some(sessions) = self.sessions(vehicle)
        {
            self.channel.send(&self.ids[vehicle], &Down::Message(sessions, downlink));
        }
        None
    }

    fn receive(&mut self, now: f64, out: &mut Out) {
        self.channel.tell_refusals(now, out);
        for (id, heard, content) in self.channel.received() {
            let vehicle = self.ids.iter().position(|known| *known == id).map(VehicleId);
            match content {
                Up::Message(sessions, uplink) => {
                    if let Some(vehicle) = vehicle.filter(|&vehicle| self.sessions(vehicle) == Some(sessions)) {
                        out.send(FromNetwork::Packet(Packet::Up(vehicle, uplink)));
                    }
                }
                Up::Hello { session, sent, fingerprint } => {
                    let occupied = vehicle
                        .and_then(|i| self.peers[i])
                        .is_some_and(|(other, at)| other != session && now - at < REPLACEABLE_AFTER);
                    let difference = self.fingerprint.difference(&fingerprint);
                    if let Some(vehicle) = vehicle.filter(|_| !occupied && difference.is_none()) {
                        self.peers[vehicle] = Some((session, now));
                        let sessions = Sessions { ground: self.session, vehicle: session };
                        self.channel.send(
                            &id,
                            &Down::Welcome { sessions, sent, heard, answered: now, began_unix: self.began_unix },
                        );
                        continue;
                    }
                    if self.complaints.due(now) {
                        let reason = difference.as_deref().unwrap_or("another process is still flying it");
                        out.event(now, None, EventKind::ProcessRefused, format!("{id:.100}: {reason}"));
                    }
                    if let Some(reason) = difference {
                        self.channel.send(&id, &Down::Refusal(session, reason));
                    }
                }
            }
        }
    }

    fn close(&mut self) {
        self.channel.close();
    }
}
