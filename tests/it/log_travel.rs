//! Logs that are copied, and read by others than their owner.
//!
//! Root may write anywhere, so under root these tests run swoop as two other users. An ordinary user
//! cannot, and gets the same effect from permissions that it takes from itself.

use std::collections::BTreeMap;
use std::fs::{self, Permissions};
use std::os::unix::fs::{PermissionsExt, chown};
use std::os::unix::process::CommandExt;
use std::process::Command;

use serde_json::Value;

use crate::support::{Scratch, wait_for};

const MISSION: &str = r#"
    name = "travel"
    vehicles = [{ id = "uav1", link = "sim", start = [0, 0, 2] }]
    targets = [{ id = "near", position = [4, 0, 2] }]"#;
const OWNER: u32 = 65534;
const GUEST: u32 = 65533;
const SAMPLES: &str = "SELECT count(*) AS n FROM samples WHERE run = 2";

fn is_root() -> bool {
    rustix::process::geteuid().is_root()
}

/// A folder that all may write to, as `/tmp`.
struct Place(Scratch);

impl Place {
    /// With `f.db`, whose run 1 is whole and whose run 2 was killed, and how many samples that has.
    fn after_a_crash() -> (Self, u64) {
        let place = Self(Scratch::new());
        let scratch = &place.0;
        place.permit("", 0o1777);
        // The build's folder may be closed to other users.
        // Written by this process, the copy could still be open in another test's child when it is run.
        let mut copy = Command::new("install");
        assert!(copy.arg(env!("CARGO_BIN_EXE_swoop")).arg(scratch.path("swoop")).status().unwrap().success());
        scratch.write("m.toml", MISSION);
        place.permit("m.toml", 0o644);
        place.fly("f.db");
        place.permit("f.db", 0o644);
        let flight = scratch.spawn("run", &["run", "m.toml", "--headless", "--log", "f.db"]);
        let samples = || scratch.sql("f.db", SAMPLES).first().and_then(|row| row["n"].as_u64());
        wait_for("some samples", || samples().filter(|count| *count > 20));
        assert!(place.samples(GUEST, "f.db") > 20, "a guest reads a flight in progress");
        drop(flight);
        let count = samples().unwrap();
        (place, count)
    }

    fn permit(&self, name: &str, mode: u32) {
        fs::set_permissions(self.0.path(name), Permissions::from_mode(mode)).unwrap();
    }

    /// Copies the files of `f.db` with these endings into a new folder, for their owner.
    fn copy(&self, folder: &str, endings: &[&str]) {
        fs::create_dir(self.0.path(folder)).unwrap();
        self.permit(folder, 0o1777);
        for ending in endings {
            let copy = self.0.path(&format!("{folder}/f.db{ending}"));
            fs::copy(self.0.path(&format!("f.db{ending}")), &copy).unwrap();
            chown(copy, is_root().then_some(OWNER), None).unwrap();
        }
    }

    fn contents(&self, folder: &str) -> BTreeMap<std::ffi::OsString, Vec<u8>> {
        let files = fs::read_dir(self.0.path(folder)).unwrap().map(Result::unwrap);
        files.map(|file| (file.file_name(), fs::read(file.path()).unwrap())).collect()
    }

    /// Whether it succeeded, and its stdout and stderr.
    fn swoop(&self, user: u32, args: &[&str]) -> (bool, String, String) {
        let mut command = Command::new(self.0.path("swoop"));
        if is_root() {
            command.uid(user).gid(user);
        }
        let output = command.args(args).current_dir(self.0.path("")).output().unwrap();
        (output.status.success(), String::from_utf8(output.stdout).unwrap(), String::from_utf8(output.stderr).unwrap())
    }

    fn try_to_fly(&self, log: &str) -> (bool, String, String) {
        self.swoop(OWNER, &["run", "m.toml", "--fast", "--duration", "1", "--log", log])
    }

    fn fly(&self, log: &str) {
        let (flew, _, errors) = self.try_to_fly(log);
        assert!(flew, "{errors}");
    }

    /// It must give no warning.
    fn samples(&self, user: u32, log: &str) -> u64 {
        let (_, rows, errors) = self.swoop(user, &["log", "sql", log, SAMPLES, "--json"]);
        assert_eq!(errors, "", "{log}");
        serde_json::from_str::<Value>(&rows).unwrap()[0]["n"].as_u64().unwrap()
    }
}

#[test]
fn a_log_with_its_wal_opens_whole_in_a_read_only_folder() {
    let (place, samples) = Place::after_a_crash();
    for (folder, endings) in [("two", &["", "-wal"][..]), ("three", &["", "-wal", "-shm"])] {
        place.copy(folder, endings);
        let (log, before) = (format!("{folder}/f.db"), place.contents(folder));
        for mode in [0o644, 0o444] {
            endings.iter().for_each(|ending| place.permit(&format!("{log}{ending}"), mode));
            place.permit(folder, 0o555);
            let counts = [OWNER, GUEST].map(|user| place.samples(user, &log));
            place.permit(folder, 0o755);
            assert_eq!(counts, [samples; 2], "{folder} {mode:o}");
        }
        let after = place.contents(folder);
        assert!(
            after.keys().eq(before.keys())
                && after.iter().all(|(name, now)| name == "f.db-shm" || *now == before[name])
        );
    }
}

#[test]
fn another_users_reading_leaves_nothing_in_the_way_of_the_next_flight() {
    let (place, samples) = Place::after_a_crash();
    place.copy("shared", &["", "-wal"]);
    let log = "shared/f.db";
    // First with the `-wal` of the crash, and then with none.
    for _ in 0..2 {
        let before = place.contents("shared");
        place.permit(log, if is_root() { 0o644 } else { 0o444 });
        assert_eq!(place.samples(GUEST, log), samples);
        assert!(place.contents("shared") == before, "{:?}", place.contents("shared").keys());
        place.permit(log, 0o644);
        place.fly(log);
    }

    // Nor does it take away a `-wal` that it can make nothing of.
    place.copy("torn", &["", "-wal"]);
    let wal = fs::read(place.0.path("torn/f.db-wal")).unwrap();
    fs::remove_file(place.0.path("torn/f.db-wal")).unwrap();
    place.0.write("torn/f.db-wal", &wal[..100]);
    [("torn", 0o777), ("torn/f.db", 0o444), ("torn/f.db-wal", 0o666)]
        .iter()
        .for_each(|(name, mode)| place.permit(name, *mode));
    let before = place.contents("torn");
    assert!(place.swoop(GUEST, &["log", "runs", "torn/f.db"]).0 && place.contents("torn") == before);

    if is_root() {
        let mut shell = Command::new("sqlite3");
        assert!(shell.arg(place.0.path(log)).arg(SAMPLES).uid(GUEST).gid(GUEST).output().unwrap().status.success());
        let (flew, _, errors) = place.try_to_fly(log);
        assert!(!flew && errors.contains("another user owns") && errors.contains("f.db-shm"), "{errors}");
    }
}

#[test]
fn a_log_copied_without_its_wal_says_so() {
    let (place, _) = Place::after_a_crash();
    place.copy("alone", &[""]);
    for words in ["log summary alone/f.db", "log runs alone/f.db --json", "log merge out.db alone/f.db"] {
        let (_, _, errors) = place.swoop(OWNER, &words.split(' ').collect::<Vec<_>>());
        let says_so =
            errors.starts_with("warning: run 2 of alone/f.db breaks off") && errors.contains("f.db-wal is missing");
        assert!(says_so, "{words}: {errors}");
    }
    // The next flight folds the `-wal` in, and then nothing is missing.
    place.fly("f.db");
    assert!(!place.0.path("f.db-wal").exists() && place.samples(OWNER, "f.db") > 20);
}
