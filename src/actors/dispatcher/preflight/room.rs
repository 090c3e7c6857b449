//! Whether there is room for what a vehicle does when its setpoints stop.

use super::Checklist;
use super::places::room_at;
use crate::geometry::{Vec3, at_height};
use crate::vehicle::{AfterLoss, Finding, SetpointLoss, Topic};

impl Checklist<'_> {
    pub(super) fn room(&self) -> Vec<Finding> {
        let mut findings: Vec<Finding> = self.position.and_then(|pad| self.room_to_take_off(pad)).into_iter().collect();
        // Where it drifts or falls no distance means anything, and its link has said so.
        if let Some(loss) = self.loss.filter(|loss| !matches!(loss.outcome, AfterLoss::Drifts | AfterLoss::Falls)) {
            findings.push(self.room_to_the_fence(loss));
            findings.extend(self.room_to_others(loss));
            findings.extend(self.room_to_the_terrain(loss).or_else(|| self.room_to_the_ground(loss)));
        }
        findings
    }

    fn room_to_take_off(&self, pad: Vec3) -> Option<Finding> {
        let rule = self.rules.broken_at(at_height(pad.xy(), self.rules.allowed_height(pad)))?;
        Some(Finding::fail(Topic::Room, format!("it stands {rule}"), "move it, or correct the mission's airspace"))
    }

    fn remedy(&self, more_room: &str) -> String {
        let first = if self.link_passes(Topic::SetpointLoss) { "" } else { "follow the advice on setpoint loss, " };
        format!("{first}lower `v_max` and `a_max`, or {more_room}")
    }

    fn room_to_the_fence(&self, loss: &SetpointLoss) -> Finding {
        let reach = loss.reach(&self.limits);
        let flies_on = format!("without setpoints it flies on for up to {} m", reach.ceil());
        let at_pad = self.position.and_then(|pad| Some(("its pad", room_at(self.rules, pad)?)));
        let tightest = self.places.tightest().into_iter().chain(at_pad).min_by(|a, b| a.1.total_cmp(&b.1));
        let Some((place, room)) = tightest else {
            return Finding::pass(Topic::Room, format!("{flies_on}; the mission has no fence or keep-out"));
        };
        let detail = format!("{flies_on}; the fence and keep-outs leave {} m, at {place}", room.max(0.0).floor());
        if reach > room {
            Finding::fail(Topic::Room, detail, self.remedy("keep the work further from the boundary"))
        } else {
            Finding::pass(Topic::Room, detail)
        }
    }

    /// Few fleets keep a whole stopping distance apart, so that fails only where a parameter is to blame.
    fn room_to_others(&self, loss: &SetpointLoss) -> Option<Finding> {
        if self.mission.vehicles.len() < 2 {
            return None;
        }
        if loss.outcome == AfterLoss::Returns {
            let detail = "without setpoints it flies home by its own way, across the other vehicles' paths";
            return Some(Finding::warn(Topic::Room, detail, "have the autopilot hold or land instead"));
        }
        let (reach, spacing) = (loss.reach(&self.limits), self.rules.spacing());
        let detail =
            format!("other vehicles come as near as {spacing} m, and it flies on for up to {} m", reach.ceil());
        let remedy = self.remedy("raise `separation`");
        Some(if reach <= spacing {
            Finding::pass(Topic::Room, detail)
        } else if self.link_passes(Topic::SetpointLoss) {
            Finding::warn(Topic::Room, detail, remedy)
        } else {
            Finding::fail(Topic::Room, detail, remedy)
        })
    }

    /// It may be at the clearance, and flying at a slope or sinking towards it.
    fn room_to_the_terrain(&self, loss: &SetpointLoss) -> Option<Finding> {
        let (band, reach) = (self.rules.band.as_ref()?, loss.reach(&self.limits));
        let sinks = if self.vehicle.altitude.is_some() { 0.0 } else { loss.vertical_reach(&self.limits) };
        let rises =
            |place: Vec3| Some(band.ground.span(place.x, place.y, reach)?.1 - band.ground.height_at(place.xy())?);
        let places = self.mission.targets.iter().map(|target| target.path.position).chain(self.position);
        let loses = sinks + places.filter_map(rises).fold(0.0, f64::max);
        let detail = format!(
            "without setpoints it may get {} m nearer to the slopes round its pad and targets; the clearance is {} m",
            loses.ceil(),
            band.clearance
        );
        Some(if loses > band.clearance {
            Finding::warn(Topic::Room, detail, self.remedy("raise `clearance`"))
        } else {
            Finding::pass(Topic::Room, detail)
        })
    }

    fn room_to_the_ground(&self, loss: &SetpointLoss) -> Option<Finding> {
        let (lowest, pad, sinks) = (self.places.lowest()?, self.position?, loss.vertical_reach(&self.limits));
        let height = lowest.at.z - pad.z;
        let detail = format!(
            "without setpoints in a descent it sinks by up to {} m; it flies {height:.0} m above its pad for {}",
            sinks.ceil(),
            lowest.name
        );
        (self.vehicle.altitude.is_none() && height > 0.0 && sinks > height)
            .then(|| Finding::warn(Topic::Room, detail, self.remedy("fly higher, or level with `altitude`")))
    }
}
