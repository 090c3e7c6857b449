//! `swoop init`.

use std::fs::File;
use std::io::{ErrorKind, Write};
use std::path::PathBuf;

use super::{print, tell};
use crate::error::{Error, Result};

const STARTER: &str = include_str!("../mission/starter.toml");

/// Write a commented mission to start from
#[derive(clap::Args)]
#[command(after_help = "Example:\n  swoop init field.toml")]
pub struct Args {
    /// The file to create, or - for stdout. An existing file is never replaced
    #[arg(default_value = "mission.toml")]
    file: PathBuf,
}

pub fn run(args: Args) -> Result<()> {
    if args.file.as_os_str() == "-" {
        return print(STARTER.trim_end());
    }
    let name = args.file.display();
    let mut file = File::create_new(&args.file).map_err(|error| match error.kind() {
        ErrorKind::AlreadyExists => Error::input(format!("{name} already exists; choose another name")),
        _ => Error::input(format!("cannot create {name}: {error}")),
    })?;
    file.write_all(STARTER.as_bytes()).map_err(|error| Error::failed(format!("cannot write {name}: {error}")))?;
    tell(format_args!("Wrote {name}. Edit it, and then:\n  swoop check {name}\n  swoop run {name} --sim"));
    Ok(())
}
