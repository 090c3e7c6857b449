//! `swoop log`.

mod pictures;

use std::io::{IsTerminal, Read};
use std::path::{Path, PathBuf};

use serde::Serialize;
use serde_json::{Value, json};

use crate::error::{Error, Result};
use crate::flight_log::{self, Listing, Log, Output, Rows, Selection};
use crate::geo::Geo;
use crate::mission::MapSettings;
use crate::plot::{Additions, Report};

const EXAMPLES: &str = "\
Examples:
  swoop log summary swoop.db
  swoop log events swoop.db --run 2 --vehicle uav1 --from 60 --to 90
  swoop log sql swoop.db 'SELECT target, count(*) FROM visits WHERE run = ?1 GROUP BY target'
  swoop log export swoop.db --table visits -o visits.csv
  swoop log pictures swoop.db --photos /media/card/DCIM
  swoop log report swoop.db -o report.html
  swoop log merge flight.db ground.db uav1.db uav2.db

These work during a flight, and never change the log that they read.";

/// Query, export and plot a flight log
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    /// List the runs in a log
    Runs(Source),
    /// Visits, uncollected reward, tracking error and solve times of a run
    Summary(Source),
    /// Tracking error over the monitoring phase, per axis and vehicle
    Rmse {
        #[command(flatten)]
        filter: Filter,
        /// Give a row for each plan that was flown
        #[arg(long)]
        by_plan: bool,
    },
    /// Every planning attempt; with --json, its trajectory too
    Plans(Filter),
    /// Solve-time percentiles, missed deadlines and reuses, per vehicle
    Solves(Filter),
    /// Every visit to a target
    Visits(Filter),
    /// Every picture, and with --photos the file that belongs to each
    Pictures {
        #[command(flatten)]
        filter: Filter,
        /// The folder with the photos from the camera's card; they are only read
        #[arg(long, value_name = "DIR")]
        photos: Option<PathBuf>,
    },
    /// Revisit times, longest wait and mean reward, per target
    Revisits {
        #[command(flatten)]
        source: Source,
        #[command(flatten)]
        period: Period,
    },
    /// Commands, changes of phase, failsafes and other events
    Events(Filter),
    /// Run a read-only SQL query, in which ?1 stands for the run
    Sql {
        #[command(flatten)]
        source: Source,
        /// The query, such as 'SELECT * FROM visits WHERE run = ?1'
        query: String,
    },
    /// Write a table as CSV or JSON, or the paths, targets and airspace as GeoJSON
    Export(Export),
    /// Write a run's report: one HTML file that works offline
    Report {
        #[command(flatten)]
        source: Source,
        /// Where to write it [default: stdout, or at a terminal a file named after the log]
        #[arg(short, long, value_name = "FILE")]
        output: Option<PathBuf>,
        /// Show thumbnails of the photos in this folder
        #[arg(long, value_name = "DIR")]
        photos: Option<PathBuf>,
        /// Imagery for the map: an .mbtiles or .pmtiles file, or a URL with {z}, {x} and {y} [default: the mission's]
        #[arg(long, value_name = "FILE|URL", value_parser = MapSettings::from_flag)]
        tiles: Option<MapSettings>,
    },
    /// Join the logs of a ground process and its vehicles' processes into one run
    Merge {
        /// The log to create
        out: PathBuf,
        /// The logs to join
        #[arg(required = true, value_name = "FILE")]
        files: Vec<PathBuf>,
        /// The number of the ground process's run [default: its newest]
        #[arg(long, value_name = "N")]
        run: Option<i64>,
    },
}

#[derive(clap::Args)]
struct Export {
    #[command(flatten)]
    filter: Filter,
    /// Where to write it [default: stdout]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// [default: by the file's extension, or else csv]
    #[arg(long, ignore_case = true)]
    format: Option<Format>,
    /// The table for CSV or JSON
    #[arg(long, default_value = "samples")]
    table: Listing,
    /// Where on Earth the origin is, for a run that has none
    #[arg(long, value_name = "LAT,LON[,ALT]", value_parser = place, allow_hyphen_values = true)]
    origin: Option<Geo>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Csv,
    Geojson,
    Json,
}

#[derive(clap::Args)]
struct Source {
    /// The flight log
    file: PathBuf,
    /// The run's number [default: the newest]
    #[arg(long, value_name = "N")]
    run: Option<i64>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

#[derive(clap::Args)]
struct Period {
    /// Only from this many seconds after the run began
    #[arg(long, value_name = "S", value_parser = seconds)]
    from: Option<f64>,
    /// Only until this many seconds after the run began
    #[arg(long, value_name = "S", value_parser = seconds)]
    to: Option<f64>,
}

#[derive(clap::Args)]
struct Filter {
    #[command(flatten)]
    source: Source,
    /// Only this vehicle
    #[arg(long, value_name = "ID")]
    vehicle: Option<String>,
    #[command(flatten)]
    period: Period,
}

fn seconds(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|seconds: &f64| seconds.is_finite()).ok_or("expected a number of seconds")
}

fn place(text: &str) -> Result<Geo, &'static str> {
    let numbers: Result<Vec<f64>, _> = text.split(',').map(|number| number.trim().parse()).collect();
    let place = match numbers.as_deref() {
        Ok(&[lat, lon]) => Some(Geo { lat, lon, alt: 0.0 }),
        Ok(&[lat, lon, alt]) => Some(Geo { lat, lon, alt }),
        _ => None,
    };
    let on_earth = |place: &Geo| place.lat.abs() <= 90.0 && place.lon.abs() <= 180.0 && place.alt.is_finite();
    place.filter(on_earth).ok_or("expected latitude and longitude in degrees, such as 47.3977,8.5456")
}

impl Source {
    fn print(&self, rows: Rows) -> Result<()> {
        Output::to(std::io::stdout().lock(), |out| if self.json { rows.write_json(out) } else { rows.write_table(out) })
    }

    fn print_all<T: Serialize>(&self, items: &[T]) -> Result<()> {
        self.print(Rows::of(items))
    }
}

impl Filter {
    fn read(&self, work: impl FnOnce(&mut Log, &Selection) -> Result<()>) -> Result<()> {
        let (from, to) = (self.period.from.unwrap_or(f64::MIN), self.period.to.unwrap_or(f64::MAX));
        if from > to {
            return Err(Error::input(format!("--from {from} is later than --to {to}")));
        }
        read(&self.source.file, |log| {
            let selection = Selection { run: log.run(self.source.run)?, vehicle: self.vehicle.clone(), from, to };
            log.vehicles(&selection)?;
            work(log, &selection)
        })
    }

    /// A table shows the chief `columns`, and JSON has them all.
    fn list(&self, listing: Listing, columns: &str) -> Result<()> {
        let columns = if self.source.json { "*" } else { columns };
        self.read(|log, selection| self.source.print(log.list(listing, columns, selection)?))
    }
}

pub fn run(args: Args) -> Result<()> {
    match args.command {
        Command::Runs(source) => read(&source.file, |log| source.print_all(&runs(log, source.run)?)),
        Command::Summary(source) => read(&source.file, |log| {
            let run = log.run(source.run)?;
            let summary = log.summary(&run)?;
            if source.json { super::print(format_args!("{:#}", json!(summary))) } else { super::print(summary) }
        }),
        Command::Rmse { filter, by_plan } => {
            filter.read(|log, selection| filter.source.print_all(&log.rmse(selection, by_plan)?))
        }
        Command::Plans(filter) => {
            filter.list(Listing::Plans, "t, vehicle, plan, outcome, solve_ms, iterations, reuses, reason")
        }
        Command::Solves(filter) => filter.read(|log, selection| filter.source.print_all(&solves(log, selection)?)),
        Command::Visits(filter) => filter.list(Listing::Visits, "t, vehicle, target, reward, distance, t_end"),
        Command::Pictures { filter, photos: Some(folder) } => pictures::with_photos(&filter, &folder),
        Command::Pictures { filter, photos: None } => filter
            .list(Listing::Pictures, "t, vehicle, target, x, y, z, azimuth, elevation, credited, confirmed, image"),
        Command::Revisits { source, period } => {
            let filter = Filter { source, vehicle: None, period };
            filter.read(|log, selection| filter.source.print_all(&log.revisits(selection)?))
        }
        Command::Events(filter) => filter.list(Listing::Events, "t, vehicle, kind, detail"),
        Command::Sql { source, query } => read(&source.file, |log| {
            let run = if source.run.is_some() { Some(log.run(source.run)?) } else { log.runs()?.pop() };
            source.print(log.query(&query, run.map(|run| run.run))?)
        }),
        Command::Export(arguments) => export(&arguments),
        Command::Report { source, output, photos, tiles } => {
            report(&source, output, &Additions { photos: photos.as_deref(), map: tiles.as_ref() })
        }
        Command::Merge { out, files, run } => {
            files.iter().try_for_each(|file| read(file, |_| Ok(())))?;
            flight_log::merge(&out, &files, run)?.iter().try_for_each(super::print)?;
            super::print(format_args!("wrote {}", out.display()))
        }
    }
}

/// Like [`flight_log::read`], and warns of a log that has lost its end.
pub fn read<T>(path: &Path, work: impl FnOnce(&mut Log) -> Result<T>) -> Result<T> {
    flight_log::read(path, |log| {
        if let Some(warning) = log.cut_short()? {
            super::tell(format_args!("warning: {warning}"));
        }
        work(log)
    })
}

fn runs(log: &mut Log, only: Option<i64>) -> Result<Vec<Value>> {
    let runs = if only.is_some() { vec![log.run(only)?] } else { log.runs()? };
    let row = |run: &flight_log::Run| {
        json!({
            "run": run.run, "mission": run.mission, "vehicle": run.vehicle, "started_at": run.started_at,
            "ended_at": run.ended_at, "outcome": run.outcome, "t_start": run.t_start, "monitored": run.monitored(),
            "dropped": run.dropped,
        })
    };
    Ok(runs.iter().map(row).collect())
}

fn solves(log: &mut Log, selection: &Selection) -> Result<Vec<impl Serialize + use<>>> {
    #[derive(Serialize)]
    struct OfVehicle {
        vehicle: String,
        #[serde(flatten)]
        solves: flight_log::Solves,
    }
    let vehicles = log.vehicles(selection)?.into_iter();
    vehicles.map(|vehicle| Ok(OfVehicle { solves: log.solves(&selection.of_vehicle(&vehicle))?, vehicle })).collect()
}

fn export(export: &Export) -> Result<()> {
    let Export { filter, output, .. } = export;
    let format = match (export.format, output.as_deref().and_then(extension)) {
        (Some(format), _) => format,
        (None, Some(extension)) => clap::ValueEnum::from_str(&extension, true).map_err(|_| {
            Error::input(format!("cannot export as .{extension}: use .csv, .geojson or .json, or give --format"))
        })?,
        (None, None) if filter.source.json => Format::Json,
        (None, None) => Format::Csv,
    };
    filter.read(|log, selection| {
        let origin = export.origin.or(selection.run.origin());
        if let Format::Geojson = format {
            let features = log.geojson(selection, origin)?;
            return deliver(output.as_deref(), |out| out.put(format_args!("{features}\n")));
        }
        let rows = log.list(export.table, "*", selection)?.placed_on_earth(origin);
        deliver(
            output.as_deref(),
            |out| if let Format::Csv = format { rows.write_csv(out) } else { rows.write_json(out) },
        )
    })
}

fn report(source: &Source, output: Option<PathBuf>, additions: &Additions) -> Result<()> {
    let format = if source.json { "json" } else { "html" };
    if let Some(other) = output.as_deref().and_then(extension).filter(|other| other != format && other != "htm") {
        return Err(Error::input(format!("cannot write the report as .{other}: name the file .{format}")));
    }
    read(&source.file, |log| {
        let run = log.run(source.run)?;
        let report = Report::new(log, &run, additions)?;
        report.notes.iter().for_each(|note| super::tell(flight_log::printable(note)));
        let text = if source.json { format!("{}\n", report.data) } else { report.page() };
        let stem = source.file.file_stem().unwrap_or_default().display();
        let unasked = std::io::stdout().is_terminal().then(|| format!("{stem}-run{}.{format}", run.run).into());
        deliver(output.or(unasked).as_deref(), |out| out.put(text))
    })
}

fn extension(path: &Path) -> Option<String> {
    Some(path.extension()?.to_string_lossy().to_lowercase())
}

/// Writes to a file or to stdout, and never over a log.
fn deliver(path: Option<&Path>, write: impl FnOnce(&mut Output) -> Result<()>) -> Result<()> {
    let Some(path) = path else { return Output::to(std::io::stdout().lock(), write) };
    let mut header = [0; 15];
    if path.is_file()
        && std::fs::File::open(path).and_then(|mut file| file.read_exact(&mut header)).is_ok()
        && &header == b"SQLite format 3"
    {
        return Err(Error::input(format!("{} is a database; choose another name for the output", path.display())));
    }
    let unwritable = |error| Error::input(format!("cannot write {}: {error}", path.display()));
    Output::to(std::fs::File::create(path).map_err(unwritable)?, write)?;
    super::tell(format_args!("wrote {}", path.display()));
    Ok(())
}
