//! Work that takes too long for an actor: solves in other processes, and patrol searches on a thread.

use std::rc::Rc;
use std::time::{Duration, Instant};

use tokio::sync::oneshot;

use super::{Bus, Time};
use crate::actors::messages::{PatrolFound, SearchPatrol, Solve, Solved};
use crate::planner::patrol::{self, Effort, Patrol};
use crate::planner::workers::Pending;
use crate::vocabulary::VehicleId;

/// A thorough search gives way to everything, solves included.
const THOROUGH_NICENESS: i32 = 12;

pub enum Awaited {
    Solve { id: VehicleId, plan: u64, answer: Pending },
    Patrol { seed: u64, answer: oneshot::Receiver<Patrol> },
}

impl Bus {
    pub(super) fn solve(self: &Rc<Self>, id: VehicleId, Solve { plan, job, deadline, kill_worker }: Solve) {
        let deadline = match self.time {
            Time::Real(_) => {
                Some(Instant::now() + Duration::try_from_secs_f64(deadline - self.now()).unwrap_or_default())
            }
            Time::Virtual(_) => None,
        };
        self.wait_for(Awaited::Solve { id, plan, answer: self.pool.submit(job, deadline, kill_worker) });
    }

    /// If the thread fails or cannot be started, the answer says that there is none.
    pub(super) fn search_patrol(self: &Rc<Self>, SearchPatrol { problem, earlier, effort, seed }: SearchPatrol) {
        let (sender, answer) = oneshot::channel();
        let _ = std::thread::Builder::new().name("patrol".into()).spawn(move || {
            if effort != Effort::Quick {
                // On Linux this holds for the calling thread alone.
                let _ = rustix::process::nice(THOROUGH_NICENESS);
            }
            let _ = sender.send(patrol::search(&problem, Some(&earlier), effort, seed));
        });
        self.wait_for(Awaited::Patrol { seed, answer });
    }

    fn wait_for(self: &Rc<Self>, awaited: Awaited) {
        if let Time::Virtual(_) = self.time {
            return self.awaited.borrow_mut().push_back(awaited);
        }
        let bus = self.clone();
        actix::spawn(async move { bus.deliver_answer(awaited).await });
    }

    pub(super) async fn deliver_answer(&self, awaited: Awaited) {
        match awaited {
            Awaited::Solve { id, plan, answer } => {
                self.post(&self.vehicle(id).planner, Solved { plan, answer: answer.answer().await })
            }
            Awaited::Patrol { seed, answer } => {
                self.post(&self.ground().rewards, PatrolFound { seed, patrol: answer.await.ok() })
            }
        }
    }
}
