//! Where a camera looks from. Each target can be seen from many places, and the search is given the one that
//! makes the route shortest, as if the target were there. Only VT-MPC then has the whole view to choose from.

use super::{Agility, Pass, Spot};
use crate::airspace::{Bound, Rays, Stand, View};
use crate::geometry::{Vec3, nearest_share};
use crate::planner::vtmpc::Setting;
use crate::vocabulary::Camera;

/// A pass is estimated to lie up to this share of the view's breadth from its viewpoint.
const LEEWAY: f64 = 0.15;
/// A viewpoint lies at least this share of the breadth inside its view. One with a linger lies this many times as
/// deep as a straight linger needs, since most are flown in a turn.
const LEAST_INSET: f64 = 0.02;
const INSET_FOR_TURNS: f64 = 1.5;
/// Of two viewpoints on one line the nearer to the target wins: a metre from it costs this many of the route.
const NEARNESS: f64 = 0.02;
/// Rounds in which each viewpoint moves towards the line between its neighbours.
const STRAIGHTENINGS: usize = 2;

/// A target behind the viewpoint that stands for it.
pub struct Window {
    pub target: Spot,
    pub bounds: Vec<Bound>,
    /// About the radius of the widest level circle from which it is seen.
    pub breadth: f64,
}

struct Choice<'r> {
    rays: Rays<'r>,
    stands: Vec<Stand>,
}

/// Puts each spot at its viewpoint for a flight from `start` through `order`, and returns their windows: none for
/// one that cannot be seen. Without an order each is put in the middle of its view, and as wide as that.
pub fn place(
    setting: &Setting,
    camera: &Camera,
    start: &Pass,
    spots: &mut [Spot],
    order: &[usize],
) -> Vec<Option<Window>> {
    let agility = Agility::new(&setting.limits);
    let times = meeting_times(start, spots, order, agility.speed);
    let rays = |spot: &Spot, t: f64| {
        let optics = spot.watch.optics(camera, spot.radius, spot.standoff, setting.altitude);
        View::new(&setting.surroundings.rules, spot.track.position_at(t), optics).rays()
    };
    if order.is_empty() {
        let in_the_middle = |(spot, t): (&mut Spot, f64)| {
            let rays = rays(spot, t).or_else(|| later_times(spot, t).find_map(|t| rays(spot, t)))?;
            let (point, leeway) = rays.disc()?;
            Some(stand_in(spot, &rays, point, spot.watch.linger(&setting.sensor).leeway(leeway, agility.speed)))
        };
        return spots.iter_mut().zip(times).map(in_the_middle).collect();
    }
    let choice = |(spot, t): (&Spot, f64)| {
        let rays = rays(spot, t).or_else(|| later_times(spot, t).find_map(|t| rays(spot, t)))?;
        let breadth = rays.breadth();
        let depth = breadth - spot.watch.linger(&setting.sensor).leeway(breadth, agility.speed);
        let stands = rays.stands((INSET_FOR_TURNS * depth).max(LEAST_INSET * breadth));
        (!stands.is_empty()).then_some(Choice { rays, stands })
    };
    let choices: Vec<Option<Choice>> = spots.iter().zip(times).map(choice).collect();
    let (order, stops): (Vec<usize>, Vec<&Choice>) =
        order.iter().filter_map(|&spot| Some((spot, choices[spot].as_ref()?))).unzip();
    let line = shortest_line(start, &stops, &agility);
    let on_the_line = |(index, (spot, choice)): (usize, (&mut Spot, &Option<Choice>))| {
        let choice = choice.as_ref()?;
        let own = order.iter().position(|&stop| stop == index).map(|stop| line[stop + 1]);
        let point = own.or_else(|| choice.nearest_to(&line))?;
        Some(stand_in(spot, &choice.rays, point, LEEWAY * choice.rays.breadth()))
    };
    spots.iter_mut().zip(&choices).enumerate().map(on_the_line).collect()
}

fn stand_in(spot: &mut Spot, rays: &Rays, viewpoint: Vec3, leeway: f64) -> Window {
    let window = Window { target: spot.clone(), bounds: rays.view.bounds(viewpoint), breadth: rays.breadth() };
    spot.track.path.position += viewpoint - rays.view.target;
    (spot.radius, spot.standoff) = (leeway, 0.0);
    window
}

/// About when each spot is met.
fn meeting_times(start: &Pass, spots: &[Spot], order: &[usize], speed: f64) -> Vec<f64> {
    let meeting = |spot: &Spot, from: Vec3, t: f64| {
        t + ((spot.track.position_at(t) - from).norm() - spot.radius).max(0.0) / speed
    };
    let mut times: Vec<Option<f64>> = vec![None; spots.len()];
    let (mut from, mut t) = (start.position, start.t);
    for &index in order {
        t = meeting(&spots[index], from, t);
        times[index].get_or_insert(t);
        t += spots[index].watch.dwell;
        from = spots[index].track.position_at(t);
    }
    times.into_iter().zip(spots).map(|(t, spot)| t.unwrap_or_else(|| meeting(spot, start.position, start.t))).collect()
}

/// When else to look for a view of a target that moves, should it have none at `t`.
fn later_times(spot: &Spot, t: f64) -> impl Iterator<Item = f64> + use<> {
    const WAITS: [f64; 4] = [2.0, 5.0, 10.0, 20.0];
    WAITS[..if spot.track.path.is_static() { 0 } else { WAITS.len() }].iter().map(move |wait| t + wait)
}

/// Where the vehicle could stop, and then a viewpoint for each of `stops`: by dynamic programming over their stands.
fn shortest_line(start: &Pass, stops: &[&Choice], agility: &Agility) -> Vec<Vec3> {
    let first = start.position + start.velocity * (start.velocity.norm() / (2.0 * agility.acceleration));
    // For each stand: the least length to it, its viewpoint on that way, and the stand before it.
    let mut layers: Vec<Vec<(f64, Vec3, usize)>> = vec![vec![(0.0, first, 0)]];
    for Choice { rays, stands } in stops {
        let reach = |stand: &Stand| {
            let mut best = (f64::INFINITY, stand.near(first.z), 0);
            for (before, &(length, from, _)) in layers[layers.len() - 1].iter().enumerate() {
                let point = stand.near(from.z);
                let leg = (point - from).norm().max(agility.speed * agility.vertical_time(point.z - from.z));
                if length + leg < best.0 {
                    best = (length + leg, point, before);
                }
            }
            (best.0 + NEARNESS * (stand.ground - rays.view.target.xy()).norm(), best.1, best.2)
        };
        layers.push(stands.iter().map(reach).collect());
    }
    let ends = layers[stops.len()].iter().enumerate();
    let mut index = ends.min_by(|a, b| a.1.0.total_cmp(&b.1.0)).map_or(0, |(index, _)| index);
    let mut line = vec![first; layers.len()];
    for (point, layer) in line.iter_mut().zip(&layers).rev() {
        (_, *point, index) = layer[index];
    }
    for stop in (0..STRAIGHTENINGS).flat_map(|_| 1..stops.len()) {
        line[stop] = stops[stop - 1].straightened(line[stop - 1], line[stop], line[stop + 1]);
    }
    line
}

impl Choice<'_> {
    /// The place on the line between its neighbours that is nearest to `point`, if the view holds that as deeply.
    fn straightened(&self, before: Vec3, point: Vec3, after: Vec3) -> Vec3 {
        let (view, on_line) = (&self.rays.view, before.lerp(&after, nearest_share(before, after, point)));
        let is_as_deep = (on_line - view.target).xy().norm() <= (point - view.target).xy().norm();
        let stand = view.stand(on_line.xy()).filter(|_| is_as_deep).or_else(|| view.stand(point.xy()));
        stand.map_or(point, |stand| stand.near(on_line.z))
    }

    /// The viewpoint that adds least to the line, for a spot that is not on it.
    fn nearest_to(&self, line: &[Vec3]) -> Option<Vec3> {
        let detours = line.windows(2).flat_map(|leg| {
            self.stands.iter().map(move |stand| {
                let point = stand.near(leg[0].z.midpoint(leg[1].z));
                ((point - leg[0]).norm() + (leg[1] - point).norm() - (leg[1] - leg[0]).norm(), point)
            })
        });
        detours.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, point)| point)
    }
}
