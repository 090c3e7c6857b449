//! The flight log: one SQLite file that holds many runs. docs/flight-log.md has the schema.

mod backlog;
mod db;
mod export;
mod file;
mod insert;
mod listing;
mod merge;
mod pictures;
mod process;
mod read_only;
mod reader;
mod record;
mod rewards;
mod statistics;
mod stored;
mod summary;
mod table;
#[cfg(test)]
mod tests;
mod writer;

use std::collections::HashMap;
use std::path::Path;

use crate::error::{Error, Result};
use crate::vocabulary::Target;
pub use export::csv_field;
pub use listing::Listing;
pub use merge::merge;
pub use pictures::PictureRow;
pub use reader::{Log, Run, Selection, read};
pub use record::*;
pub use rewards::History;
pub use statistics::Solves;
pub use table::{Output, Rows, printable};
pub use writer::{RunInfo, Writer};

/// What `swoop log summary` prints for a run.
pub fn summary_text(path: &Path, run: i64) -> Result<String> {
    read(path, |log| {
        let run = log.run(Some(run))?;
        Ok(log.summary(&run)?.to_string())
    })
}

/// Where a campaign stood when its newest run ended.
#[derive(Debug)]
pub struct Campaign {
    /// Each with the `reward` that it then held.
    pub targets: Vec<Target>,
    /// Seconds of monitoring, summed over the runs that were resumed one from another.
    pub elapsed: f64,
    /// The frame that the targets are placed in.
    pub origin: Option<crate::geo::Geo>,
}

impl Campaign {
    /// Its targets, with any `max_wait`, `dwell` and `pass_speed` that the mission now gives their ids.
    pub fn targets_under(&self, in_mission: &[Target]) -> Vec<Target> {
        let given: HashMap<&str, &Target> = in_mission.iter().map(|target| (target.id.as_str(), target)).collect();
        let updated = |logged: &Target| {
            let given = given.get(logged.id.as_str()).copied().unwrap_or(logged);
            Target {
                max_wait: given.max_wait.or(logged.max_wait),
                dwell: if given.dwell > 0.0 { given.dwell } else { logged.dwell },
                pass_speed: given.pass_speed.or(logged.pass_speed),
                ..logged.clone()
            }
        };
        self.targets.iter().map(updated).collect()
    }
}

/// The end of the newest run of the named mission that began monitoring. Works after `kill -9` too.
pub fn last_campaign(path: &Path, mission: &str) -> Result<Campaign> {
    read(path, |log| {
        let holds_rewards = |run: &Run| run.mission == mission && run.vehicle.is_none() && run.t_start.is_some();
        let Some(run) = log.runs()?.into_iter().rfind(holds_rewards) else {
            let path = path.display();
            return Err(Error::input(format!("nothing to resume: no run of {mission:?} in {path} began monitoring")));
        };
        if run.outcome == "running" {
            return Err(Error::input(format!(
                "cannot resume run {} of {}: it is still running",
                run.run,
                path.display()
            )));
        }
        let remaining: HashMap<_, _> =
            log.histories(&run)?.into_iter().filter_map(|history| Some((history.target, history.remaining?))).collect();
        let with_reward = |target: Target| Some(Target { reward: *remaining.get(&target.id)?, ..target });
        let targets = log.targets(&run)?.into_iter().filter_map(with_reward).collect();
        Ok(Campaign { targets, elapsed: run.elapsed + run.monitored(), origin: run.origin() })
    })
}
