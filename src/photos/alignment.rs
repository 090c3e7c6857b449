//! Finds how far a camera's clock is off, from the rhythm of two lists of times: the log's shots and the photos.
//!
//! Every pair of a shot and a photo votes for the offset between them. The best-supported offsets are then
//! tried in earnest, by pairing the lists one to one and in order.

/// A photo this close to a shot, s, fits it: EXIF times may be in whole seconds, and a shutter's lag varies.
pub const TOLERANCE: f64 = 1.0;
/// Offsets further apart than this, s, are different answers.
const DISTINCT: f64 = 2.0 * TOLERANCE;
/// No more shots than this vote, which bounds the work on a full card.
const VOTERS: usize = 200;
const CANDIDATES: usize = 12;
/// Over a shorter time than this, s, a clock's drift is less than the rounding of its times.
const DRIFT_SPAN: f64 = 1200.0;
/// Cameras keep time better than this, s per s.
const MAX_DRIFT: f64 = 3e-4;

/// What the camera's clock reads at each of the log's times.
#[derive(Debug, Clone, Copy)]
pub struct CameraClock {
    /// It is `ahead` at the log's time `at`.
    pub ahead: f64,
    at: f64,
    drift: f64,
}

impl CameraClock {
    /// How much later a photo is stamped than one taken at the shot would be.
    pub fn error(self, shot: f64, photo: f64) -> f64 {
        photo - shot - self.ahead - self.drift * (shot - self.at)
    }

    /// The least-squares line through pairs of a shot's and a photo's time.
    fn fitted(pairs: &[(f64, f64)]) -> Option<Self> {
        let span = pairs.last()?.0 - pairs.first()?.0;
        let mean = |of: &dyn Fn(&(f64, f64)) -> f64| pairs.iter().map(of).sum::<f64>() / pairs.len() as f64;
        let (at, ahead) = (mean(&|(shot, _)| *shot), mean(&|(shot, photo)| photo - shot));
        let slope =
            mean(&|(shot, photo)| (shot - at) * (photo - shot - ahead)) / mean(&|(shot, _)| (shot - at).powi(2));
        Some(Self { ahead, at, drift: if span > DRIFT_SPAN { slope.clamp(-MAX_DRIFT, MAX_DRIFT) } else { 0.0 } })
    }
}

#[derive(Debug, Clone)]
pub struct Alignment {
    pub clock: CameraClock,
    /// Indices of a shot and of its photo, both rising.
    pub pairs: Vec<(usize, usize)>,
    /// Each pair counts 1 if it fits exactly, and down to 0 at the tolerance.
    pub score: f64,
}

/// The best alignment of two sorted lists, and the best with another offset, if there is one.
pub fn align(shots: &[f64], photos: &[f64]) -> Option<(Alignment, Option<Alignment>)> {
    let mut tried: Vec<_> =
        likely_offsets(shots, photos).into_iter().map(|ahead| settle(shots, photos, ahead)).collect();
    tried.sort_by(|a, b| b.score.total_cmp(&a.score));
    let mut tried = tried.into_iter();
    let best = tried.next()?;
    let is_other = |other: &Alignment| {
        other.pairs.iter().filter(|pair| best.pairs.binary_search(pair).is_ok()).count() * 2 < other.pairs.len()
    };
    let rival = tried.find(is_other);
    Some((best, rival))
}

fn likely_offsets(shots: &[f64], photos: &[f64]) -> Vec<f64> {
    // The shorter list votes: a few photos from a long flight could all belong to shots that a sample leaves out.
    let (few, many, sign) = if shots.len() <= photos.len() { (shots, photos, 1.0) } else { (photos, shots, -1.0) };
    let voters = few.iter().step_by(few.len().div_ceil(VOTERS).max(1));
    let mut votes: Vec<f64> = voters.flat_map(|one| many.iter().map(move |other| sign * (other - one))).collect();
    votes.sort_unstable_by(f64::total_cmp);
    let mut end = 0;
    let mut windows = Vec::with_capacity(votes.len());
    for (start, first) in votes.iter().enumerate() {
        end += votes[end..].iter().take_while(|vote| **vote <= first + TOLERANCE).count();
        windows.push((end - start, votes[(start + end) / 2]));
    }
    windows.sort_by_key(|&(support, _)| std::cmp::Reverse(support));
    let mut offsets: Vec<f64> = Vec::new();
    for (_, offset) in windows {
        if offsets.len() == CANDIDATES {
            break;
        }
        if offsets.iter().all(|taken| (taken - offset).abs() > DISTINCT) {
            offsets.push(offset);
        }
    }
    offsets
}

/// Pairs the lists and fits the clock to the pairs, in turn.
fn settle(shots: &[f64], photos: &[f64], ahead: f64) -> Alignment {
    const ROUNDS: usize = 3;
    let mut alignment = pair(shots, photos, CameraClock { ahead, at: 0.0, drift: 0.0 }, TOLERANCE);
    for _ in 0..ROUNDS {
        let times: Vec<_> = alignment.pairs.iter().map(|&(shot, photo)| (shots[shot], photos[photo])).collect();
        let Some(clock) = CameraClock::fitted(&times) else { break };
        alignment = pair(shots, photos, clock, TOLERANCE);
    }
    alignment
}

/// The pairing in order, with errors below `reach`, that scores highest.
pub fn pair(shots: &[f64], photos: &[f64], clock: CameraClock, reach: f64) -> Alignment {
    // Each link is a pair and the link before it. `best[n]` is the score and the last link of the best
    // chain that uses only the first `n` photos, and the shots so far.
    let mut links: Vec<((usize, usize), Option<usize>)> = Vec::new();
    let mut best: Vec<(f64, Option<usize>)> = vec![(0.0, None)];
    for (shot, &time) in shots.iter().enumerate() {
        let first = photos.partition_point(|&photo| clock.error(time, photo) <= -reach);
        let end = photos.partition_point(|&photo| clock.error(time, photo) < reach);
        best.resize(best.len().max(end + 1), best[best.len() - 1]);
        for photo in (first..end).rev() {
            let (score, before) = best[photo];
            let score = score + 1.0 - (clock.error(time, photos[photo]) / reach).powi(2);
            if score > best[photo + 1].0 {
                best[photo + 1] = (score, Some(links.len()));
                links.push(((shot, photo), before));
            }
        }
        for count in first + 1..=end {
            if best[count - 1].0 > best[count].0 {
                best[count] = best[count - 1];
            }
        }
    }
    let (score, last) = best[best.len() - 1];
    let mut pairs: Vec<_> = std::iter::successors(last, |&link| links[link].1).map(|link| links[link].0).collect();
    pairs.reverse();
    Alignment { clock, pairs, score }
}
