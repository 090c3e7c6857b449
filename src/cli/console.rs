//! `swoop console`.

use std::net::SocketAddr;

use super::ctl::Whereabouts;
use super::print;
use crate::console::Listener;
use crate::error::Result;
use crate::mission::MapSettings;

const EXAMPLES: &str = "\
Examples:
  swoop console --broker mqtts://ground.local
  SWOOP_CONSOLE_PASSWORD_FILE=console.pw swoop console --console 0.0.0.0:8080     for a tablet";

/// Serve the operator's page for a mission that runs elsewhere
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    whereabouts: Whereabouts,
    /// Where to serve the page; beyond loopback it needs SWOOP_CONSOLE_PASSWORD [default: 127.0.0.1:8080]
    #[arg(long, visible_alias = "listen", value_name = "ADDR")]
    console: Option<SocketAddr>,
    /// Imagery for the map: an .mbtiles or .pmtiles file, or a URL with {z}, {x} and {y}
    #[arg(long, value_name = "FILE|URL", value_parser = MapSettings::from_flag)]
    tiles: Option<MapSettings>,
    /// The credit to show for it [default: the file's own, or the server's name]
    #[arg(long, value_name = "TEXT", requires = "tiles")]
    attribution: Option<String>,
}

pub fn run(args: Args) -> Result<()> {
    let broker = args.whereabouts.broker()?;
    let map = args.tiles.map(|map| MapSettings { attribution: args.attribution, ..map });
    let console = Listener::bind(args.console, map.as_ref())?.serve(&broker, args.whereabouts.mission.as_deref())?;
    print(format_args!("console  {}", console.url()))?;
    loop {
        std::thread::park();
    }
}
