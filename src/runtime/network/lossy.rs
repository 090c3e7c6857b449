//! The bad link that `[simulation]` asks for: it loses, delays, reorders and repeats messages.

use rand::{RngExt, SeedableRng};

use super::{FromNetwork, Network, Out, Packet};
use crate::mission::{Faults, Mission, Partition};

pub struct Lossy {
    faults: Faults,
    ids: Vec<String>,
    random: rand_pcg::Pcg64Mcg,
    /// Each with its time of arrival.
    in_transit: Vec<(f64, Packet)>,
}

impl Lossy {
    /// None if the mission asks for no such faults.
    pub fn new(mission: &Mission, seed: u64) -> Option<Self> {
        let faults = mission.simulation.faults.clone();
        let faulty = faults.message_loss > 0.0 || faults.message_delay > 0.0 || !faults.partitions.is_empty();
        let ids = mission.vehicles.iter().map(|vehicle| vehicle.id.clone()).collect();
        faulty.then(|| Self { faults, ids, random: SeedableRng::seed_from_u64(seed), in_transit: Vec::new() })
    }
}

impl Network for Lossy {
    fn send(&mut self, now: f64, packet: Packet) -> Option<Packet> {
        let (Packet::Up(vehicle, _) | Packet::Down(vehicle, _)) = packet;
        let parted = |partition: &Partition| {
            (partition.from..partition.to).contains(&now)
                && partition.vehicle.as_ref().is_none_or(|id| *id == self.ids[vehicle])
        };
        if !self.faults.partitions.iter().any(parted) && !self.random.random_bool(self.faults.message_loss) {
            // A link that loses messages repeats a few as well.
            for _ in 0..1 + u32::from(self.random.random_bool(self.faults.message_loss / 2.0)) {
                self.in_transit.push((now + self.random.random::<f64>() * self.faults.message_delay, packet.clone()));
            }
        }
        None
    }

    fn receive(&mut self, now: f64, out: &mut Out) {
        for (_, packet) in self.in_transit.extract_if(.., |(arrival, _)| *arrival <= now) {
            out.send(FromNetwork::Packet(packet));
        }
    }
}
