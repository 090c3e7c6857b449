//! `swoop schema`.

use super::print;
use crate::error::Result;
use crate::mission;

const EXAMPLE: &str = "\
Example:
  swoop schema > mission.schema.json

With this as a mission's first line, editors that use Taplo or Tombi complete and check its keys:
  #:schema ./mission.schema.json";

/// Print the JSON Schema of the mission file, for editors
#[derive(clap::Args)]
#[command(after_help = EXAMPLE)]
pub struct Args {}

pub fn run(_: Args) -> Result<()> {
    print(format_args!("{:#}", mission::schema().as_value()))
}
