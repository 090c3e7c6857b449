//! A mission that flies round the points, the route or the fence in a file.

use std::path::{Path, PathBuf};

use crate::airspace::Rules;
use crate::error::{Error, Result};
use crate::geo::Geo;
use crate::geometry::{Vec2, Vec3, at_height};
use crate::input::Source;
use crate::input::crs::Crs;
use crate::input::list::{Field, List, ListFile};
use crate::mission::{self, Loaded, Mission};

/// How far above the highest place a vehicle flies, where the file gives no heights to fly at, m.
const OVERFLIGHT: f64 = 20.0;
const FLOOR: f64 = 2.0;
/// A lower point is taken to be on the ground, m.
const LOWEST_WAYPOINT: f64 = 4.0;
/// How far inside a fence its targets are put: the first of these that fits, m.
const INSETS: [f64; 4] = [10.0, 5.0, 2.0, 0.5];
const MOST_CORNERS: usize = 24;
/// Slow enough that a lap at this speed allows for the turns, m/s.
const LAP_SPEED: f64 = 2.0;
const SHORTEST_DURATION: f64 = 120.0;
const LONGEST_DURATION: f64 = 1800.0;

/// What varies from one such mission to the next.
#[derive(Default)]
struct Draft {
    duration: f64,
    origin: Option<Geo>,
    /// As TOML strings.
    targets_file: Option<String>,
    fence_file: Option<String>,
    crs: Option<String>,
    /// The height of level flight over places on the ground.
    altitude: Option<f64>,
    start: Option<Geo>,
    /// Their `alt` is a height above the origin, as is that of `start`.
    corners: Vec<Geo>,
}

/// The text of a mission that is to be saved at `path`, and what it comes to.
pub fn mission(from: &Path, crs_name: Option<&str>, path: &Path) -> Result<(String, Loaded)> {
    let crs = crs_name.map(Crs::parse).transpose().map_err(Error::input)?;
    let file = ListFile::open(from, None)?;
    // The bare corners of MAVProxy's fences have no mark, and are read only as a fence.
    let could_be_corners = !file.is_recognised() && !from.extension().is_some_and(|it| it.eq_ignore_ascii_case("csv"));
    let as_fence = || List::fence(ListFile::open(from, None).ok().filter(|_| could_be_corners)?, crs.as_ref()).ok();
    let list = List::targets(file, crs.as_ref()).or_else(|error| as_fence().ok_or(error))?;
    let quoted = |text: &str| toml::Value::from(text).to_string();
    let name = Some(quoted(&seen_from(path, from)?.to_string_lossy()));
    let mut draft = Draft { duration: SHORTEST_DURATION, crs: crs_name.map(quoted), ..Draft::default() };
    let load =
        |text: &str| mission::from_source(Source::decode(&path.display().to_string(), text.as_bytes())?, path, None);
    if list.points.is_empty() || list.only_corners {
        draft.fence_file = name;
        // A mission needs a target before it says where its fence lies.
        let fenced = load(&format!("{}\n[[targets]]\nid = 0\nposition = [0, 0, 0]", draft.text()))?.mission;
        let no_room = || Error::input(format!("{} holds no fence with room to fly in", from.display()));
        draft.corners = inside_corners(&fenced).ok_or_else(no_room)?;
    } else {
        draft.targets_file = name;
        draft.choose_heights(&list, &load(&draft.text())?.mission);
    }
    let flown = load(&draft.text())?.mission;
    draft.duration = duration(&flown);
    // A planned home may lie outside the plan's own fence.
    if Rules::new(&flown).room_at(Vec2::zeros()) < 0.0 {
        let first = flown.targets[0].path.position;
        let height = draft.altitude.unwrap_or(first.z);
        draft.start = flown.origin.map(|origin| Geo { alt: height, ..origin.to_geo(first) });
    }
    let text = draft.text();
    load(&text).map(|loaded| (text, loaded))
}

/// `file` as a mission at `path` must name it.
fn seen_from(path: &Path, file: &Path) -> Result<PathBuf> {
    let folder = |path: &Path| {
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        folder
            .canonicalize()
            .map_err(|error| Error::input(format!("cannot find the folder {}: {error}", folder.display())))
    };
    let file = folder(file)?.join(file.file_name().unwrap_or_default());
    Ok(file.strip_prefix(folder(path)?).map_or_else(|_| file.clone(), PathBuf::from))
}

/// A place just inside each corner of the fence, for as many as have room.
fn inside_corners(mission: &Mission) -> Option<Vec<Geo>> {
    let (fence, origin, rules) = (mission.airspace.fence.as_ref()?, mission.origin?, Rules::new(mission));
    let inside = |index: usize, inset: f64| {
        let corner = fence[index];
        let [before, after] =
            [fence.len() - 1, 1].map(|step| (fence[(index + step) % fence.len()] - corner).normalize());
        let along = (after - before).try_normalize(0.0)?;
        let across = Vec2::new(-along.y, along.x);
        // The sharper the corner, the further in there is room.
        let steps = [1.0, 2.0, 4.0, 8.0].into_iter().flat_map(|step| [step, -step]);
        steps.map(|step| corner + across * step * inset).find(|place| rules.room_at(*place) > inset / 2.0)
    };
    let corners = (0..fence.len()).step_by(fence.len().div_ceil(MOST_CORNERS));
    let places = corners.filter_map(|index| INSETS.into_iter().find_map(|inset| inside(index, inset)));
    let places: Vec<_> = places.map(|place| Geo { alt: OVERFLIGHT, ..origin.to_geo(at_height(place, 0.0)) }).collect();
    (!places.is_empty()).then_some(places)
}

/// Time for a lap in the file's order, to the next minute.
fn duration(mission: &Mission) -> f64 {
    let stops: Vec<Vec3> = mission.targets.iter().map(|target| target.path.position).chain([Vec3::zeros()]).collect();
    let length: f64 = stops.iter().zip(stops.iter().cycle().skip(1)).map(|(from, to)| (to - from).norm()).sum();
    ((length / LAP_SPEED / 60.0).ceil() * 60.0).clamp(SHORTEST_DURATION, LONGEST_DURATION)
}

impl Draft {
    /// Waypoints are flown through. Other points may be on the ground, so they are flown over.
    fn choose_heights(&mut self, list: &List, mission: &Mission) {
        let is_altitude = |field: &Field| matches!(field, Field::Altitude | Field::AboveSea);
        let has_altitudes = list.points.iter().any(|point| point.values.keys().any(is_altitude));
        let heights = || mission.targets.iter().map(|target| target.path.position.z);
        let (mut lowest, mut highest) = (heights().fold(f64::MAX, f64::min), heights().fold(0.0, f64::max));
        // Without an origin, the height of level flight would count from wherever the vehicle takes off.
        if let Some(stand_in) = mission.origin.filter(|_| has_altitudes && list.home.is_none()) {
            let altitudes = list.points.iter().flat_map(|point| &point.values).filter(|(field, _)| is_altitude(field));
            let ground = altitudes.map(|(_, altitude)| *altitude).fold(f64::MAX, f64::min);
            self.origin = Some(Geo { alt: ground, ..stand_in });
            (lowest, highest) = (0.0, highest - (ground - stand_in.alt));
        }
        self.altitude = (lowest < LOWEST_WAYPOINT).then(|| (highest + OVERFLIGHT).ceil());
    }

    fn text(&self) -> String {
        let line =
            |key: &str, value: Option<String>| value.map(|value| format!("{key} = {value}\n")).unwrap_or_default();
        let place =
            |Geo { lat, lon, alt }: Geo, up: &str| format!("{{ lat = {lat:.8}, lon = {lon:.8}, {up} = {alt:.2} }}");
        let origin = self.origin.map_or_else(
            || "# Heights count from where the first vehicle takes off, unless there is an origin:\n# origin = { lat = …, lon = …, alt = … }".into(),
            |origin| format!("# The first point, at the lowest altitude in the file. Put the place of take-off here.\norigin = {}", place(origin, "alt")),
        );
        let files = line("targets_file", self.targets_file.clone()) + &line("targets_crs", self.crs.clone());
        let sensor = line(
            "kind",
            self.altitude.map(|_| "\"footprint\"  # a downward camera: only the horizontal distance counts".into()),
        );
        let fence = self
            .fence_file
            .as_ref()
            .map_or("# fence_file = \"field.kml\"".into(), |name| format!("fence_file = {name}"));
        let level = line(
            "altitude",
            self.altitude.map(|height| format!("{height}  # level flight, {OVERFLIGHT} m above the highest point")),
        );
        let start = line("start", self.start.map(|start| place(start, "height")));
        let target = |(Geo { lat, lon, alt }, number): (&Geo, usize)| {
            format!("\n[[targets]]\nid = \"corner-{number}\"\nlat = {lat:.8}\nlon = {lon:.8}\nheight = {alt}\n")
        };
        let (targets, duration): (String, _) = (self.corners.iter().zip(1..).map(target).collect(), self.duration);
        format!(
            r#"# A swoop mission. It flies in the simulator as it stands. Before a real flight, check its heights
# against the ground and what stands on it. `swoop schema` describes every key.

duration = {duration}  # seconds of monitoring; leave it out to fly until stopped
{files}
{origin}

[sensor]
radius = 2  # passing this close to a target is a visit
{sensor}
[airspace]
floor = {FLOOR}
{fence}

[safety]
preflight = "enforce"  # a real vehicle that fails a check of `swoop preflight` does not start

# Repeat this table for each vehicle.
[[vehicles]]
id = "uav1"
link = "sim"  # or a real autopilot: "udpin:0.0.0.0:14540", "serial:/dev/ttyACM0:921600"
v_max = 4  # m/s
{level}{start}{targets}"#
        )
    }
}
