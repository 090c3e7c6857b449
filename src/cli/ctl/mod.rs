//! `swoop ctl`.

mod command;
mod observe;

use std::time::Duration;

use serde_json::json;

use super::{print, tell};
use crate::error::{Error, Result};
use crate::operator::mqtt::Broker;
use crate::operator::remote::{Interest, Remote};
use command::Command;

const EXAMPLES: &str = "\
Examples:
  swoop ctl status
  swoop ctl hold uav1
  swoop ctl add-target gate --position 12,-4,3 --growth 2
  swoop ctl --broker mqtts://ground.local --mission lake return

Credentials come from SWOOP_MQTT_USERNAME, and SWOOP_MQTT_PASSWORD or SWOOP_MQTT_PASSWORD_FILE.
Exit codes: 0 the command was accepted, 1 it was refused or not answered, 2 bad usage.";

/// How often a wait looks at what has arrived.
const GLANCE: Duration = Duration::from_millis(50);
/// Seconds in which a broker is expected to send the statuses that it has stored.
const STATUS_WAIT: f64 = 3.0;

/// Send commands to a running mission, or see how it is doing
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(subcommand)]
    task: Task,
    #[command(flatten)]
    whereabouts: Whereabouts,
    /// Seconds to wait for the ack, after which the command expires
    #[arg(long, global = true, value_name = "S", default_value = "10", value_parser = seconds)]
    timeout: Duration,
    /// The command's id; sending it again with the same one cannot run it twice [default: a random one]
    #[arg(long, global = true)]
    id: Option<String>,
    /// Print JSON
    #[arg(long, global = true)]
    json: bool,
}

/// Where to find the mission.
#[derive(clap::Args)]
pub struct Whereabouts {
    /// The broker: mqtt://HOST[:PORT], or mqtts:// for TLS
    #[arg(long, global = true, value_name = "URL", default_value = "mqtt://127.0.0.1:1883")]
    #[arg(env = "SWOOP_BROKER", hide_env_values = true)]
    broker: String,
    /// The mission's name [default: the only one running]
    #[arg(long, global = true, value_name = "NAME")]
    pub mission: Option<String>,
}

impl Whereabouts {
    pub fn broker(&self) -> Result<Broker> {
        Broker::from_url(&self.broker)
    }
}

#[derive(clap::Subcommand)]
enum Task {
    /// Show the mission's state and its vehicles; fails if it is not running
    Status,
    /// Follow events and vehicles until the run ends
    Watch,
    #[command(flatten)]
    Command(Box<Command>),
}

pub fn run(args: Args) -> Result<()> {
    let interest = if matches!(args.task, Task::Command(_)) { Interest::Commands } else { Interest::Everything };
    let remote = Remote::open(&args.whereabouts.broker()?, args.whereabouts.mission.as_deref(), interest)?;
    let limit = remote.clock.now() + STATUS_WAIT;
    while !remote.view().has_settled(remote.clock.now()) && remote.clock.now() < limit {
        std::thread::sleep(GLANCE);
    }
    let result = match &args.task {
        Task::Status => observe::status(&remote, args.json),
        Task::Watch => observe::watch(&remote, args.json),
        Task::Command(command) => send(&remote, command, &args),
    };
    remote.close();
    result
}

fn send(remote: &Remote, command: &Command, args: &Args) -> Result<()> {
    let mut command = command.payload();
    command.extend(args.id.as_deref().map(|id| ("id".into(), id.into())));
    let runtime = tokio::runtime::Builder::new_current_thread().enable_time().build().map_err(Error::failed)?;
    let ack = runtime.block_on(remote.command(command, args.timeout)).map_err(Error::failed)?;
    if args.json {
        print(json!(ack))?;
    }
    if let Some(warning) = &ack.warning {
        tell(format_args!("warning: not all obeyed: {}", observe::plain(warning)));
    }
    match ack.ok {
        true if args.json => Ok(()),
        true => print("ok"),
        false => Err(Error::failed(format!("refused: {}", observe::plain(&ack.error.unwrap_or_default())))),
    }
}

fn seconds(text: &str) -> Result<Duration, String> {
    let seconds = text.parse().ok().filter(|seconds| (0.001..=3600.0).contains(seconds));
    seconds.map(Duration::from_secs_f64).ok_or("expected seconds, above 0 and up to 3600".into())
}
