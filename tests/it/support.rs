//! Running the binary in a scratch folder.

use std::path::PathBuf;
use std::process::{Child, Command, Output, Stdio};
use std::time::{Duration, Instant};

/// A temporary working directory for `swoop`.
pub struct Scratch(tempfile::TempDir);

impl Drop for Scratch {
    /// A failed test shows what its processes complained of, which would go with the folder.
    fn drop(&mut self) {
        if !std::thread::panicking() {
            return;
        }
        for file in std::fs::read_dir(self.0.path()).into_iter().flatten().flatten() {
            let name = file.file_name().to_string_lossy().into_owned();
            if name.ends_with(".err") || name == "log" {
                eprintln!("--- {name}\n{}", self.read(&name));
            }
        }
    }
}

impl Scratch {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap_or_default()
    }

    pub fn command(&self, args: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_swoop"));
        command.args(args).current_dir(self.0.path()).stdin(Stdio::null());
        command
    }

    pub fn output(&self, args: &[&str]) -> Output {
        self.command(args).output().unwrap()
    }

    /// The stdout of a command that must succeed.
    pub fn ok(&self, args: &[&str]) -> String {
        let output = self.output(args);
        assert!(output.status.success(), "swoop {args:?}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    pub fn json(&self, args: &[&str]) -> serde_json::Value {
        serde_json::from_str(&self.ok(args)).unwrap()
    }

    /// The stderr of a command that must exit with `code`.
    pub fn fails(&self, code: i32, args: &[&str]) -> String {
        let output = self.output(args);
        let stderr = String::from_utf8_lossy(&output.stderr).into_owned();
        assert_eq!(output.status.code(), Some(code), "swoop {args:?}: {stderr}");
        stderr
    }

    /// Starts a command with a piped stdin, and its output in `NAME.out` and `NAME.err`.
    pub fn spawn(&self, name: &str, args: &[&str]) -> Running {
        let file = |ending: &str| std::fs::File::create(self.path(&format!("{name}.{ending}"))).unwrap();
        Running(self.command(args).stdin(Stdio::piped()).stdout(file("out")).stderr(file("err")).spawn().unwrap())
    }

    /// The rows of a query on a log, each an object; none if the log cannot be read yet.
    pub fn sql(&self, log: &str, query: &str) -> Vec<serde_json::Value> {
        serde_json::from_slice(&self.output(&["log", "sql", log, query, "--json"]).stdout).unwrap_or_default()
    }
}

/// A process that is killed when the test ends.
pub struct Running(pub Child);

impl Running {
    /// Types a line at its terminal.
    pub fn type_line(&mut self, line: &str) {
        use std::io::Write;
        writeln!(self.0.stdin.as_mut().unwrap(), "{line}").unwrap();
    }

    pub fn interrupt(&self) {
        self.signal(rustix::process::Signal::INT);
    }

    pub fn signal(&self, signal: rustix::process::Signal) {
        rustix::process::kill_process(rustix::process::Pid::from_child(&self.0), signal).unwrap();
    }

    pub fn exit_code(&mut self) -> Option<i32> {
        wait_for("the process to exit", || self.0.try_wait().unwrap()).code()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// Polls until `probe` gives a value. The limit only keeps a broken test from hanging.
pub fn wait_for<T>(what: &str, mut probe: impl FnMut() -> Option<T>) -> T {
    let limit = Instant::now() + Duration::from_secs(120);
    loop {
        if let Some(value) = probe() {
            return value;
        }
        assert!(Instant::now() < limit, "timed out waiting for {what}");
        std::thread::sleep(Duration::from_millis(200));
    }
}

/// The first block of code in `language` in docs/brokers.md.
pub fn documented(language: &str) -> &'static str {
    let (_, rest) = include_str!("../../docs/brokers.md").split_once(&format!("```{language}\n")).unwrap();
    rest.split_once("```").unwrap().0
}

pub fn free_port() -> u16 {
    std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port()
}

/// A free loopback address for UDP, whose ports are not those of TCP.
pub fn udp_port() -> String {
    let port = std::net::UdpSocket::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
    format!("127.0.0.1:{port}")
}
