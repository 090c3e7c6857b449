//! A run's progress and events on stderr. The writing is on a thread of its own, so that a paused
//! terminal or a full pipe holds up nothing.

use std::collections::BTreeMap;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use crate::cli::tell;
use crate::flight_log::Event;
use crate::mission::{LinkAddress, Mission};
use crate::operator::{MissionState, Phase, Publication, Status};

/// Lines that may wait for the terminal. More are dropped; the log has them.
const BACKLOG: usize = 1024;

enum Update {
    Line(String),
    Progress(f64, String),
    Done,
}

pub struct Display {
    updates: SyncSender<Update>,
    drained: Receiver<()>,
    simulated: bool,
    fast: bool,
}

impl Display {
    pub fn new(mission: &Mission, fast: bool) -> Self {
        let (updates, queue) = sync_channel(BACKLOG);
        let (writing, drained) = sync_channel(0);
        let duration = mission.duration;
        std::thread::spawn(move || {
            write(&queue, duration);
            drop(writing);
        });
        Self {
            updates,
            drained,
            simulated: mission.vehicles.iter().all(|vehicle| vehicle.link == LinkAddress::Sim),
            fast,
        }
    }

    pub fn show(&self) -> Box<dyn FnMut(&Publication)> {
        let (updates, simulated, fast, mut phases) = (self.updates.clone(), self.simulated, self.fast, BTreeMap::new());
        Box::new(move |publication| {
            let update = match publication {
                Publication::Event(event)
                    if event.kind == "visit" || (fast && matches!(&*event.kind, "phase" | "connected")) =>
                {
                    return;
                }
                Publication::Event(event) => Update::Line(line(event, simulated)),
                Publication::Status(status) => Update::Progress(status.monitored, summary(status, &phases)),
                Publication::Vehicle(view) => return phases.extend([(view.id.clone(), view.phase)]),
                Publication::Ack(_) | Publication::Targets(_) => return,
            };
            let _ = updates.try_send(update);
        })
    }

    pub fn finish(self) {
        let _ = self.updates.try_send(Update::Done);
        let _ = self.drained.recv_timeout(Duration::from_secs(2));
    }
}

fn write(queue: &Receiver<Update>, duration: Option<f64>) {
    let template = if duration.is_some() {
        "{bar:20.cyan/blue} {pos}/{len} s  {wide_msg}"
    } else {
        "{spinner} {pos} s  {wide_msg}"
    };
    let style = ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    let bar = ProgressBar::new(duration.unwrap_or(0.0).round() as u64).with_style(style);
    for update in queue {
        match update {
            Update::Line(line) => bar.suspend(|| tell(line)),
            Update::Progress(seconds, message) => {
                bar.set_position(seconds.round() as u64);
                bar.set_message(message);
            }
            Update::Done => break,
        }
    }
    bar.finish_and_clear();
}

fn line(Event { t, vehicle, kind, detail }: &Event, simulated: bool) -> String {
    let hint = match (kind.as_str(), detail.as_str()) {
        ("phase", "standby") if !simulated => " (type `start` to arm and take off)",
        ("ending", "interrupted") if !simulated => {
            " (returning to land; Ctrl-C again leaves the vehicles in their own hold mode)"
        }
        _ => "",
    };
    // Text from an autopilot or a broker must not steer the terminal.
    format!("{t:7.1} s  {}{kind}: {detail}{hint}", vehicle.as_ref().map_or(String::new(), |id| format!("{id} ")))
        .replace(char::is_control, " ")
}

fn summary(status: &Status, phases: &BTreeMap<String, Phase>) -> String {
    let mut counts = BTreeMap::new();
    phases.values().for_each(|phase| *counts.entry(phase.name()).or_insert(0) += 1);
    let fleet: Vec<String> = counts
        .iter()
        .map(|(phase, count)| if phases.len() == 1 { (*phase).into() } else { format!("{count} {phase}") })
        .collect();
    match status.state {
        MissionState::Waiting => fleet.join(", "),
        _ => format!("{} visits, {:.0} uncollected, {}", status.visits, status.uncollected, fleet.join(", ")),
    }
}
