//! `swoop sim`: simulated vehicles that speak MAVLink.

use std::fs::File;
use std::io::{IsTerminal, Write};
use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::sync::mpsc::{Receiver, sync_channel};
use std::time::Duration;

use super::{print, tell};
use crate::clock::{Clock, TICK, unix_now};
use crate::error::{Error, Result};
use crate::geo::Geo;
use crate::geometry::{Vec2, Vec3};
use crate::input::raster::{Mosaic, Raster};
use crate::mission::{AirframeKind, Simulation};
use crate::terrain::Terrain;
use crate::vehicle::mavlink::emulator::{Channel, Equipment, Firmware, Injection, Port, Station, World};
use crate::vehicle::mavlink::{Autopilot, Key};
use crate::vehicle::sim::STEP;

/// The terrain is read for at least this far round the origin, m.
const SITE_RADIUS: f64 = 1500.0;

const HELP: &str = "\
Faults, for --fault or typed while it runs, are NAME[=VALUE][:SYSTEM][@SECONDS].
SYSTEM picks one vehicle. SECONDS count from its take-off; without them the fault is at once.
  takeover                 a pilot takes over and hovers
  failsafe                 the autopilot raises a failsafe and returns
  reboot                   the autopilot restarts; in the air, the vehicle falls
  battery=SHARE            this much of the battery is left, 0 to 1
  second-battery=SHARE     there is a second pack, with this much left
  battery-unknown=SECONDS  the level is not known
  sag=SHARE                the level reads this much lower in the air
  low-voltage              the autopilot finds the battery low, and keeps its mode
  no-gps=SECONDS           the GPS has no fix
  glitch=SECONDS           the estimator doubts its position
  no-transmitter=SECONDS   the transmitter is off; in the air the autopilot returns
  refuse-arming=SECONDS    a pre-arm check fails for this long
  silence=SECONDS          the link is cut both ways
  stale=SECONDS            positions stop while heartbeats go on
  stream-rate=HZ           a ground station sets all streams to this rate, every 15 s
  throttle=HZ              no stream passes faster than this; 0 lifts it
  move-origin=METRES       the local origin moves north and east
  jump-up=METRES           the estimate jumps, and the vehicle does not; also jump-down and jump-east
  push=METRES              the vehicle flies this far east of its setpoints
  camera-refuses=SECONDS   the camera refuses its trigger
  camera-silent=SECONDS    the camera takes no picture, and says nothing
  gimbal-stuck=SECONDS     the gimbal does not turn, and reports a motor error

Examples:
  swoop sim                                          one PX4, for link = \"udpin:127.0.0.1:14540\"
  swoop sim --autopilot arducopter --link tcpin:127.0.0.1:5760
  swoop sim --vehicles 3 --loss 0.1 --fault takeover:2@20";

/// Run simulated vehicles that speak MAVLink like PX4 or ArduCopter
#[derive(clap::Args)]
#[command(after_help = HELP)]
pub struct Args {
    /// Whose behaviour to imitate
    #[arg(long, value_enum, default_value = "px4")]
    autopilot: Autopilot,
    /// udpout:HOST:PORT, udpin:HOST:PORT, tcpin:HOST:PORT or pty; once for all vehicles, or once for each
    #[arg(long, default_value = "udpout:127.0.0.1:14540")]
    link: Vec<Port>,
    /// How many, with system ids from 1 [default: one for each --link]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(1..=200))]
    vehicles: Option<u8>,
    /// Where the first stands
    #[arg(long, value_name = "LAT,LON,ALT", default_value = "47.397742,8.545594,488", value_parser = place, allow_hyphen_values = true)]
    origin: Geo,
    /// Stand and land on the ground of this elevation file, whatever ALT is; may be given several times
    #[arg(long, value_name = "FILE")]
    terrain: Vec<PathBuf>,
    /// How far east of it each next one stands
    #[arg(long, value_name = "METRES", default_value_t = 5.0, value_parser = within(0.0..=1000.0))]
    spacing: f64,
    /// Share of messages lost, each way
    #[arg(long, value_name = "SHARE", default_value_t = 0.0, value_parser = within(0.0..=1.0))]
    loss: f64,
    /// Delay of messages, each way
    #[arg(long, value_name = "SECONDS", default_value_t = 0.0, value_parser = within(0.0..=10.0))]
    delay: f64,
    /// Wind from the west, with gusts of a quarter of it
    #[arg(long, value_name = "M/S", default_value_t = 0.0, value_parser = within(0.0..=50.0))]
    wind: f64,
    /// The airframe; a weak one can do less than its autopilot's parameters say
    #[arg(long, value_enum, default_value_t)]
    airframe: AirframeKind,
    /// Time after boot during which arming is refused
    #[arg(long, value_name = "SECONDS", default_value_t = 3.0, value_parser = within(0.0..=3600.0))]
    warm_up: f64,
    /// Set an autopilot parameter, such as COM_OBL_RC_ACT=5 or GUID_TIMEOUT=0.5
    #[arg(long = "param", value_name = "NAME=VALUE")]
    parameters: Vec<String>,
    /// Use the parameter names of ArduCopter 4.7 or PX4 1.18
    #[arg(long)]
    new_names: bool,
    /// Add a camera that speaks MAVLink itself, and whose heartbeat claims an autopilot, as some do
    #[arg(long)]
    camera: bool,
    /// From the camera's trigger to its exposure
    #[arg(long, value_name = "SECONDS", default_value_t = Equipment::default().camera_delay, value_parser = within(0.0..=10.0))]
    camera_delay: f64,
    /// How fast the gimbal turns about each axis
    #[arg(long, value_name = "RAD/S", default_value_t = Equipment::default().gimbal_rate, value_parser = within(0.0..=100.0))]
    gimbal_rate: f64,
    /// Inject a fault; see below
    #[arg(long = "fault", value_name = "FAULT")]
    faults: Vec<Injection>,
    /// Sign messages and accept only signed ones [default: the key in SWOOP_SIGNING_KEY, if set]
    #[arg(long, value_name = "FILE")]
    signing_key_file: Option<PathBuf>,
    /// Write true positions about --origin at 50 Hz, as CSV: time (Unix), system, x, y, z, armed, mode
    #[arg(long, value_name = "FILE")]
    truth: Option<PathBuf>,
    /// Exit after this long [default: run until interrupted]
    #[arg(long, value_name = "SECONDS", value_parser = within(0.0..=1e9))]
    duration: Option<f64>,
    /// Seeds noise, gusts and loss
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
}

pub fn run(args: Args) -> Result<()> {
    let (clock, began) = (Clock::start(), unix_now());
    let mut stations = open_stations(&args, clock)?;
    let count = stations.iter().map(|station| station.vehicles.len()).sum();
    for injection in &args.faults {
        schedule(&mut stations, count, *injection).map_err(Error::input)?;
    }
    let mut truth = args.truth.as_deref().map(Truth::create).transpose()?;
    for station in &stations {
        for vehicle in &station.vehicles {
            print(format_args!(
                "{}: link = \"{}\", system_id = {}",
                args.autopilot, station.link, vehicle.firmware.system
            ))?;
        }
    }
    let typed = typed_lines();
    while args.duration.is_none_or(|duration| clock.now() < duration) {
        for line in typed.try_iter().filter(|line| !line.trim().is_empty()) {
            if let Err(error) = line.parse().and_then(|injection| schedule(&mut stations, count, injection)) {
                tell(error);
            }
        }
        let now = clock.now();
        for station in stations.iter_mut() {
            station.step(now);
        }
        for firmware in
            stations.iter_mut().flat_map(|station| &mut station.vehicles).map(|vehicle| &mut vehicle.firmware)
        {
            for news in firmware.news.drain(..) {
                print(format_args!("{now:7.2} system {}: {news}", firmware.system))?;
            }
        }
        if let Some(truth) = &mut truth {
            truth.record(began + now, &stations)?;
        }
        std::thread::sleep(Duration::from_secs_f64(STEP));
    }
    Ok(())
}

fn open_stations(args: &Args, clock: Clock) -> Result<Vec<Station>> {
    let count = args.vehicles.map_or(args.link.len(), usize::from);
    if args.link.len() > 1 && args.link.len() != count {
        return Err(Error::input(format!("give --link once, or once for each of the {count} vehicles")));
    }
    let world = world(args)?;
    let key = Key::load(args.signing_key_file.as_deref())?;
    let channel = Channel { loss: args.loss, delay: args.delay, key };
    let mut firmwares = (1..=u8::MAX)
        .map(|system| Firmware::new(world.clone(), system, args.spacing * f64::from(system - 1) * Vec3::x()));
    let on_each = count / args.link.len();
    args.link
        .iter()
        .map(|port| Station::open(port, firmwares.by_ref().take(on_each).collect(), channel, clock))
        .collect()
}

fn world(args: &Args) -> Result<World> {
    let mut parameters = if args.new_names {
        World::renamed_parameters(args.autopilot)
    } else {
        World::default_parameters(args.autopilot)
    };
    for setting in &args.parameters {
        let parsed =
            setting.split_once('=').and_then(|(name, value)| Some((name, within(-1.0..=20_000.0)(value).ok()?)));
        let Some((name, value)) = parsed.filter(|(name, _)| parameters.contains_key(*name)) else {
            let known = parameters.into_keys().collect::<Vec<_>>().join(", ");
            return Err(Error::input(format!(
                "--param {setting}: expected NAME=VALUE (-1 to 20000), with one of {known}"
            )));
        };
        parameters.insert(name.to_owned(), value as f32);
    }
    let air = Simulation {
        wind: args.wind * Vec3::x(),
        gusts: args.wind / 4.0,
        airframe: args.airframe,
        ..Simulation::default()
    };
    Ok(World {
        autopilot: args.autopilot,
        origin: args.origin,
        terrain: terrain(args).map_err(|why| Error::input(format!("--terrain: {why}")))?,
        air,
        warm_up: args.warm_up,
        parameters,
        equipment: Equipment {
            gimbal_rate: args.gimbal_rate,
            camera_delay: args.camera_delay,
            camera_speaks: args.camera,
        },
        seed: args.seed,
    })
}

/// The ground round the origin, if there are files for it.
fn terrain(args: &Args) -> Result<Option<Terrain>, String> {
    if args.terrain.is_empty() {
        return Ok(None);
    }
    let (files, corner) =
        (args.terrain.iter().map(|path| Raster::open(path)).collect::<Result<_, _>>()?, Vec2::repeat(SITE_RADIUS));
    let terrain = Mosaic::new(files, args.origin, (-corner, corner), None)?.read(args.origin.alt)?;
    match terrain.height_at(Vec2::zeros()) {
        Some(_) => Ok(Some(terrain)),
        None => Err(format!("--origin is {}", terrain.why_unknown(Vec2::zeros()))),
    }
}

fn schedule(stations: &mut [Station], count: usize, injection: Injection) -> Result<(), String> {
    if let Some(system) = injection.system.filter(|system| !(1..=count).contains(&usize::from(*system))) {
        return Err(format!("there is no system {system}; the ids run from 1 to {count}"));
    }
    for vehicle in stations.iter_mut().flat_map(|station| &mut station.vehicles) {
        vehicle.schedule(injection);
    }
    Ok(())
}

/// Lines from stdin. While the queue is full, the reader waits.
fn typed_lines() -> Receiver<String> {
    let (sender, lines) = sync_channel(16);
    // A background job that reads its terminal is stopped, simulation and all.
    if !is_background_job() {
        std::thread::spawn(move || {
            std::io::stdin().lines().map_while(Result::ok).try_for_each(|line| sender.send(line))
        });
    }
    lines
}

/// Whether stdin is a terminal that another process group has in the foreground.
fn is_background_job() -> bool {
    let status = std::fs::read_to_string("/proc/self/stat").unwrap_or_default();
    let fields: Vec<_> = status.rsplit(')').next().unwrap_or_default().split_whitespace().collect();
    let (own_group, foreground_group) = (fields.get(2), fields.get(5));
    std::io::stdin().is_terminal() && own_group != foreground_group
}

/// The file of true positions. Each instant is written whole, so it can be read at any time.
struct Truth {
    file: File,
    next: f64,
}

impl Truth {
    fn create(path: &std::path::Path) -> Result<Self> {
        let create = || {
            let mut file = File::create(path)?;
            writeln!(file, "time,system,x,y,z,armed,mode").map(|()| Self { file, next: 0.0 })
        };
        create().map_err(|error| Error::input(format!("cannot write {}: {error}", path.display())))
    }

    fn record(&mut self, time: f64, stations: &[Station]) -> Result<()> {
        if time < self.next {
            return Ok(());
        }
        self.next = (self.next + TICK).max(time);
        let row = |firmware: &Firmware| {
            let (at, armed) = (firmware.truth().position, u8::from(firmware.armed));
            format!(
                "{time:.3},{},{:.3},{:.3},{:.3},{armed},{}\n",
                firmware.system,
                at.x,
                at.y,
                at.z,
                firmware.mode_name()
            )
        };
        let rows: String =
            stations.iter().flat_map(|station| &station.vehicles).map(|vehicle| row(&vehicle.firmware)).collect();
        self.file
            .write_all(rows.as_bytes())
            .map_err(|error| Error::failed(format!("cannot write the true positions: {error}")))
    }
}

fn within(range: RangeInclusive<f64>) -> impl Fn(&str) -> Result<f64, String> + Clone {
    move |text| {
        let number = text.trim().parse().ok().filter(|number| range.contains(number));
        number.ok_or_else(|| format!("expected a number from {} to {}", range.start(), range.end()))
    }
}

fn place(text: &str) -> Result<Geo, String> {
    let [lat, lon, alt] = text.split(',').collect::<Vec<_>>()[..] else { return Err("expected LAT,LON,ALT".into()) };
    Ok(Geo { lat: within(-89.0..=89.0)(lat)?, lon: within(-180.0..=180.0)(lon)?, alt: within(-500.0..=9000.0)(alt)? })
}
