//! A run's progress and events on stderr. The writing is on a thread of its own, so that a paused
//! terminal or a full pipe holds up nothing.

use std::collections::BTreeMap;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use crate::cli::tell;
use crate::operator::{MissionState, Publication, Status};
use crate::runtime::{Role, Setup};
use crate::vocabulary::Event;
use crate::vocabulary::EventKind;
use crate::vocabulary::Phase;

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
    role: Role,
}

impl Display {
    pub fn new(&Setup { ref mission, fast, role, .. }: &Setup) -> Self {
        let (updates, queue) = sync_channel(BACKLOG);
        let (writing, drained) = sync_channel(0);
        let duration = mission.duration;
        std::thread::spawn(move || {
            // A vehicle's own process does not know how far the mission has come.
            write(&queue, if matches!(role, Role::Vehicle(_)) { ProgressBar::hidden() } else { bar(duration) });
            drop(writing);
        });
        Self { updates, drained, simulated: mission.is_simulated(), fast, role }
    }

    pub fn show(&self) -> Box<dyn FnMut(&Publication)> {
        let (&Self { simulated, fast, role, .. }, updates, mut phases) = (self, self.updates.clone(), BTreeMap::new());
        Box::new(move |publication| {
            let update = match publication {
                Publication::Event(event)
                    if event.kind == EventKind::Visit
                        || (fast && matches!(event.kind, EventKind::Phase | EventKind::Connected)) =>
                {
                    return;
                }
                Publication::Event(event) => {
                    Update::Line(line(event, if simulated { "" } else { hint(event, role, &phases) }))
                }
                Publication::Status(status) => Update::Progress(status.monitored, summary(status, &phases)),
                Publication::Vehicle(view) => return phases.extend([(view.id.clone(), view.phase)]),
                Publication::Aim(_) | Publication::Picture(_) => return,
                Publication::Ack(_) | Publication::Targets(_) | Publication::Patrol(_) => return,
            };
            let _ = updates.try_send(update);
        })
    }

    pub fn finish(self) {
        let _ = self.updates.try_send(Update::Done);
        let _ = self.drained.recv_timeout(Duration::from_secs(2));
    }
}

fn bar(duration: Option<f64>) -> ProgressBar {
    let template = if duration.is_some() {
        "{bar:20.cyan/blue} {pos}/{len} s  {wide_msg}"
    } else {
        "{spinner} {pos} s  {wide_msg}"
    };
    let style = ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    ProgressBar::new(duration.unwrap_or(0.0).round() as u64).with_style(style)
}

fn write(queue: &Receiver<Update>, bar: ProgressBar) {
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

/// What the operator of real vehicles can do next.
fn hint(event: &Event, role: Role, phases: &BTreeMap<String, Phase>) -> &'static str {
    match (event.kind, event.detail.as_str()) {
        (EventKind::Phase, "standby") => " (type `start` to arm and take off)",
        (EventKind::Ending, _) if !phases.is_empty() && phases.values().all(|phase| phase.is_on_ground()) => "",
        (EventKind::Ending, "interrupted") if role == Role::Ground => {
            " (returning to land; Ctrl-C again exits, which cuts the vehicles off)"
        }
        (EventKind::Ending, "interrupted") => {
            " (returning to land; Ctrl-C again leaves the vehicles in their own hold mode)"
        }
        _ => "",
    }
}

fn line(Event { t, vehicle, kind, detail }: &Event, hint: &str) -> String {
    // Text from an autopilot or a broker must not steer the terminal.
    format!("{t:7.1} s  {}{kind}: {detail}{hint}", vehicle.as_ref().map_or(String::new(), |id| format!("{id} ")))
        .replace(char::is_control, " ")
}

fn summary(status: &Status, phases: &BTreeMap<String, Phase>) -> String {
    let mut counts = BTreeMap::new();
    for phase in phases.values() {
        *counts.entry(phase.name()).or_insert(0) += 1;
    }
    let fleet: Vec<String> = counts
        .iter()
        .map(|(phase, count)| if phases.len() == 1 { (*phase).into() } else { format!("{count} {phase}") })
        .collect();
    match status.state {
        MissionState::Waiting => fleet.join(", "),
        _ => format!("{} visits, {:.0} uncollected, {}", status.visits, status.uncollected, fleet.join(", ")),
    }
}
