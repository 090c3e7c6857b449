//! `swoop plan`.

use std::path::{Path, PathBuf};
use std::time::Instant;

use indicatif::{ProgressBar, ProgressStyle};

use super::{positive, print, review};
use crate::error::{Error, Result};
use crate::input::instance::{Finish, Hints, Layout};
use crate::mission::instance::load_mission_or_instance;
use crate::mission::{Method, Mission, Vehicle};
use crate::planner::offline;
use crate::plot;
use crate::trajectory::plan_file::PlanFile;
use crate::vocabulary::capacity::MAX_VEHICLES;

const EXAMPLES: &str = "\
Examples:
  swoop plan field.toml --budget 60 -o plan.json --plot plan.svg
  swoop plan instance.txt --budget 25 --vehicles 2 -o plan.json --csv samples.csv
  swoop run field.toml --plan plan.json";

/// Time between CSV samples, s.
const SAMPLE_PERIOD: f64 = 0.02;

/// Plan one flight that collects the most reward within a time budget
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A mission file, or an orienteering instance
    file: PathBuf,
    /// The plan file to write
    #[arg(short, long, value_name = "PLAN.json")]
    output: PathBuf,
    /// Flight time allowed, s
    #[arg(long, value_name = "S", value_parser = positive)]
    budget: Option<f64>,
    /// Speed limit, m/s [default for an instance: 3]
    #[arg(long, value_name = "X", value_parser = positive)]
    v_max: Option<f64>,
    /// Acceleration limit, m/s² [default for an instance: 1.5]
    #[arg(long, value_name = "X", value_parser = positive)]
    a_max: Option<f64>,
    /// Jerk limit per axis, m/s³ [default for an instance: 30]
    #[arg(long, value_name = "X", value_parser = positive)]
    j_max: Option<f64>,
    /// Sensor radius, m [default for an instance: 0.05]
    #[arg(long, value_name = "X", value_parser = positive)]
    radius: Option<f64>,
    /// Greatest speed at the end, m/s [default for an instance: 1.73]
    #[arg(long, value_name = "X", value_parser = |text: &str| if text.parse() == Ok(0.0) { Ok(0.0) } else { positive(text) })]
    finish_speed: Option<f64>,
    /// An instance's columns, from id, x, y, z, reward, radius and skip, such as id,x,y,reward
    #[arg(long, value_name = "COLUMNS")]
    layout: Option<Layout>,
    /// Which row of an instance is the finish
    #[arg(long, value_name = "ROW")]
    finish: Option<Finish>,
    /// Size of the team
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..=MAX_VEHICLES as u64))]
    vehicles: Option<u64>,
    /// The planning method
    #[arg(long, value_name = "M")]
    method: Option<Method>,
    /// The same seed gives the same plan
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Multiplies the work: 10 searches ten times as long
    #[arg(long, value_name = "X", default_value_t = 1.0, value_parser = positive)]
    effort: f64,
    /// Draw the plan, as .svg or .html
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// Write the trajectories as samples at 50 Hz
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
}

pub fn run(args: Args) -> Result<()> {
    let mission = args.mission()?;
    args.plot.as_deref().map(plot::check_extension).transpose()?;
    for output in [&args.output].into_iter().chain(&args.plot).chain(&args.csv) {
        check_writable(output, &args.file)?;
    }
    let style = ProgressStyle::with_template("planning {bar:30.cyan/blue} {percent} %")
        .unwrap_or_else(|_| ProgressStyle::default_bar());
    let (bar, began) = (ProgressBar::new(1000).with_style(style), Instant::now());
    let planned = offline::plan(&mission, args.seed, args.effort, &|done| bar.set_position((done * 1000.0) as u64));
    bar.finish_and_clear();
    let (plan, seconds) = (planned?, began.elapsed().as_secs_f64());
    let cannot_write =
        |path: &Path, error: &dyn std::fmt::Display| Error::failed(format!("cannot write {}: {error}", path.display()));
    std::fs::write(&args.output, plan.to_json()).map_err(|error| cannot_write(&args.output, &error))?;
    args.csv
        .as_deref()
        .map(|path| write_samples(path, &plan).map_err(|error| cannot_write(path, &error)))
        .transpose()?;
    args.plot.as_deref().map(|path| plot::write_plan_plot(path, &mission, &plan)).transpose()?;
    let visited: usize = plan.vehicles.iter().map(|vehicle| vehicle.visits.len()).sum();
    print(format_args!(
        "reward {} from {visited} of {} targets, planned in {seconds:.2} s",
        plan.reward,
        mission.targets.len()
    ))?;
    let worthless = mission.targets.iter().filter(|target| target.reward == 0.0).count();
    if (1..mission.targets.len()).contains(&worthless) {
        super::tell(format_args!("note: targets without a `reward` were not planned for ({worthless} of them)"));
    }
    for vehicle in &plan.vehicles {
        let route: Vec<&str> = vehicle.visits.iter().map(|visit| visit.target.as_str()).collect();
        print(format_args!(
            "{}  {:.2} s in {} steps: {}",
            vehicle.id,
            vehicle.trajectory(0.0).duration(),
            vehicle.steps.len(),
            route.join(" ")
        ))?;
    }
    Ok(())
}

impl Args {
    fn mission(&self) -> Result<Mission> {
        let mut mission =
            load_mission_or_instance(&self.file, &Hints { layout: self.layout.clone(), finish: self.finish })?;
        mission.budget = self.budget.or(mission.budget);
        mission.finish_speed = self.finish_speed.unwrap_or(mission.finish_speed);
        mission.sensor.radius = self.radius.unwrap_or(mission.sensor.radius);
        mission.planner.method = self.method.unwrap_or(mission.planner.method);
        for Vehicle { limits, .. } in &mut mission.vehicles {
            limits.v_max = self.v_max.unwrap_or(limits.v_max);
            limits.a_max = self.a_max.unwrap_or(limits.a_max);
            limits.j_max = self.j_max.unwrap_or(limits.j_max);
        }
        let (count, listed) =
            (self.vehicles.map_or(mission.vehicles.len(), |count| count as usize), mission.vehicles.len());
        if count > listed && mission.airspace.separation > 0.0 {
            return Err(Error::input(format!(
                "the mission has {listed} vehicles; add the others to it, each with its own start"
            )));
        }
        let first = mission.vehicles[0].clone();
        let ids: Vec<String> = (1..)
            .map(|n| format!("uav{n}"))
            .filter(|id| mission.vehicles.iter().all(|other| other.id != *id))
            .take(count)
            .collect();
        mission.vehicles.extend(ids.into_iter().map(|id| Vehicle { id, ..first.clone() }));
        mission.vehicles.truncate(count);
        let mission = offline::without_needless_floor(mission);
        review(&self.file, &mission, Vec::new())?;
        Ok(mission)
    }
}

/// Finds out before planning, rather than after, that a result could not be kept.
fn check_writable(output: &Path, input: &Path) -> Result<()> {
    if output.canonicalize().is_ok_and(|output| input.canonicalize().is_ok_and(|input| input == output)) {
        return Err(Error::input(format!("{} is the input; writing to it would destroy it", output.display())));
    }
    match output.parent().filter(|folder| !folder.as_os_str().is_empty() && !folder.is_dir()) {
        Some(folder) => {
            Err(Error::input(format!("cannot write {}: there is no folder {}", output.display(), folder.display())))
        }
        None => Ok(()),
    }
}

fn write_samples(path: &Path, plan: &PlanFile) -> csv::Result<()> {
    let mut writer = csv::Writer::from_path(path)?;
    writer.write_record(["vehicle", "t", "x", "y", "z", "vx", "vy", "vz", "ax", "ay", "az", "heading"])?;
    for vehicle in &plan.vehicles {
        let trajectory = vehicle.trajectory(0.0);
        for sample in 0..=(trajectory.duration() / SAMPLE_PERIOD).ceil() as u32 {
            let t = (f64::from(sample) * SAMPLE_PERIOD).min(trajectory.duration());
            let state = trajectory.state_at(t);
            let vectors = state.position.iter().chain(&state.velocity).chain(&state.acceleration);
            let numbers = [&t].into_iter().chain(vectors).chain([&state.heading]).map(|number| format!("{number:.5}"));
            writer
                .write_record([crate::flight_log::csv_field(vehicle.id.as_str().into())].into_iter().chain(numbers))?;
        }
    }
    Ok(writer.flush()?)
}
