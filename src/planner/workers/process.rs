//! One solver process, from both sides of its socket.

use std::io::{self, BufReader, Read, Write};
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, mpsc};
use std::time::Duration;

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::airspace::Band;
use crate::planner::job::{Answer, Job, Solver};

/// Set in a worker's environment; its socket is its standard input.
const WORKER_FLAG: &str = "SWOOP_SOLVER_PROCESS";
/// Names a `swoop` binary to solve in, for a host that only loads swoop as a shared library.
const PROGRAM_OVERRIDE: &str = "SWOOP_SOLVER_PROGRAM";
/// Solves give way to the actors and the setpoint stream.
const NICENESS: i32 = 5;
/// How long a new worker may take to read the terrain.
const START_UP: Duration = Duration::from_secs(60);

pub struct Worker {
    child: Child,
    socket: BufReader<UnixStream>,
}

fn send(mut socket: &UnixStream, message: &impl Serialize) -> io::Result<()> {
    let body = postcard::to_allocvec(message).map_err(io::Error::other)?;
    socket.write_all(&[&(body.len() as u64).to_le_bytes()[..], &body].concat())
}

fn receive<T: DeserializeOwned>(socket: &mut BufReader<UnixStream>) -> io::Result<T> {
    let (mut length, mut body) = ([0; 8], Vec::new());
    socket.read_exact(&mut length)?;
    socket.take(u64::from_le_bytes(length)).read_to_end(&mut body)?;
    postcard::from_bytes(&body).map_err(io::Error::other)
}

impl Worker {
    pub fn start(band: Option<&Band>) -> io::Result<Self> {
        // If an upgrade has replaced the file, Linux can still run the old one.
        let own = || std::env::current_exe().ok().filter(|path| path.exists()).unwrap_or("/proc/self/exe".into());
        let (ours, theirs) = UnixStream::pair()?;
        let child = Command::new(std::env::var_os(PROGRAM_OVERRIDE).map_or_else(own, PathBuf::from))
            .arg("--solver-process")
            .envs([(WORKER_FLAG, "1"), ("OPENBLAS_NUM_THREADS", "1"), ("OMP_NUM_THREADS", "1")])
            // Debian 13's IPOPT starts Open MPI as it loads, which would otherwise listen on the network.
            .envs([("OMPI_MCA_pml", "ob1"), ("OMPI_MCA_btl", "self")])
            .stdin(OwnedFd::from(theirs))
            .stdout(Stdio::null())
            .current_dir("/")
            // Ctrl-C must not reach it: the flight home needs plans.
            .process_group(0)
            .spawn()?;
        let worker = Self { child, socket: BufReader::new(ours) };
        let socket = worker.socket.get_ref();
        // A worker that has died by now is found out, and described, by its first job.
        let _ = socket.set_write_timeout(Some(START_UP)).and_then(|()| send(socket, &band));
        Ok(worker)
    }

    /// After an error the worker is of no further use.
    pub fn ask(&mut self, job: &Job, patience: Option<Duration>) -> Result<Answer, String> {
        let socket = self.socket.get_ref();
        let sent =
            socket.set_read_timeout(patience).and(socket.set_write_timeout(patience)).and_then(|()| send(socket, job));
        sent.ok().and_then(|()| receive(&mut self.socket).ok()).ok_or_else(|| {
            let began = std::time::Instant::now();
            // A dying process closes its socket a moment before it can be reaped.
            while began.elapsed() < Duration::from_millis(200) {
                if let Ok(Some(status)) = self.child.try_wait() {
                    return format!("the solver process died ({status})");
                }
                std::thread::sleep(Duration::from_millis(2));
            }
            "the solver process hung and was killed".into()
        })
    }

    pub fn kill(&mut self) {
        let _ = self.child.kill();
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        self.kill();
        let _ = self.child.wait();
    }
}

/// In a worker, answers jobs until the runtime is gone, and never returns.
pub fn serve_if_worker() {
    if std::env::var_os(WORKER_FLAG).is_some() {
        std::process::exit(i32::from(serve().is_err()));
    }
}

fn serve() -> io::Result<()> {
    let _ = rustix::process::nice(NICENESS);
    let socket = UnixStream::from(io::stdin().as_fd().try_clone_to_owned()?);
    let mut incoming = BufReader::new(socket.try_clone()?);
    let band: Option<Arc<Band>> = receive(&mut incoming)?;
    let (jobs, queue) = mpsc::sync_channel::<Job>(1);
    // The socket closes however the runtime ends, `kill -9` included. Reading it on a thread of
    // its own notices that in the middle of a solve too.
    std::thread::spawn(move || {
        while receive(&mut incoming).is_ok_and(|job| jobs.send(job).is_ok()) {}
        let _ = rustix::process::kill_process(rustix::process::getpid(), rustix::process::Signal::KILL);
    });

    let mut solver = Solver::default();
    queue.iter().try_for_each(|mut job| {
        Arc::make_mut(&mut job.setting.surroundings.rules).band.clone_from(&band);
        send(&socket, &solver.answer(job))
    })
}
