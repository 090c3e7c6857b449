//! PX4 and ArduCopter over MAVLink.
//!
//! Each endpoint has a thread ([`router`]) that serves a [`session::Session`] for every vehicle on
//! it. Sessions and all below them are state machines without sockets or clocks.

mod alarms;
mod autopilot;
mod camera;
mod capability;
mod codec;
mod compensation;
mod contact;
mod drag;
pub mod emulator;
mod feedback;
mod frame;
mod handshake;
mod health;
mod inspection;
mod jumps;
mod observer;
mod outbox;
mod packs;
mod parameters;
mod retry;
mod router;
mod session;
mod setpoints;
mod settings;
mod slip;
mod streams;
#[cfg(test)]
mod tests;
mod time_sync;
mod transport;
mod words;

use std::collections::{HashMap, VecDeque};
use std::sync::mpsc::{Receiver, SyncSender, TrySendError, sync_channel};
use std::time::{Duration, Instant};

pub use self::autopilot::Autopilot;
pub use self::codec::Key;
use self::router::Router;
use self::session::Session;
use self::transport::Transport;
use super::{CameraRequest, Link, LinkEvent, Request};
use crate::clock::Clock;
use crate::error::{Error, Result};
use crate::mission::{Endpoint, LinkAddress, Vehicle};

/// Places in the queues to and from a vehicle's session. When the first is full, requests wait in
/// [`MavlinkLink::waiting`]; when the second is, the router drops measurements.
const REQUESTS: usize = 64;
const EVENTS: usize = 1024;

/// One link for each of `vehicles`, in order; all have MAVLink addresses, and may share endpoints.
pub fn open(vehicles: &[&Vehicle], clock: Clock) -> Result<Vec<Box<dyn Link>>> {
    let mut endpoints = HashMap::<&Endpoint, Router>::new();
    let mut ends = Vec::new();
    for vehicle in vehicles {
        let LinkAddress::Mavlink { endpoint, system_id, signing_key_file } = &vehicle.link else {
            return Err(Error::input(format!("{} has no MAVLink link", vehicle.id)));
        };
        let key = Key::load(signing_key_file.as_deref())?;
        let ((requests, their_requests), (their_events, events)) = (sync_channel(REQUESTS), sync_channel(EVENTS));
        let session = Session::new(vehicle.limits, vehicle.tracking_correction);
        endpoints.entry(endpoint).or_default().add(session, *system_id, key, their_requests, their_events);
        ends.push((requests, events));
    }
    for (endpoint, router) in endpoints {
        let transport = Transport::open(endpoint, clock)?;
        spawn("mavlink", move || router.serve(transport, clock))?;
    }
    let link =
        |(requests, events)| Box::new(MavlinkLink { requests: Some(requests), waiting: VecDeque::new(), events }) as _;
    Ok(ends.into_iter().map(link).collect())
}

fn spawn(name: &str, work: impl FnOnce() + Send + 'static) -> Result<()> {
    let spawned = std::thread::Builder::new().name(name.into()).spawn(work);
    spawned.map(drop).map_err(|error| Error::failed(format!("cannot start a thread: {error}")))
}

/// The dispatcher's end of a session. Dropped in flight, it leaves the vehicle in the autopilot's hold mode.
struct MavlinkLink {
    /// None only while being dropped.
    requests: Option<SyncSender<Request>>,
    /// Only the newest trajectory and aim of the gimbal, and beyond [`REQUESTS`] others the oldest is dropped.
    waiting: VecDeque<Request>,
    events: Receiver<LinkEvent>,
}

impl MavlinkLink {
    fn flush(&mut self) {
        while let (Some(requests), Some(request)) = (&self.requests, self.waiting.pop_front()) {
            if let Err(TrySendError::Full(request)) = requests.try_send(request) {
                return self.waiting.push_front(request);
            }
        }
    }
}

fn outdates(new: &Request, old: &Request) -> bool {
    use CameraRequest::Point;
    use Request::{Camera, Follow};
    matches!((new, old), (Follow(_), Follow(_)) | (Camera(Point(_)), Camera(Point(_))))
}

impl Link for MavlinkLink {
    fn request(&mut self, _now: f64, request: Request) {
        self.waiting.retain(|waiting| !outdates(&request, waiting));
        if self.waiting.len() == REQUESTS {
            self.waiting.pop_front();
        }
        self.waiting.push_back(request);
        self.flush();
    }

    fn poll(&mut self, _now: f64) -> Vec<LinkEvent> {
        self.flush();
        self.events.try_iter().collect()
    }
}

impl Drop for MavlinkLink {
    fn drop(&mut self) {
        self.flush();
        self.requests = None;
        // The router hangs up once the vehicle is safe.
        let limit = Instant::now() + Duration::from_secs_f64(router::FAREWELL + 0.2);
        while limit.checked_duration_since(Instant::now()).is_some_and(|left| self.events.recv_timeout(left).is_ok()) {}
    }
}
