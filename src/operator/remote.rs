//! The operator's end of MQTT, shared by `swoop ctl` and the console: finds a mission on a broker,
//! follows what it publishes, and sends it commands.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use serde_json::{Map, Value};
use tokio::sync::oneshot;

use super::live_state::LiveState;
use super::mqtt::{Broker, Connection, Delivery, Incoming, Message, Options, Subscription, lock, unique_id};
use super::{Ack, CommandPath, topics};
use crate::clock::Clock;
use crate::error::{Error, Result};

/// Further missions on one broker are ignored.
const MAX_MISSIONS: usize = 256;
/// Seconds from the first status until the broker has surely sent those of all other missions.
const SETTLE: f64 = 0.3;

pub struct Remote {
    connection: Connection,
    view: Arc<Mutex<View>>,
    pub clock: Clock,
}

/// What has been heard from the broker.
#[derive(Default)]
pub struct View {
    /// Why there is no connection, while there is none.
    pub outage: Option<String>,
    missions: BTreeMap<String, LiveState>,
    /// Never changes once set: commands must not go to another mission because this one fell silent.
    chosen: Option<String>,
    first_status: Option<f64>,
    /// By mission and command id.
    awaited: Vec<((String, String), oneshot::Sender<Ack>)>,
}

/// Which topics to follow beyond `status` and `ack`.
pub enum Interest {
    Commands,
    Everything,
}

impl Remote {
    /// Without `mission` it takes the only one that is running.
    pub fn open(broker: &Broker, mission: Option<&str>, interest: Interest) -> Result<Self> {
        if mission.is_some_and(|name| name.is_empty() || name.contains(['/', '+', '#'])) {
            return Err(Error::input("a mission's name cannot be empty or hold `/`, `+` or `#`"));
        }
        let vehicles = format!("{}/+", topics::VEHICLES);
        let leaves: &[&str] = match interest {
            Interest::Commands => &[topics::STATUS, topics::ACK],
            Interest::Everything => &[
                topics::STATUS,
                topics::ACK,
                topics::MISSION,
                topics::TERRAIN,
                topics::TARGETS,
                topics::PATROL,
                topics::EVENTS,
                &vehicles,
            ],
        };
        let subscribe = |leaf: &&str| Subscription::to(topics::of(mission.unwrap_or("+"), leaf));
        let options = Options { subscriptions: leaves.iter().map(subscribe).collect(), ..Options::default() };
        let view = View { chosen: mission.map(str::to_owned), ..View::default() };
        let (view, clock) = (Arc::new(Mutex::new(view)), Clock::start());
        let shared = view.clone();
        let connection = Connection::open(broker, options, move |_, incoming| match incoming {
            Incoming::Up => lock(&shared).outage = None,
            Incoming::Down(cause) => lock(&shared).outage = Some(cause),
            Incoming::Message(message) => lock(&shared).receive(clock.now(), &message),
        })?;
        Ok(Self { connection, view, clock })
    }

    pub fn view(&self) -> MutexGuard<'_, View> {
        lock(&self.view)
    }

    /// Sends a command and waits for its ack. It gets an id unless it has one, and expires after
    /// `patience`, so that it cannot run after the wait has ended. `Err` says why there is no ack.
    pub async fn command(&self, mut command: Map<String, Value>, patience: Duration) -> Result<Ack, String> {
        let id = command.entry("id").or_insert_with(|| unique_id().into());
        let id = id.as_str().ok_or("`id` must be a string")?.to_owned();
        let (sender, ack) = oneshot::channel();
        let topic = {
            let (now, mut view) = (self.clock.now(), self.view());
            let (name, live) = view.mission(now)?;
            if !live.is_running() {
                return Err(format!("not sent: mission {name} is not running (its state is {})", live.state()));
            }
            command
                .extend(live.mission_time(now).map(|time| ("expires".into(), (time + patience.as_secs_f64()).into())));
            let name = name.to_owned();
            view.awaited.retain(|(_, sender)| !sender.is_closed());
            view.awaited.push(((name.clone(), id), sender));
            topics::of(&name, topics::COMMAND)
        };
        let payload = Value::Object(command).to_string();
        let receipt = self.connection.publisher().publish(&topic, payload, Delivery::Acknowledged);
        let receipt = receipt.map_err(|unsent| format!("not sent: {unsent}"))?;
        let answer = async {
            tokio::select! {
                Ok(ack) = ack => Some(Ok(ack)),
                Ok(Err(cause)) = receipt => Some(Err(format!("not sent: the broker refused it on {topic}: {cause}"))),
                else => None,
            }
        };
        tokio::time::timeout(patience, answer).await.ok().flatten().unwrap_or_else(|| Err(self.no_ack(patience)))
    }

    fn no_ack(&self, patience: Duration) -> String {
        let mut view = self.view();
        let suspicion = view.mission(self.clock.now()).map_or("", |(_, live)| match live.command_path() {
            CommandPath::Broken => ". The mission reports that the broker passes no commands on to it",
            _ if live.refused().iter().any(|leaf| leaf == topics::ACK) => ". The broker refuses the mission's acks",
            CommandPath::Unproven => ". The command path is unproven: see that the broker lets the mission read it",
            CommandPath::Proven => "",
        });
        format!("no ack within {} s; the command may or may not have run{suspicion}", patience.as_secs_f64())
    }

    pub fn close(self) {
        self.connection.close();
    }
}

impl View {
    fn receive(&mut self, now: f64, message: &Message) {
        let Some((name, leaf)) = topics::split(&message.topic) else { return };
        if leaf == topics::ACK {
            let Ok(ack) = serde_json::from_slice::<Ack>(&message.payload) else { return };
            for (_, sender) in self.awaited.extract_if(.., |((mission, id), _)| mission == name && *id == ack.id) {
                let _ = sender.send(ack.clone());
            }
        } else if self.chosen.as_ref().is_none_or(|chosen| chosen == name)
            && (self.missions.len() < MAX_MISSIONS || self.missions.contains_key(name))
        {
            self.missions.entry(name.to_owned()).or_default().update(now, leaf, &message.payload);
            if leaf == topics::STATUS {
                self.first_status.get_or_insert(now);
            }
        }
    }

    /// The mission followed, or why there is none yet.
    pub fn mission(&mut self, now: f64) -> Result<(&str, &LiveState), String> {
        if self.chosen.is_none() && self.first_status.is_some_and(|first| now >= first + SETTLE) {
            match self.names(LiveState::is_running).as_slice() {
                [] => {}
                [only] => self.chosen = Some((*only).to_owned()),
                names => {
                    return Err(format!("several missions are running; choose with --mission: {}", names.join(", ")));
                }
            }
        }
        let Some(name) = &self.chosen else {
            let stopped = self.names(|live| !live.is_running() && live.status.is_some());
            let earlier =
                if stopped.is_empty() { String::new() } else { format!(" (earlier: {})", stopped.join(", ")) };
            return Err(format!("no mission is running on this broker{earlier}"));
        };
        let live = self.missions.get(name).filter(|live| live.status.is_some());
        Ok((name, live.ok_or_else(|| format!("mission {name} has not been heard on this broker"))?))
    }

    /// Whether the statuses that the broker had stored have arrived.
    pub fn has_settled(&self, now: f64) -> bool {
        self.first_status.is_some_and(|first| self.chosen.is_some() || now >= first + SETTLE)
    }

    fn names(&self, wanted: impl Fn(&LiveState) -> bool) -> Vec<&str> {
        self.missions.iter().filter(|(_, live)| wanted(live)).map(|(name, _)| name.as_str()).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn hear(view: &mut View, mission: &str, state: &str) {
        let payload = format!(r#"{{"state":"{state}"}}"#).into();
        view.receive(0.0, &Message { topic: topics::of(mission, topics::STATUS), payload, retained: true });
    }

    fn followed(view: &mut View, now: f64) -> Result<String, String> {
        view.mission(now).map(|(name, _)| name.to_owned())
    }

    #[test]
    fn the_only_running_mission_is_chosen_for_good() {
        let mut view = View::default();
        hear(&mut view, "old", "ended");
        assert!(followed(&mut view, 1.0).unwrap_err().contains("no mission is running on this broker (earlier: old)"));
        hear(&mut view, "lake", "waiting");
        assert_eq!(followed(&mut view, 1.0).unwrap(), "lake");
        hear(&mut view, "lake", "offline");
        hear(&mut view, "mast", "monitoring");
        assert_eq!(followed(&mut view, 2.0).unwrap(), "lake");
    }

    #[test]
    fn of_two_running_missions_neither_is_chosen() {
        let mut view = View::default();
        hear(&mut view, "lake", "waiting");
        assert!(followed(&mut view, 0.0).is_err());
        hear(&mut view, "mast", "monitoring");
        assert!(followed(&mut view, 1.0).unwrap_err().ends_with("--mission: lake, mast"));
    }
}
