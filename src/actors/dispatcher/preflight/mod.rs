//! The checks before a flight: the link's findings, and those that need the mission to judge by.
//! A run and `swoop preflight` make the same ones.

mod inspector;
mod pad_height;
mod places;
mod room;
mod standby;

pub use self::inspector::Inspector;
pub use self::pad_height::{PadHeight, offset_in_event, reading_in_event};
use self::places::Places;
pub use self::standby::Standby;
use crate::airspace::Rules;
use crate::geometry::Vec3;
use crate::mission::{Mission, Trigger, Vehicle};
use crate::trajectory::Limits;
use crate::vehicle::{Finding, Findings, Grade, SetpointLoss, Topic};

/// An altimeter and a terrain file may differ by this much without either being at fault, m.
const USUAL_DIFFERENCE: f64 = 5.0;

/// A vehicle on the ground, and the mission that it is to fly.
struct Checklist<'a> {
    mission: &'a Mission,
    rules: &'a Rules,
    vehicle: &'a Vehicle,
    places: &'a Places,
    from_link: &'a Findings,
    position: Option<Vec3>,
    pad_height: &'a PadHeight,
    battery: Option<f64>,
    /// The highest that it may fly by.
    limits: Limits,
    loss: Option<&'a SetpointLoss>,
}

impl Checklist<'_> {
    /// By topic, and the worst of each first.
    fn findings(&self) -> Findings {
        let mut list = self.from_link.list.clone();
        list.extend(self.battery());
        list.extend(self.position.map(|pad| self.height(pad)));
        list.extend(self.room());
        list.extend(self.camera());
        list.sort_by_key(|finding| (finding.topic, std::cmp::Reverse(finding.grade)));
        Findings { list, complete: self.from_link.complete }
    }

    fn battery(&self) -> Option<Finding> {
        let reserve = self.mission.safety.battery_reserve;
        let share = self.battery.filter(|&share| share <= reserve)?;
        let detail = format!("it is at {:.0} %, within the reserve of {:.0} %", share * 100.0, reserve * 100.0);
        Some(Finding::fail(Topic::Battery, detail, "change the battery"))
    }

    /// For a camera of which the link has nothing to say.
    fn camera(&self) -> Option<Finding> {
        const LISTENS: &str = "a payload computer that listens to the `aim` topic";
        let Findings { list, complete } = self.from_link;
        let is_settled = |finding: &Finding| {
            finding.topic == Topic::Camera || (finding.topic, finding.grade) == (Topic::Link, Grade::Fail)
        };
        self.mission.sensor.camera.filter(|_| *complete && !list.iter().any(is_settled))?;
        let (detail, remedy) =
            ("this link triggers no camera", format!("run {LISTENS}, and set `trigger = \"payload\"`"));
        Some(match self.vehicle.trigger {
            Trigger::Payload => Finding::pass(Topic::Camera, format!("it is left to {LISTENS}, which is not checked")),
            _ if self.vehicle.is_simulated() => Finding::pass(Topic::Camera, "it is simulated"),
            Trigger::Auto => Finding::warn(Topic::Camera, format!("{detail}, so the pose alone earns a visit"), remedy),
            Trigger::Autopilot => Finding::fail(Topic::Camera, detail, remedy),
        })
    }

    /// The one failure that refuses `start` whatever `[safety] preflight` says: flown to heights
    /// below what it reads on the ground, the vehicle would be flown into the ground.
    fn high_pad(&self, pad: Vec3) -> Option<Finding> {
        let (margin, lowest) = (self.rules.margin, self.places.lowest()?);
        if self.vehicle.is_simulated() || self.pad_height.offset().is_some() || pad.z <= lowest.at.z - margin {
            return None;
        }
        let detail = format!(
            "it reads {:.1} m on its pad, and would fly as low as {:.1} m for {}, with a margin of {margin} m",
            pad.z, lowest.at.z, lowest.name
        );
        let remedy = if self.vehicle.pad_height.is_some() {
            "carry it back to where it first stood, for which `pad_height` holds".to_owned()
        } else {
            format!(
                "give the vehicle its pad's true height above the origin: `pad_height = 0` if they are level, \
                 or `pad_height = {:.1}` if the pad really is that high and the ground falls away",
                pad.z
            )
        };
        Some(Finding::fail(Topic::PadHeight, detail, remedy))
    }

    fn height(&self, pad: Vec3) -> Finding {
        if let Some(refusal) = self.high_pad(pad) {
            return refusal;
        }
        let (topic, reads) =
            (Topic::PadHeight, format!("it reads {:.1} m on its pad", (pad.z * 10.0).round() / 10.0 + 0.0));
        let ground = self.mission.ground().and_then(|ground| ground.height_at(pad.xy()));
        match (self.pad_height.offset(), self.vehicle.pad_height) {
            _ if self.vehicle.is_simulated() => Finding::pass(topic, reads),
            (Some(offset), None) => by_terrain(&reads, offset, ground.map_or(0.0, |ground| ground - pad.z)),
            (Some(offset), _) => {
                Finding::pass(topic, format!("{reads}, with {offset:.2} m taken off for `pad_height`"))
            }
            (None, Some(_)) => Finding::fail(
                topic,
                format!("{reads}; the offset for `pad_height` lapsed when its autopilot rebooted"),
                "carry it back to where it first stood, or run swoop anew with this pad's `pad_height`",
            ),
            (None, None) if pad.z.abs() > self.rules.margin => Finding::warn(
                topic,
                format!("{reads}; unless that is true, all its heights are wrong by as much"),
                "give the vehicle its pad's true height above the origin, as `pad_height`",
            ),
            (None, None) => Finding::pass(topic, reads),
        }
    }

    fn link_passes(&self, topic: Topic) -> bool {
        self.from_link.list.iter().all(|finding| finding.topic != topic || finding.grade == Grade::Pass)
    }
}

/// For a pad that the terrain has settled with `offset`, and which then reads `depth` below the ground.
fn by_terrain(reads: &str, offset: f64, depth: f64) -> Finding {
    let remedy =
        "if the pad is not on the ground of the terrain file, give its true height above the origin as `pad_height`";
    if depth > USUAL_DIFFERENCE {
        let detail = format!("{reads}, {depth:.1} m below the terrain; it may fly higher than `max_height` by as much");
        return Finding::warn(Topic::PadHeight, detail, remedy);
    }
    let detail = format!("{reads}, with {:.2} m taken off to stand on the terrain", offset.max(0.0));
    if offset > USUAL_DIFFERENCE {
        Finding::warn(Topic::PadHeight, detail, remedy)
    } else {
        Finding::pass(Topic::PadHeight, detail)
    }
}
