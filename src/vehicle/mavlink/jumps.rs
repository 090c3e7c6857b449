//! Keeps jumps of the autopilot's estimate from moving the vehicle.
//!
//! When its estimator resets, an autopilot shifts its own target along, and our next setpoint would
//! undo that. So a jump is at once taken off the measurements and added to the setpoints. If a new
//! origin then explains it, that is all. If none does, the new estimate is believed, except where it
//! is higher than the one that it took off with: flying that off would be a dive.

use crate::geometry::Vec3;
use crate::vocabulary::Telemetry;

/// A position this far from where the last one pointed is a jump, m.
const JUMP: f64 = 0.4;
/// How fast a sound estimate can slip against its own velocity, m/s.
const SLIP: f64 = 1.0;
/// Across a longer gap in the measurements, a jump cannot be told from flight, s.
const LONGEST_GAP: f64 = 1.2;
/// How long a jump is held back in case a new origin explains it, s.
const WAIT: f64 = 0.6;

#[derive(Debug, Default)]
pub struct Jumps {
    /// The last measurement as it came, stamped by the autopilot's clock.
    last: Option<Telemetry>,
    /// What is held back for now, and since when.
    held: Option<(Vec3, f64)>,
    /// The sum of the jumps of its height in flight, m. It is held back for as long as it is upwards.
    risen: f64,
}

/// A jump that no new origin explained.
#[derive(Debug, Clone, Copy)]
pub struct Reset {
    pub whole: Vec3,
    /// The part that measurements show from now on.
    pub shown: Vec3,
}

impl Jumps {
    /// To be taken off measurements and added to setpoints.
    pub fn offset(&self) -> Vec3 {
        self.held.map_or_else(Vec3::zeros, |(held, _)| held) + self.risen.max(0.0) * Vec3::z()
    }

    pub fn awaits_origin(&self, now: f64) -> bool {
        self.held.is_some_and(|(_, since)| now - since < WAIT)
    }

    pub fn measure(&mut self, now: f64, measured: Telemetry) {
        let Some(last) = self.last.filter(|last| measured.t - last.t < LONGEST_GAP) else {
            self.last = Some(measured);
            return;
        };
        let gap = measured.t - last.t;
        if gap > 0.0 {
            let jump = measured.unexplained_move_since(&last);
            if jump.norm() > JUMP + gap * (SLIP + (measured.velocity - last.velocity).norm() / 2.0) {
                self.hold_back(now, jump);
            }
            self.last = Some(measured);
        }
    }

    /// The origin has moved, so that the same local position now lies `shift` further on.
    pub fn move_origin(&mut self, now: f64, shift: Vec3) {
        if let Some(last) = &mut self.last {
            last.position += shift;
            self.hold_back(now, shift);
        }
    }

    fn hold_back(&mut self, now: f64, jump: Vec3) {
        let (held, since) = self.held.unwrap_or((Vec3::zeros(), now));
        self.held = Some((held + jump, since));
    }

    /// Lets go of what has waited long enough. On the ground no height need be held back.
    pub fn settle(&mut self, now: f64, is_flying: bool) -> Option<Reset> {
        let (whole, _) = self.held.take_if(|(held, since)| now - *since > WAIT || held.norm() < JUMP / 2.0)?;
        if whole.norm() < JUMP {
            return None;
        }
        let before = self.risen;
        self.risen += whole.z;
        if !is_flying {
            // On the ground a jump can only undo earlier ones.
            self.risen = self.risen.clamp(before.min(0.0), before.max(0.0));
        }
        let kept = self.risen.max(0.0) - before.max(0.0);
        // What is left of a mere change of height is noise, for the controller to close.
        let shown = whole - kept * Vec3::z();
        Some(Reset { whole, shown: if shown.norm() < JUMP / 2.0 { Vec3::zeros() } else { shown } })
    }
}

impl Reset {
    pub fn describe(&self) -> String {
        let (across, up) = (self.whole.xy().norm(), self.whole.z);
        let way = if up > 0.0 { "up" } else { "down" };
        let jump = format!("the autopilot's position estimate jumped {across:.1} m across and {:.1} m {way}", up.abs());
        if up - self.shown.z > JUMP / 2.0 {
            format!("{jump}; swoop keeps to the old height, so the vehicle may be that much higher than shown")
        } else {
            jump
        }
    }
}
