//! The broker over sockets, with swoop's own client.

mod routing;

use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

use super::*;
use crate::operator::mqtt::{Connection, Delivery, Incoming, Message, Options, Subscription};
use crate::operator::secret::only;

const PATIENCE: Duration = Duration::from_secs(60);
const ANY_PORT: (&str, &str) = (LISTEN, "127.0.0.1:0");

fn subscribe(broker: &Broker, subscription: Subscription) -> (Connection, Receiver<Incoming>) {
    let (sender, received) = channel();
    let options = Options { subscriptions: vec![subscription], ..Options::default() };
    (Connection::open(broker, options, move |_, incoming| drop(sender.send(incoming))).unwrap(), received)
}

fn next_message(received: &Receiver<Incoming>) -> Message {
    loop {
        if let Incoming::Message(message) = received.recv_timeout(PATIENCE).unwrap() {
            return message;
        }
    }
}

#[test]
fn a_live_message_keeps_its_retain_flag_only_for_those_who_ask() {
    let broker = start(&only(&[ANY_PORT]), drop).unwrap().broker;
    let (sender, plain) = subscribe(&broker, Subscription::to("a/+"));
    let (_connection, flagged) = subscribe(&broker, Subscription::to("a/+").with_retain_flag());
    sender.publisher().publish("a/kept", "1", Delivery::Retained).unwrap();
    sender.publisher().publish("a/passing", "2", Delivery::Acknowledged).unwrap();
    assert_eq!([next_message(&plain).retained, next_message(&plain).retained], [false, false]);
    assert_eq!([next_message(&flagged).retained, next_message(&flagged).retained], [true, false]);
}

#[test]
fn the_will_is_published_after_a_drop_but_not_after_a_close() {
    let broker = start(&only(&[ANY_PORT]), drop).unwrap().broker;
    let (_connection, received) = subscribe(&broker, Subscription::to("state"));
    let open = |will: &str| {
        let options = Options { will: Some(("state".into(), will.into())), ..Options::default() };
        Connection::open(&broker, options, |_, _| {}).unwrap()
    };
    let polite = open("polite will");
    polite.publisher().publish("state", "goodbye", Delivery::Acknowledged).unwrap();
    polite.close();
    drop(open("abrupt will"));
    assert_eq!([next_message(&received).payload, next_message(&received).payload], ["goodbye", "abrupt will"]);
}

#[test]
fn credentials_keep_others_out() {
    let embedded = start(&only(&[ANY_PORT, (USERNAME, "pilot"), (PASSWORD, "right")]), drop).unwrap();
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
    let open = start(&only(&[(LISTEN, "0.0.0.0:0")]), drop).err().unwrap();
    assert!(open.is_bad_input() && open.to_string().contains(PASSWORD), "{open}");
    let holder = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let taken = start(&only(&[(LISTEN, &holder.local_addr().unwrap().to_string())]), drop).err().unwrap().to_string();
    assert!(taken.contains("in use") && taken.contains("--broker") && taken.contains(LISTEN), "{taken}");
}

#[test]
fn after_a_panic_it_serves_again_on_the_same_port() {
    let (sender, told) = channel();
    let tell = move |news: String| {
        assert!(!news.contains("no room"), "the failure that this test is about");
        sender.send(news).unwrap();
    };
    let broker = start(&only(&[ANY_PORT]), tell).unwrap().broker;
    let (connection, received) = subscribe(&broker, Subscription::to("command"));
    for topic in ["a", "b", "c"] {
        connection.publisher().publish(topic, vec![0; 12 << 20], Delivery::Retained).unwrap();
    }
    assert!(told.recv_timeout(PATIENCE).unwrap().contains("restarted"));
    let mut states = std::iter::repeat_with(|| received.recv_timeout(PATIENCE).unwrap());
    states.find(|state| matches!(state, Incoming::Down(_)));
    states.find(|state| *state == Incoming::Up);
    connection.publisher().publish("command", "hold", Delivery::Acknowledged).unwrap();
    assert_eq!(next_message(&received).payload, "hold");
}
