//! The operator console: a web page, and the server that joins it to a mission's MQTT topics.

mod guard;
mod routes;
mod tiles;

use std::io::ErrorKind;
use std::net::{Ipv4Addr, SocketAddr, TcpListener};
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use actix_web::dev::ServerHandle;
use actix_web::{App, HttpServer, middleware, web};

use crate::error::{Error, Result};
use crate::map::Imagery;
use crate::mission::MapSettings;
use crate::operator::listen;
use crate::operator::mqtt::Broker;
use crate::operator::remote::{Interest, Remote};
use crate::operator::secret::{Secret, environment};
use routes::Backend;
use tiles::TileStore;

const PASSWORD: &str = "SWOOP_CONSOLE_PASSWORD";
const DEFAULT_PORT: u16 = 8080;

/// The console's socket, taken before anything else starts so that a port in use is found early.
pub struct Listener {
    socket: TcpListener,
    address: SocketAddr,
    password: Option<Secret>,
    tiles: Option<TileStore>,
}

/// A console that is being served, until it is dropped.
pub struct Console {
    address: SocketAddr,
    backend: Arc<Backend>,
    server: ServerHandle,
}

impl Listener {
    /// Without an address it takes the default port on loopback or, if that is in use, any free one.
    pub fn bind(address: Option<SocketAddr>, map: Option<&MapSettings>) -> Result<Self> {
        let tiles = map.map(Imagery::open).transpose()?.map(TileStore::new);
        let wanted = address.unwrap_or((Ipv4Addr::LOCALHOST, DEFAULT_PORT).into());
        let password = Secret::read(PASSWORD, &environment)?;
        listen::require_credentials("the console", wanted, password.is_some(), PASSWORD)?;
        let socket = match TcpListener::bind(wanted) {
            Err(error) if error.kind() == ErrorKind::AddrInUse && address.is_none() => {
                TcpListener::bind((wanted.ip(), 0))
            }
            result => result,
        };
        let advice = format!("Choose another with --console {}:PORT, where 0 means any free one", wanted.ip());
        let failure = |error| listen::failure("the console", wanted, &error, &advice);
        let socket = socket.map_err(failure)?;
        Ok(Self { address: socket.local_addr().map_err(failure)?, socket, password, tiles })
    }

    /// Serves the page on threads of its own. Without `mission` it follows the only one running.
    pub fn serve(self, broker: &Broker, mission: Option<&str>) -> Result<Console> {
        let backend =
            Arc::new(Backend::new(Remote::open(broker, mission, Interest::Everything)?, self.password, self.tiles));
        let data = web::Data::from(backend.clone());
        let app = move || {
            App::new()
                .app_data(data.clone())
                .wrap(middleware::from_fn(guard::admit))
                .wrap(guard::headers())
                .configure(routes::configure)
        };
        let failure = |error| Error::failed(format!("cannot start the console: {error}"));
        // Ctrl-C belongs to the flight.
        let server = HttpServer::new(app).workers(1).max_connections(256).disable_signals();
        let server = server.listen(self.socket).map_err(failure)?.run();
        let handle = server.handle();
        let serve = move || {
            if let Err(error) = actix_web::rt::System::new().block_on(server) {
                tracing::error!("the console stopped: {error}");
            }
        };
        std::thread::Builder::new().name("console".into()).spawn(serve).map_err(failure)?;
        Ok(Console { address: self.address, backend, server: handle })
    }
}

impl Console {
    pub fn url(&self) -> String {
        format!("http://{}/", listen::reachable(self.address))
    }

    /// Lets open pages fetch the mission's last status, so that they show an end and not a failure.
    pub fn close(self) {
        if self.backend.was_opened.load(Ordering::Relaxed) {
            std::thread::sleep(Duration::from_millis(600));
        }
    }
}

impl Drop for Console {
    fn drop(&mut self) {
        // The request is sent at once; the future only tells when it has been carried out.
        drop(self.server.stop(false));
    }
}
