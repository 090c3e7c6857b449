//! Two runs of one name on one broker would both obey every command, so the second must not start.

use std::sync::mpsc::sync_channel;
use std::time::Duration;

use super::live_state::LiveState;
use super::mqtt::{Broker, Connection, Incoming, Options, Subscription};
use super::topics;
use crate::error::{Error, Result};

/// A live run publishes its status each second.
const LIVE: Duration = Duration::from_millis(2500);
/// Some brokers fetch a stored message on the side, and send it a moment after their later answers.
const STRAGGLING: Duration = Duration::from_millis(100);

/// The stored status alone proves nothing: the will of a computer that lost power comes much later.
pub fn refuse_if_running(broker: &Broker, name: &str) -> Result<()> {
    let (sender, heard) = sync_channel(8);
    let status = || Subscription::to(topics::of(name, topics::STATUS));
    let options = Options { subscriptions: vec![status()], ..Options::default() };
    let connection = Connection::open(broker, options, move |_, incoming| drop(sender.try_send(incoming)))?;
    // The answer to a second subscription comes after whatever the first brought, which spares waiting for nothing.
    connection.publisher().subscribe(status());
    let (mut answers, mut seems_running, mut is_running) = (0, false, false);
    while let Ok(incoming) = heard.recv_timeout(if answers < 2 || seems_running { LIVE } else { STRAGGLING }) {
        match incoming {
            Incoming::Up => answers += 1,
            Incoming::Down(_) => break,
            Incoming::Message(message) => {
                let mut live = LiveState::default();
                live.update(0.0, topics::STATUS, &message.payload);
                seems_running = live.is_running();
                if !message.retained {
                    is_running = seems_running;
                    break;
                }
            }
        }
    }
    connection.close();
    if is_running {
        return Err(Error::failed(format!(
            "mission {name} is already running on {broker}, and both runs would obey every command; stop it, or \
             give this one another `name`"
        )));
    }
    Ok(())
}
