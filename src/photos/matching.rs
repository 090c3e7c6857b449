//! Which photo is which picture, for any number of vehicles and cameras, and how sure that is.

use std::path::{Path, PathBuf};

use super::alignment::{self, Alignment, TOLERANCE};
use super::card::{self, Card, Photo};
use crate::error::Result;
use crate::flight_log::PictureRow;

/// An alignment is believed if it scores this share of the shorter list, or this many times what any other offset does.
const LEAST_SHARE: f64 = 0.6;
const STANDS_OUT: f64 = 2.0;
/// It is in doubt unless it leads every other offset by this score: more than one photo's worth.
const CLEAR_LEAD: f64 = 1.25;
/// Any one photo fits any one shot. So what an alignment leaves over is aligned again only with this many pairs.
const LEAST_FURTHER_PAIRS: usize = 4;
/// A photo and a shot that have no other partner are paired, with a doubt, up to this far apart, s.
const REACH: f64 = 2.0 * TOLERANCE;

#[derive(Debug, Clone)]
pub struct Match {
    pub photo: PathBuf,
    /// How far the camera's clock is ahead of the log's, s.
    pub clock_ahead: f64,
    /// How much later than expected the photo is stamped, s.
    pub error: f64,
    /// Why it may be the wrong photo.
    pub doubt: Option<String>,
}

/// One camera's clock, as one vehicle's pictures show it.
pub struct Setting {
    pub roll: String,
    pub vehicle: String,
    pub ahead: f64,
    pub photos: usize,
}

pub struct Album {
    /// One for each picture.
    pub matches: Vec<Option<Match>>,
    pub settings: Vec<Setting>,
    /// Photos that are none of the pictures.
    pub extra: Vec<PathBuf>,
    pub undated: Vec<PathBuf>,
}

/// One exposure, which may have several targets in frame and so several rows.
struct Shot {
    time: f64,
    rows: Vec<usize>,
}

/// A way to pair one roll's photos with one vehicle's shots.
struct Proposal {
    roll: usize,
    vehicle: usize,
    best: Alignment,
    rival: Option<Alignment>,
}

impl Album {
    /// `pictures` are in order of time, on a clock that read zero at the Unix time `began`.
    pub fn of(pictures: &[PictureRow], began: f64, folder: &Path) -> Result<Self> {
        Ok(Self::from_card(pictures, began, card::read(folder)?))
    }

    /// Takes the best alignment of any roll with any vehicle, and goes on with what that leaves.
    pub(super) fn from_card(pictures: &[PictureRow], began: f64, Card { mut rolls, undated }: Card) -> Self {
        let mut fleet = shots_by_vehicle(pictures, began);
        let mut album = Self { matches: vec![None; pictures.len()], settings: Vec::new(), extra: Vec::new(), undated };
        loop {
            let mut proposals = Vec::new();
            for (roll, card::Roll { name, photos }) in rolls.iter().enumerate() {
                for (vehicle, (id, shots)) in fleet.iter().enumerate() {
                    let Some((best, rival)) = alignment::align(&shot_times(shots), &photo_times(photos)) else {
                        continue;
                    };
                    let is_further = album.settings.iter().any(|set| set.roll == *name || set.vehicle == *id);
                    let proposal = Proposal { roll, vehicle, best, rival };
                    if proposal.is_believed(shots.len().min(photos.len()), is_further) {
                        proposals.push(proposal);
                    }
                }
            }
            proposals.sort_by(|a, b| a.best.score.total_cmp(&b.best.score));
            let Some(chosen) = proposals.pop() else { break };
            let doubt = chosen.doubt(&proposals);
            let (roll, (vehicle, shots)) = (&mut rolls[chosen.roll], &mut fleet[chosen.vehicle]);
            let photos = album.take(pictures, &chosen.best, doubt, shots, &mut roll.photos);
            let ahead = chosen.best.clock.ahead;
            album.settings.push(Setting { roll: roll.name.clone(), vehicle: (*vehicle).to_owned(), ahead, photos });
        }
        album.extra = rolls.into_iter().flat_map(|roll| roll.photos).map(|photo| photo.path).collect();
        album
    }

    /// Moves the pairs of `alignment` out of `shots` and `photos` into the album, and gives how many there were.
    fn take(
        &mut self,
        pictures: &[PictureRow],
        alignment: &Alignment,
        common_doubt: Option<String>,
        shots: &mut Vec<Shot>,
        photos: &mut Vec<Photo>,
    ) -> usize {
        let clock = alignment.clock;
        let mut taken = take_pairs(&alignment.pairs, shots, photos);
        let loose = alignment::pair(&shot_times(shots), &photo_times(photos), clock, REACH);
        taken.extend(take_pairs(&loose.pairs, shots, photos));
        let target = |shot: &Shot| &pictures[shot.rows[0]].target;
        let fits = |shot: &Shot, photo: &Photo| clock.error(shot.time, photo.time).abs() < TOLERANCE;
        for (shot, photo) in &taken {
            let error = clock.error(shot.time, photo.time);
            let other_photo = photos.iter().find(|other| fits(shot, other));
            let other_shot = shots.iter().find(|other| fits(other, photo) && target(other) != target(shot));
            let doubts = [
                common_doubt.clone(),
                (!fits(shot, photo)).then(|| format!("its time is {:.1} s off", error.abs())),
                other_photo.map(|other| format!("{} fits too", other.path.display())),
                other_shot.map(|other| format!("it may be of {}", target(other))),
            ];
            let doubt = doubts.into_iter().flatten().next();
            let found = Match { photo: photo.path.clone(), clock_ahead: clock.ahead, error, doubt };
            for &row in &shot.rows {
                self.matches[row] = Some(found.clone());
            }
        }
        taken.len()
    }
}

impl Proposal {
    /// Photos of another flight also fit a few shots at some offset, but then about as many at others.
    fn is_believed(&self, shorter_list: usize, is_further: bool) -> bool {
        let many = self.best.pairs.len() >= LEAST_FURTHER_PAIRS;
        let stands_out = many && self.rival.as_ref().is_none_or(|rival| self.best.score >= STANDS_OUT * rival.score);
        let covers = self.best.score >= LEAST_SHARE * shorter_list as f64;
        stands_out || (covers && (many || !is_further))
    }

    /// Whether another offset, or one of the `others` for the same roll or vehicle, does nearly as well.
    fn doubt(&self, others: &[Proposal]) -> Option<String> {
        let is_close = |other: &Alignment| self.best.score - other.score < CLEAR_LEAD;
        let shares = |mine: &dyn Fn(&(usize, usize)) -> usize, other: &Alignment| {
            other.pairs.iter().any(|pair| self.best.pairs.binary_search_by_key(&mine(pair), mine).is_ok())
        };
        let mut close = others.iter().filter(|other| is_close(&other.best));
        if let Some(rival) = self.rival.as_ref().filter(|rival| is_close(rival)) {
            let apart = (rival.clock.ahead - self.best.clock.ahead).abs();
            Some(format!("the photos fit nearly as well with the clock set {apart:.0} s differently"))
        } else if close.clone().any(|other| other.roll == self.roll && shares(&|pair| pair.1, &other.best)) {
            Some("another vehicle's pictures fit these photos nearly as well".into())
        } else if close.any(|other| other.vehicle == self.vehicle && shares(&|pair| pair.0, &other.best)) {
            Some("photos from another folder or camera fit nearly as well".into())
        } else {
            (self.best.score < CLEAR_LEAD).then(|| "one photo is too few to find the camera's clock by".into())
        }
    }
}

fn shots_by_vehicle(pictures: &[PictureRow], began: f64) -> Vec<(&str, Vec<Shot>)> {
    let mut fleet = std::collections::BTreeMap::<&str, Vec<Shot>>::new();
    for (row, picture) in pictures.iter().enumerate() {
        let (shots, time) = (fleet.entry(&picture.vehicle).or_default(), began + picture.t);
        match shots.last_mut().filter(|shot| shot.time == time) {
            Some(shot) => shot.rows.push(row),
            None => shots.push(Shot { time, rows: vec![row] }),
        }
    }
    fleet.into_iter().collect()
}

fn shot_times(shots: &[Shot]) -> Vec<f64> {
    shots.iter().map(|shot| shot.time).collect()
}

fn photo_times(photos: &[Photo]) -> Vec<f64> {
    photos.iter().map(|photo| photo.time).collect()
}

/// Removes the paired items from both lists.
fn take_pairs(pairs: &[(usize, usize)], shots: &mut Vec<Shot>, photos: &mut Vec<Photo>) -> Vec<(Shot, Photo)> {
    pairs.iter().rev().map(|&(shot, photo)| (shots.remove(shot), photos.remove(photo))).collect()
}
