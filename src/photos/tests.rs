//! Matching on made-up times. tests/it/pictures.rs does it with files.

use rand::{RngExt, SeedableRng};

use super::Album;
use super::card::{Card, Photo, Roll};
use crate::flight_log::PictureRow;

const BEGAN: f64 = 1.8e9;

fn picture(vehicle: &str, index: usize, t: f64) -> PictureRow {
    let row = serde_json::json!([1, vehicle, format!("{vehicle}-{index}"), t, 0, 0, 30, 0, -1, 1, 1, null]);
    serde_json::from_value(row).unwrap()
}

/// A patrol of seven legs, each flown to within half a second of its usual time.
fn patrol(vehicle: &str, count: usize, seed: u64) -> Vec<PictureRow> {
    let mut random = rand_pcg::Pcg64::seed_from_u64(seed);
    let legs: [f64; 7] = std::array::from_fn(|_| random.random_range(3.0..15.0));
    let mut t = 20.0;
    let next = |index| {
        t += legs[index % legs.len()] + random.random_range(-0.5..0.5);
        picture(vehicle, index, t)
    };
    (0..count).map(next).collect()
}

/// Each is named after its target, and stamped in whole seconds.
fn photos<'a>(pictures: impl IntoIterator<Item = &'a PictureRow>, clock: impl Fn(f64) -> f64) -> Vec<Photo> {
    let photo = |picture: &PictureRow| stray(&picture.target, clock(picture.t));
    pictures.into_iter().map(photo).collect()
}

fn stray(name: &str, t: f64) -> Photo {
    Photo { path: name.into(), time: (BEGAN + t).floor() + 0.5 }
}

fn album(pictures: &[PictureRow], rolls: Vec<Vec<Photo>>) -> Album {
    let roll = |(index, mut photos): (usize, Vec<Photo>)| {
        photos.sort_by(|a, b| a.time.total_cmp(&b.time));
        Roll { name: format!("card {index}"), photos }
    };
    let rolls = rolls.into_iter().enumerate().map(roll).collect();
    Album::from_card(pictures, BEGAN, Card { rolls, undated: Vec::new() })
}

/// How many pictures surely have their own photo. None may surely have another.
#[track_caller]
fn surely_right(pictures: &[PictureRow], album: &Album) -> usize {
    let sure = pictures
        .iter()
        .zip(&album.matches)
        .filter_map(|(picture, found)| Some((&picture.target, found.as_ref().filter(|found| found.doubt.is_none())?)));
    sure.map(|(target, found)| assert_eq!(found.photo.to_str(), Some(target.as_str()))).count()
}

#[test]
fn any_offset_is_found_despite_missing_and_extra_photos() {
    for seed in 0..40 {
        let mut random = rand_pcg::Pcg64::seed_from_u64(seed);
        let (pictures, ahead) = (patrol("uav1", 60, seed), random.random_range(-1e9..1e6));
        let kept: Vec<_> = pictures.iter().filter(|_| random.random_bool(0.85)).collect();
        let mut roll = photos(kept.iter().copied(), |t| t + ahead);
        roll.extend((0..30).map(|_| stray("earlier", ahead - random.random_range(0.0..3000.0))));
        let album = album(&pictures, vec![roll]);
        assert_eq!((surely_right(&pictures, &album), album.extra.len()), (kept.len(), 30), "seed {seed}");
        assert!((album.settings[0].ahead - ahead).abs() < 0.2, "seed {seed}");
    }
}

#[test]
fn a_clock_that_drifts_by_seconds_is_followed() {
    let pictures = patrol("uav1", 3000, 1);
    let album = album(&pictures, vec![photos(&pictures, |t| t * 1.0001 + 50.0)]);
    assert_eq!(surely_right(&pictures, &album), 3000);
}

#[test]
fn two_vehicles_get_their_own_photos_from_two_cards_or_from_one_heap() {
    let flights = [patrol("uav1", 40, 1), patrol("uav2", 30, 2)];
    let rolls = vec![photos(&flights[1], |t| t - 3600.0), photos(&flights[0], |t| t + 900.0)];
    let mut pictures = flights.concat();
    pictures.sort_by(|a, b| a.t.total_cmp(&b.t));
    assert_eq!(surely_right(&pictures, &album(&pictures, vec![rolls.concat()])), 70);
    assert_eq!(surely_right(&pictures, &album(&pictures, rolls)), 70);
}

#[test]
fn photos_of_another_flight_are_not_taken() {
    for seed in 0..40 {
        let pictures = patrol("uav1", 60, seed);
        let album = album(&pictures, vec![photos(&patrol("other", 60, seed + 100), |t| t + 500.0)]);
        assert_eq!(surely_right(&pictures, &album), 0, "seed {seed}");
    }
}

#[test]
fn an_even_rhythm_without_its_first_photo_is_uncertain() {
    let pictures: Vec<_> = (0..20).map(|index| picture("uav1", index, 10.0 * index as f64)).collect();
    let album = album(&pictures, vec![photos(&pictures[1..], |t| t)]);
    let doubts: Vec<_> = album.matches.iter().flatten().filter_map(|found| found.doubt.as_deref()).collect();
    assert_eq!(doubts, ["the photos fit nearly as well with the clock set 10 s differently"; 19]);
}

#[test]
fn close_rivals_and_late_photos_are_named_as_doubts() {
    let mut pictures = patrol("uav1", 20, 3);
    let mut roll = photos(&pictures, |t| t);
    roll.push(Photo { path: "twin".into(), ..roll[2].clone() });
    roll[5].time = BEGAN + pictures[5].t + 1.6;
    pictures.insert(10, picture("uav1", 99, pictures[9].t + 0.1));
    // A second target in the last frame shares its photo.
    pictures.push(picture("uav1", 19, pictures[20].t));
    let album = album(&pictures, vec![roll]);
    let doubts: Vec<_> = album.matches.iter().flatten().filter_map(|found| found.doubt.as_deref()).collect();
    assert!(
        matches!(doubts[..], [a, b, c] if a.ends_with("fits too") && b.ends_with("s off") && c.contains("may be of"))
    );
    assert_eq!(surely_right(&pictures, &album), 18);
}
