//! Disks that are full, slow or locked, and records that are unfit.

use std::sync::mpsc;
use std::time::{Duration, Instant};

use sqlx::sqlite::SqliteConnectOptions;

use super::super::backlog::BULK_CAPACITY;
use super::super::db::Db;
use super::*;

fn wait_for_notice(writer: &mut Writer, words: &str) -> String {
    let limit = Instant::now() + Duration::from_secs(120);
    loop {
        if let Some(notice) = writer.notices().into_iter().find(|notice| notice.contains(words)) {
            return notice;
        }
        assert!(Instant::now() < limit, "no notice says {words:?}");
        std::thread::sleep(Duration::from_millis(50));
    }
}

fn hover(writer: &mut Writer, ticks: std::ops::Range<usize>) {
    for tick in ticks {
        writer.write(sample("uav1", tick as f64 / 50.0, Phase::Hold, State::default(), Vec3::zeros()));
    }
}

fn writer_on(db: Db, path: &Path, fast: bool) -> Writer {
    Writer::start(db, path, &RunInfo { mission: &mission(), seed: 0, began: 0.0, fast, vehicle: None }).unwrap()
}

#[test]
fn a_locked_log_is_reported_and_loses_nothing() {
    let folder = Folder::new();
    let path = folder.path("f.db");
    let mut writer = open(&path, false, None);
    let mut other = Db::connect(SqliteConnectOptions::new().filename(&path)).unwrap();
    other.execute("BEGIN IMMEDIATE", &[]).unwrap();
    hover(&mut writer, 0..500);
    wait_for_notice(&mut writer, "is not being written");
    assert_eq!(rows(&path, "SELECT count(*) FROM samples"), json!([[0]]));
    other.execute("COMMIT", &[]).unwrap();
    wait_for_notice(&mut writer, "being written again");
    writer.close("completed").unwrap();
    assert_eq!(rows(&path, "SELECT (SELECT count(*) FROM samples), dropped FROM runs"), json!([[500, 0]]));
}

#[test]
fn a_stalled_disk_never_blocks_and_costs_samples_first_and_those_are_counted() {
    let folder = Folder::new();
    let path = folder.path("f.db");
    let mut db = file::open_for_writing(&path).unwrap();
    // The commit that begins the run passes; the next hangs until `stall` is dropped.
    let (stall, stalled) = mpsc::channel();
    stall.send(()).unwrap();
    futures_executor::block_on(db.0.lock_handle()).unwrap().set_commit_hook(move || {
        let _ = stalled.recv();
        true
    });
    let mut writer = writer_on(db, &path, false);
    wait_for_notice(&mut writer, "the disk is slow");
    let offered = BULK_CAPACITY + 5000;
    hover(&mut writer, 0..offered);
    writer.write(visit("uav1", "a", 1.0, 1.0));
    drop(stall);
    let news = wait_for_notice(&mut writer, "being written again");
    writer.close("completed").unwrap();

    let counts = rows(&path, "SELECT (SELECT count(*) FROM samples), dropped, (SELECT count(*) FROM visits) FROM runs");
    let [kept, dropped, visits]: [usize; 3] = serde_json::from_value(counts[0].clone()).unwrap();
    assert!(dropped > 0 && kept >= BULK_CAPACITY);
    assert_eq!((kept + dropped, visits), (offered, 1));
    assert!(news.contains(&format!("{dropped} records dropped")), "{news}");
    assert!(summary_text(&path, 1).unwrap().contains(&format!("{dropped} records")));
}

#[test]
fn a_disk_that_stays_full_ends_in_an_error_and_a_whole_log() {
    let folder = Folder::new();
    let path = folder.path("f.db");
    let mut db = file::open_for_writing(&path).unwrap();
    db.execute("PRAGMA max_page_count = 25", &[]).unwrap();
    let mut writer = writer_on(db, &path, true);
    hover(&mut writer, 0..3000);
    wait_for_notice(&mut writer, "disk is full");
    let error = writer.close("completed").unwrap_err().to_string();
    assert!(error.contains("disk is full") && error.contains("records are lost"), "{error}");
    assert_eq!(rows(&path, "PRAGMA integrity_check"), json!([["ok"]]));
}

#[test]
fn unfit_records_are_counted_and_do_not_hold_up_the_rest() {
    let folder = Folder::new();
    let path = folder.path("f.db");
    let mut writer = open(&path, true, None);
    hover(&mut writer, 0..3);
    hover(&mut writer, 2..4);
    writer.write(sample("uav1", 1.0, Phase::Hold, State::default(), Vec3::x() * f64::NAN));
    writer.write(event(f64::INFINITY, None, "never"));
    writer.close("completed").unwrap();
    assert_eq!(rows(&path, "SELECT (SELECT count(*) FROM samples), dropped, t_last FROM runs"), json!([[4, 3, 1.0]]));
}

#[test]
fn other_files_and_newer_logs_are_not_written_to() {
    let folder = Folder::new();
    let [text, byte, foreign, newer] = ["notes.txt", "byte", "foreign.db", "newer.db"].map(|name| folder.path(name));
    std::fs::write(&text, "notes\n".repeat(500)).unwrap();
    std::fs::write(&byte, "\n").unwrap();
    fly(open(&newer, true, None), 0.0);
    for (path, sql) in [(&foreign, "CREATE TABLE runs (run)"), (&newer, "PRAGMA user_version = 99")] {
        let mut db = Db::connect(SqliteConnectOptions::new().filename(path).create_if_missing(true)).unwrap();
        db.execute(sql, &[]).unwrap();
        db.close();
    }
    let alien = "not a swoop flight log";
    for (path, words) in [(text, alien), (byte, alien), (foreign, alien), (newer, "newer swoop (log version 99")] {
        let before = std::fs::read(&path).unwrap();
        let info = RunInfo { mission: &mission(), seed: 0, began: 0.0, fast: true, vehicle: None };
        for error in [Writer::open(&path, &info).err().unwrap(), summary_text(&path, 1).unwrap_err()] {
            let message = error.to_string();
            assert!(
                error.is_bad_input() && message.contains(words) && message.contains(path.to_str().unwrap()),
                "{message}"
            );
        }
        assert_eq!(std::fs::read(&path).unwrap(), before);
    }
    assert_eq!(std::fs::read_dir(folder.path("")).unwrap().count(), 4);
}
