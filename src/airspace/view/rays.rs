//! A view's outline, as found along rays over the ground from its target.

use std::f64::consts::TAU;

use super::{Stand, View};
use crate::geometry::{Vec2, Vec3, at_height};

pub const RAYS: usize = 24;
/// Each ray is sampled this often out to the range, and each end of its view is then halved in on this often.
const SAMPLES: u32 = 12;
const HALVINGS: u32 = 5;

pub fn along(ray: usize) -> Vec2 {
    let (sin, cos) = (TAU * ray as f64 / RAYS as f64).sin_cos();
    Vec2::new(cos, sin)
}

pub struct Rays<'r> {
    pub view: View<'r>,
    /// Each ray that has a view, with the nearest and furthest distance of it.
    spans: Vec<(Vec2, f64, f64)>,
}

impl<'r> View<'r> {
    /// None if the target cannot be seen from anywhere.
    pub fn rays(self) -> Option<Rays<'r>> {
        let is_round = self.horizon.is_none() && self.open_air >= self.optics.range;
        let all_round = is_round.then(|| self.span(Vec2::x()));
        let span = |way: Vec2| all_round.unwrap_or_else(|| self.span(way)).map(|(near, far)| (way, near, far));
        let spans: Vec<_> = (0..RAYS).map(along).filter_map(span).collect();
        (!spans.is_empty()).then_some(Rays { view: self, spans })
    }

    fn span(&self, way: Vec2) -> Option<(f64, f64)> {
        let sees = |distance: &f64| self.stand(self.target.xy() + way * *distance).is_some();
        let step = self.optics.range / f64::from(SAMPLES);
        let samples = (0..=SAMPLES).map(|i| f64::from(i) * step).chain(self.distances_on_axis());
        let (near, far) = samples.filter(sees).map(|at| (at, at)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))?;
        let edge = |mut inside: f64, mut outside: f64| {
            for _ in 0..HALVINGS {
                let middle = inside.midpoint(outside);
                if sees(&middle) { inside = middle } else { outside = middle }
            }
            inside
        };
        Some((if near > 0.0 { edge(near, (near - step).max(0.0)) } else { 0.0 }, edge(far, far + step)))
    }

    /// A narrow lens that cannot tilt sees from a ring so thin that even samples may step over it.
    fn distances_on_axis(&self) -> impl Iterator<Item = f64> {
        let lowest = self.optics.altitude.or(self.rules.heights_at(self.target.xy()).map(|(low, _)| low));
        let [least, most] = self.optics.angles;
        let distance = lowest.map(|z| (z - self.target.z) / least.midpoint(most).tan());
        distance.filter(|distance| (0.0..self.optics.range).contains(distance)).into_iter()
    }
}

impl Rays<'_> {
    /// About the radius of the widest level circle within the view.
    pub fn breadth(&self) -> f64 {
        let is_whole = self.spans.len() == RAYS;
        let breadth =
            |&(_, near, far): &(Vec2, f64, f64)| if is_whole && near == 0.0 { far } else { (far - near) / 2.0 };
        self.spans.iter().map(breadth).sum::<f64>() / self.spans.len() as f64
    }

    /// Places to look from: along the view's edges, but `inset` inside them where there is room, and between those.
    pub fn stands(&self, inset: f64) -> Vec<Stand> {
        let mut stands = Vec::new();
        for &(way, near, far) in &self.spans {
            let (middle, at) =
                (near.midpoint(far), |distance: f64| self.view.stand(self.view.target.xy() + way * distance));
            stands.extend(at((far - inset).max(middle)).or_else(|| at(far)));
            stands.extend(at(middle));
            stands.extend((near > 0.0).then(|| at((near + inset).min(middle))).flatten());
        }
        stands.extend(self.view.stand(self.view.target.xy()));
        stands
    }

    /// The view as a level disc, for estimates that know no route: a point in the airspace, and how far from there
    /// the target is still seen. A ring counts as filled, since no way to its middle misses it.
    pub fn disc(&self) -> Option<(Vec3, f64)> {
        let edge = |&(way, _, far): &(Vec2, f64, f64)| self.view.stand(self.view.target.xy() + way * far);
        let outline: Vec<Vec3> = self.spans.iter().filter_map(edge).map(|stand| stand.near(stand.low)).collect();
        let middle = outline.iter().sum::<Vec3>() / outline.len().max(1) as f64;
        let (rules, altitude) = (self.view.rules, self.view.optics.altitude);
        let allowed = rules.nearest_allowed(middle).map(|point| at_height(point.xy(), altitude.unwrap_or(point.z)));
        let is_flyable = |point: &Vec3| altitude.is_none_or(|altitude| rules.has_level(point.xy(), altitude));
        if let Some(point) = allowed.filter(is_flyable).filter(|_| outline.len() == RAYS) {
            let distances = outline.iter().map(|edge| (edge - point).xy().norm());
            return Some((point, distances.fold(f64::INFINITY, f64::min)));
        }
        let places = self.stands(self.breadth()).into_iter().map(|stand| stand.near(middle.z));
        let nearest = places.min_by(|a, b| (a - middle).norm().total_cmp(&(b - middle).norm()))?;
        Some((nearest, self.breadth()))
    }
}
