//! The broker that `swoop run` starts when it is given none.

use std::collections::HashMap;
use std::net::SocketAddr;

use futures_util::FutureExt;
use rumqttd::{ConnectionSettings, LinkType, Router, RouterConfig, Server, ServerSettings};

use super::broker::{PASSWORD, USERNAME};
use super::dialect::Dialect;
use super::{Broker, MAX_PACKET};
use crate::error::{Error, Result};
use crate::operator::listen;
use crate::operator::secret::Environment;

/// The variable that moves the embedded broker.
pub const LISTEN: &str = "SWOOP_BROKER_LISTEN";
const DEFAULT_ADDRESS: &str = "127.0.0.1:1883";

/// A running broker. It serves until the process ends, since rumqttd cannot be stopped.
pub struct Embedded {
    pub address: SocketAddr,
    /// How this process reaches it.
    pub broker: Broker,
}

/// Clients must log in with the `SWOOP_MQTT_*` credentials, if those are set.
pub fn start(environment: Environment) -> Result<Embedded> {
    let wanted = environment(LISTEN).unwrap_or_else(|| DEFAULT_ADDRESS.into());
    let wanted: SocketAddr = wanted.parse().map_err(|_| {
        Error::input(format!("{LISTEN} must be an IP address and a port, such as {DEFAULT_ADDRESS}, not `{wanted}`"))
    })?;
    let reach = |address| Broker::resolve(&listen::reachable(address).to_string(), environment);
    let accounts = reach(wanted)?
        .login
        .and_then(|login| Some(HashMap::from([(login.username, login.password?.expose().to_owned())])));
    listen::require_credentials("the broker", wanted, accounts.is_some(), &format!("{USERNAME} and {PASSWORD}"))?;

    let failure = |error| {
        let advice = format!(
            "If a broker runs there, use it with --broker mqtt://{}; or move the embedded one with {LISTEN}=127.0.0.1:PORT",
            listen::reachable(wanted)
        );
        listen::failure("the embedded broker", wanted, &error, &advice)
    };
    // rumqttd binds its own socket and does not tell which port it got for port 0.
    let address = std::net::TcpListener::bind(wanted).and_then(|probe| probe.local_addr()).map_err(failure)?;
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().map_err(failure)?;
    let mut server = Server::new(settings(address, accounts), Router::new(0, router()).spawn(), Dialect::default());
    let mut serve = Box::pin(async move { server.start(LinkType::Remote).await });
    // The first poll binds the socket.
    let entered = runtime.enter();
    if let Some(Err(error)) = (&mut serve).now_or_never() {
        return Err(failure(std::io::Error::other(error.to_string())));
    }
    drop(entered);
    std::thread::Builder::new().name("broker".into()).spawn(move || drop(runtime.block_on(serve))).map_err(failure)?;
    Ok(Embedded { address, broker: reach(address)? })
}

fn settings(listen: SocketAddr, auth: Option<HashMap<String, String>>) -> ServerSettings {
    let connections = ConnectionSettings {
        connection_timeout_ms: 10_000,
        // Below the clients' limit, because rumqttd forwards packets without regard to it.
        max_payload_size: MAX_PACKET - 1024,
        max_inflight_count: 100,
        auth,
        external_auth: None,
        dynamic_filters: false,
    };
    ServerSettings { name: "broker".into(), listen, tls: None, next_connection_delay_ms: 0, connections }
}

/// Each topic filter has a backlog of about a megabyte; a subscriber further behind loses the oldest.
fn router() -> RouterConfig {
    RouterConfig {
        max_connections: 1000,
        max_outgoing_packet_count: 200,
        max_segment_size: 256 << 10,
        max_segment_count: 4,
        ..RouterConfig::default()
    }
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc::{Receiver, channel};
    use std::time::Duration;

    use super::*;
    use crate::operator::mqtt::{Connection, Delivery, Incoming, Message, Options, Subscription};
    use crate::operator::secret::only;

    const ANY_PORT: (&str, &str) = (LISTEN, "127.0.0.1:0");

    fn subscribe(broker: &Broker, subscription: Subscription) -> (Connection, Receiver<Incoming>) {
        let (sender, received) = channel();
        let options = Options { subscriptions: vec![subscription], ..Options::default() };
        (Connection::open(broker, options, move |_, incoming| drop(sender.send(incoming))).unwrap(), received)
    }

    fn next_message(received: &Receiver<Incoming>) -> Message {
        loop {
            if let Incoming::Message(message) = received.recv_timeout(Duration::from_secs(60)).unwrap() {
                return message;
            }
        }
    }

    #[test]
    fn a_live_message_keeps_its_retain_flag_only_for_those_who_ask() {
        let broker = start(&only(&[ANY_PORT])).unwrap().broker;
        let (sender, plain) = subscribe(&broker, Subscription::to("a/+"));
        let (_connection, flagged) = subscribe(&broker, Subscription::to("a/+").with_retain_flag());
        assert!(sender.publisher().publish("a/kept", "1", Delivery::Retained));
        assert!(sender.publisher().publish("a/passing", "2", Delivery::Acknowledged));
        assert_eq!([next_message(&plain).retained, next_message(&plain).retained], [false, false]);
        assert_eq!([next_message(&flagged).retained, next_message(&flagged).retained], [true, false]);
    }

    #[test]
    fn the_will_is_published_after_a_drop_but_not_after_a_close() {
        let broker = start(&only(&[ANY_PORT])).unwrap().broker;
        let (_connection, received) = subscribe(&broker, Subscription::to("state"));
        let open = |will: &str| {
            let options = Options { will: Some(("state".into(), will.into())), ..Options::default() };
            Connection::open(&broker, options, |_, _| {}).unwrap()
        };
        let polite = open("polite will");
        polite.publisher().publish("state", "goodbye", Delivery::Acknowledged);
        polite.close();
        drop(open("abrupt will"));
        assert_eq!([next_message(&received).payload, next_message(&received).payload], ["goodbye", "abrupt will"]);
    }

    #[test]
    fn credentials_keep_others_out() {
        let embedded = start(&only(&[ANY_PORT, (USERNAME, "pilot"), (PASSWORD, "right")])).unwrap();
        let connect = |pairs: &[(&str, &str)]| {
            let broker = Broker::resolve(&embedded.address.to_string(), &only(pairs)).unwrap();
            Connection::open(&broker, Options::default(), |_, _| {}).map(drop).map_err(|error| error.to_string())
        };
        assert!(connect(&[]).unwrap_err().contains(PASSWORD));
        assert!(connect(&[(USERNAME, "pilot"), (PASSWORD, "wrong")]).unwrap_err().contains(PASSWORD));
        assert_eq!(connect(&[(USERNAME, "pilot"), (PASSWORD, "right")]), Ok(()));
    }

    #[test]
    fn it_says_what_to_do_when_it_cannot_listen() {
        let open = start(&only(&[(LISTEN, "0.0.0.0:0")])).err().unwrap();
        assert!(open.is_bad_input() && open.to_string().contains(PASSWORD), "{open}");
        let holder = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
        let taken = start(&only(&[(LISTEN, &holder.local_addr().unwrap().to_string())])).err().unwrap().to_string();
        assert!(taken.contains("in use") && taken.contains("--broker") && taken.contains(LISTEN), "{taken}");
    }
}
