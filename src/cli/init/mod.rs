//! `swoop init`.

mod around;

use std::fs::File;
use std::io::{ErrorKind, Write};
use std::path::PathBuf;

use super::{print, review, tell};
use crate::error::{Error, Result};

const STARTER: &str = include_str!("../../mission/starter.toml");

/// Write a commented mission to start from
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  swoop init field.toml\n  swoop init field.toml --from trees.kml")]
pub struct Args {
    /// The file to create, or - for stdout. An existing file is never replaced
    #[arg(default_value = "mission.toml")]
    file: PathBuf,
    /// Fly round the points, the route or the fence in this file
    #[arg(long, value_name = "FILE")]
    from: Option<PathBuf>,
    /// The coordinate system of that file, if it names none, such as EPSG:32632
    #[arg(long, value_name = "CRS", requires = "from")]
    crs: Option<String>,
}

pub fn run(args: Args) -> Result<()> {
    let text = match &args.from {
        Some(from) => {
            let (text, loaded) = around::mission(from, args.crs.as_deref(), &args.file)?;
            review(from, &loaded.mission, loaded.warnings)?;
            text
        }
        None => STARTER.into(),
    };
    if args.file.as_os_str() == "-" {
        return print(text.trim_end());
    }
    let name = args.file.display();
    let mut file = File::create_new(&args.file).map_err(|error| match error.kind() {
        ErrorKind::AlreadyExists => Error::input(format!("{name} already exists; choose another name")),
        _ => Error::input(format!("cannot create {name}: {error}")),
    })?;
    file.write_all(text.as_bytes()).map_err(|error| Error::failed(format!("cannot write {name}: {error}")))?;
    tell(format_args!("Wrote {name}. Edit it, and then:\n  swoop check {name}\n  swoop run {name} --sim"));
    Ok(())
}
