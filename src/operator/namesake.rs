//! Two runs of one name on one broker would both obey every command, so the second must not start.

use std::sync::mpsc::sync_channel;
use std::time::Duration;

use super::mqtt::{Broker, Connection, Incoming, Options, Subscription};
use super::picture::Picture;
use super::topics;
use crate::error::{Error, Result};

/// A broker sends its stored status within this long.
const STORED: Duration = Duration::from_millis(500);
/// A live run publishes its status each second.
const LIVE: Duration = Duration::from_millis(2500);

/// The stored status alone proves nothing: the will of a computer that lost power comes much later.
pub fn refuse_if_running(broker: &Broker, name: &str) -> Result<()> {
    let (sender, statuses) = sync_channel(8);
    let options =
        Options { subscriptions: vec![Subscription::to(topics::of(name, topics::STATUS))], ..Options::default() };
    let connection = Connection::open(broker, options, move |_, incoming| {
        if let Incoming::Message(message) = incoming {
            let _ = sender.try_send(message);
        }
    })?;
    let says_running = |patience| {
        statuses.recv_timeout(patience).is_ok_and(|message| {
            let mut picture = Picture::default();
            picture.update(0.0, topics::STATUS, &message.payload);
            picture.is_running()
        })
    };
    let is_running = says_running(STORED) && says_running(LIVE);
    connection.close();
    if is_running {
        return Err(Error::failed(format!(
            "mission {name} is already running on {broker}, and both runs would obey every command; stop it, or \
             give this one another `name`"
        )));
    }
    Ok(())
}
