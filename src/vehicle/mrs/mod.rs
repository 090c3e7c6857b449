//! The MRS UAV System, over ROS 1 or rosbridge.

mod constraints;
mod messages;
mod navigation;
mod reports;
mod ros_clock;
mod session;
mod transport;

use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex, mpsc};
use std::time::Duration;

use roslibrust::ToGlobalTopicName;

use self::session::Session;
use self::transport::{Address, Shared};
use super::{Link, LinkEvent, Request};
use crate::clock::Clock;
use crate::error::{Error, Result};
use crate::mission::{LinkAddress, Vehicle};

/// How long dropping a link waits for its last calls.
const PARTING: Duration = Duration::from_secs(2);

/// A link to a vehicle with an MRS address. It connects, and reconnects, in the background.
pub fn open(vehicle: &Vehicle, clock: Clock) -> Result<Box<dyn Link>> {
    let LinkAddress::Mrs { rosbridge, host_port, namespace } = vehicle.link.clone() else {
        return Err(Error::input(format!("{} has no MRS link", vehicle.id)));
    };
    let namespace = format!("/{}", namespace.trim_matches('/'));
    if (&namespace).to_global_name().is_err() {
        return Err(Error::input(format!(
            "{}: {namespace} is no ROS namespace; give one of letters, digits and underscores at the end of `link`",
            vehicle.id
        )));
    }
    let address = Address { rosbridge, host_port, namespace };
    let session = Mutex::new(Session::new(vehicle.limits));
    let shared = Arc::new(Shared { session, wake: Default::default(), closing: Default::default() });
    let (running, ended) = mpsc::sync_channel(0);
    let link = MrsLink { shared: shared.clone(), ended };
    let thread = std::thread::Builder::new().name(format!("mrs {}", vehicle.id)).spawn(move || {
        let _running = running;
        transport::run(&shared, &address, clock);
    });
    thread.map_err(|error| Error::failed(format!("cannot start the MRS link of {}: {error}", vehicle.id)))?;
    Ok(Box::new(link))
}

struct MrsLink {
    shared: Arc<Shared>,
    /// Disconnects when the thread ends.
    ended: mpsc::Receiver<()>,
}

impl Link for MrsLink {
    fn request(&mut self, now: f64, request: Request) {
        self.shared.session().request(now, request);
        self.shared.wake.notify_one();
    }

    fn poll(&mut self, now: f64) -> Vec<LinkEvent> {
        self.shared.session().poll(now)
    }
}

impl Drop for MrsLink {
    fn drop(&mut self) {
        self.shared.closing.store(true, Ordering::Relaxed);
        self.shared.wake.notify_one();
        let _ = self.ended.recv_timeout(PARTING);
    }
}
