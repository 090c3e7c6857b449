//! A simulator process, a mission flown against it, and what each of them recorded.

use crate::flown::distance;
use crate::support::{Running, Scratch, udp_port, wait_for};

/// Where the first vehicle stands.
pub const PAD: [f64; 3] = [0.0; 3];
pub const VEHICLE: &str = "v_max = 3\na_max = 2\n";
/// Low and near, to keep flights short.
pub const TARGETS: &str = r#"
[[targets]]
id = "north"
position = [2, 5, 3]

[[targets]]
id = "south"
position = [2, -5, 3]
"#;

/// Runs `flight` against both autopilots side by side.
pub fn on_both(flight: impl Fn(&'static str) + Sync) {
    std::thread::scope(|scope| {
        for autopilot in ["px4", "arducopter"] {
            let flight = &flight;
            std::thread::Builder::new().name(autopilot.into()).spawn_scoped(scope, move || flight(autopilot)).unwrap();
        }
    });
}

/// One row of the simulator's true positions.
#[derive(Debug, Clone)]
pub struct Truth {
    pub system: u8,
    pub position: [f64; 3],
    pub armed: bool,
    pub mode: String,
}

impl Truth {
    /// The whole rows of the simulator's `truth.csv`.
    pub fn read(scratch: &Scratch) -> Vec<Self> {
        let row = |line: &str| {
            let [_, system, x, y, z, armed, mode] = line.strip_suffix('\n')?.split(',').collect::<Vec<_>>()[..] else {
                return None;
            };
            let position = [x.parse().ok()?, y.parse().ok()?, z.parse().ok()?];
            Some(Self { system: system.parse().ok()?, position, armed: armed == "1", mode: mode.to_owned() })
        };
        scratch.read("truth.csv").split_inclusive('\n').filter_map(row).collect()
    }

    pub fn distance(&self, to: [f64; 3]) -> f64 {
        distance(self.position, to)
    }
}

pub struct Field {
    pub run: Option<Running>,
    pub sim: Option<Running>,
    pub scratch: Scratch,
    /// The `link` that the simulator says to use.
    pub link: String,
    /// How many events have been waited past.
    seen: usize,
}

impl Field {
    pub fn new() -> Self {
        Self { run: None, sim: None, scratch: Scratch::new(), link: String::new(), seen: 0 }
    }

    pub fn simulate(&mut self, autopilot: &str, link: &str, more: &[&str]) {
        self.sim = None;
        let args = ["sim", "--autopilot", autopilot, "--link", link, "--truth", "truth.csv"];
        self.sim = Some(self.scratch.spawn("sim", &[&args[..], more].concat()));
        self.link = wait_for("the simulator", || Some(self.scratch.read("sim.out").split('"').nth(1)?.to_owned()));
    }

    pub fn fly(&mut self, mission: &str) {
        self.scratch.write("mission.toml", mission);
        self.seen = 0;
        self.run = Some(self.scratch.spawn("run", &["run", "mission.toml", "--headless", "--log", "flight.db"]));
    }

    /// A mission for one vehicle on the simulator's link; `keys` are the vehicle's.
    pub fn mission(&self, keys: &str) -> String {
        format!("{TARGETS}\n[[vehicles]]\nid = \"uav\"\nlink = \"{}\"\n{VEHICLE}{keys}\n", self.link)
    }

    /// One vehicle over UDP, waiting for `start`.
    pub fn on_the_ground(autopilot: &str, sim: &[&str], keys: &str) -> Self {
        let mut field = Self::new();
        field.simulate(autopilot, &format!("udpout:{}", udp_port()), &[&["--warm-up", "0"], sim].concat());
        field.fly(&field.mission(keys));
        field.event("phase", "standby");
        field
    }

    /// One vehicle over UDP, monitoring.
    pub fn in_the_air(autopilot: &str, sim: &[&str], keys: &str) -> Self {
        let mut field = Self::on_the_ground(autopilot, sim, keys);
        field.command("start");
        field.event("phase", "monitoring");
        field.wait_for_visit();
        field
    }

    pub fn command(&mut self, line: &str) {
        self.run.as_mut().unwrap().type_line(line);
    }

    pub fn fault(&mut self, line: &str) {
        self.sim.as_mut().unwrap().type_line(line);
    }

    pub fn interrupt(&self) {
        self.run.as_ref().unwrap().interrupt();
    }

    pub fn exit_code(&mut self) -> Option<i32> {
        self.run.as_mut().unwrap().exit_code()
    }

    /// The kind and detail of the latest run's events.
    pub fn events(&self) -> Vec<(String, String)> {
        let query = "SELECT kind, detail FROM events WHERE run = (SELECT max(run) FROM runs) ORDER BY t";
        let text = |value: &serde_json::Value| value.as_str().unwrap().to_owned();
        self.scratch.sql("flight.db", query).iter().map(|row| (text(&row["kind"]), text(&row["detail"]))).collect()
    }

    /// Waits until the log has such an event, later than the last one waited for.
    pub fn event(&mut self, kind: &str, words: &str) {
        self.seen += 1 + wait_for(&format!("the event {kind}: {words}"), || {
            self.events().iter().skip(self.seen).position(|event| event.0 == kind && event.1.contains(words))
        });
    }

    pub fn has_logged(&self, kind: &str, words: &str) -> bool {
        self.events().iter().any(|event| event.0 == kind && event.1.contains(words))
    }

    pub fn visits(&self) -> usize {
        self.scratch.sql("flight.db", "SELECT t FROM visits").len()
    }

    pub fn wait_for_visit(&self) {
        let before = self.visits();
        wait_for("a visit", || (self.visits() > before).then_some(()));
    }

    pub fn truth(&self) -> Vec<Truth> {
        Truth::read(&self.scratch)
    }

    /// The next `seconds` of true positions.
    pub fn watch(&self, seconds: usize) -> Vec<Truth> {
        let before = self.truth().len();
        wait_for("time to pass", || Some(self.truth().get(before..before + 50 * seconds)?.to_vec()))
    }

    /// Waits until the vehicle has stayed in one place in the air for a second.
    pub fn wait_for_hover(&self) -> Truth {
        wait_for("a hover", || {
            let second = self.watch(1);
            let is_still = second.iter().all(|truth| truth.distance(second[0].position) < 0.15);
            second.last().filter(|truth| is_still && truth.armed && truth.position[2] > 1.0).cloned()
        })
    }

    /// The simulator's word that a vehicle is safely down at `pad`.
    pub fn assert_landed_at(&self, system: u8, pad: [f64; 3]) {
        let last = self.truth().into_iter().rfind(|truth| truth.system == system).unwrap();
        assert!(!last.armed && last.distance(pad) < 0.6, "{last:?}");
        assert!(!self.scratch.read("sim.out").contains("IN THE AIR"));
    }
}

impl Drop for Field {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("{:#?}\n{}\n{}", self.events(), self.scratch.read("run.err"), self.scratch.read("sim.out"));
        }
    }
}
