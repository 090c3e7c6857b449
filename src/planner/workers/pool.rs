//! A queue of jobs before a few solver processes.

use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use tokio::sync::oneshot;

use super::process::Worker;
use crate::airspace::Band;
use crate::planner::job::{Answer, Job};

/// A job that finds this many waiting fails at once.
const QUEUE: usize = 1024;
/// How long past its deadline a worker may stay silent before it is replaced.
const GRACE: Duration = Duration::from_secs(2);

struct Queued {
    job: Job,
    deadline: Option<Instant>,
    sabotage: bool,
    reply: oneshot::Sender<Answer>,
}

/// Its processes end when the last clone is dropped, or with the program.
#[derive(Clone)]
pub struct Pool(SyncSender<Queued>);

/// An answer that is yet to come.
pub struct Pending(oneshot::Receiver<Answer>);

impl Pool {
    /// One process a core, and no more than `wanted`. All jobs are flown in `band`.
    pub fn new(wanted: usize, band: Option<&Arc<Band>>) -> Self {
        let (jobs, queue) = sync_channel(QUEUE);
        let queue = Arc::new(Mutex::new(queue));
        for _ in 0..std::thread::available_parallelism().map_or(1, usize::from).min(wanted) {
            let (queue, band) = (queue.clone(), band.cloned());
            std::thread::spawn(move || attend(&queue, band.as_deref()));
        }
        Self(jobs)
    }

    /// Never blocks. With `sabotage` the worker is killed as it gets the job, to inject that fault.
    pub fn submit(&self, job: Job, deadline: Option<Instant>, sabotage: bool) -> Pending {
        let (reply, pending) = oneshot::channel();
        let _ = self.0.try_send(Queued { job, deadline, sabotage, reply });
        Pending(pending)
    }
}

impl Pending {
    pub async fn answer(self) -> Answer {
        self.0.await.unwrap_or_else(|_| Answer::failure("too many solves are waiting"))
    }

    /// Blocks this thread, whether or not an async runtime drives it.
    pub fn wait(self) -> Answer {
        futures_executor::block_on(tokio::task::unconstrained(self.answer()))
    }
}

fn attend(queue: &Mutex<Receiver<Queued>>, band: Option<&Band>) {
    // Started ahead of need, so that no solve waits for the libraries to load.
    let mut spare = Worker::start(band);
    while let Some(Queued { mut job, deadline, sabotage, reply }) =
        queue.lock().ok().and_then(|queue| queue.recv().ok())
    {
        let left = deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()));
        if left == Some(Duration::ZERO) {
            let _ = reply.send(Answer::failure("no solver process was free before the deadline"));
            continue;
        }
        job.time = left;
        let answer =
            spare.as_mut().map_err(|error| format!("cannot start a solver process: {error}")).and_then(|worker| {
                if sabotage {
                    worker.kill();
                }
                worker.ask(&job, left.map(|left| left + GRACE))
            });
        let broken = answer.is_err();
        let _ = reply.send(answer.unwrap_or_else(Answer::failure));
        if broken {
            spare = Worker::start(band);
        }
    }
}
