use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::*;

const SIDE: usize = 150;
/// No slope of `rough` is steeper.
const STEEPEST: f64 = 1.7;

/// Rough ground on oblong cells that are turned and bent against the frame, from about -400 to 400 m.
fn rough(random: &mut Pcg64Mcg) -> Terrain {
    let exact = |p: Vec2| Some(Vec2::new((p.x + 0.2 * p.y + 1e-5 * p.x * p.y) / 7.0, (0.2 * p.x - p.y) / 9.0));
    let (warp, miss) = Warp::fit(Vec2::zeros(), 500.0, exact).unwrap();
    assert!(miss < 1e-9);
    let heights = (0..SIDE * SIDE).map(|index| random.random_range(0.0..8.0) + (index % SIDE) as f32).collect();
    Terrain::new(warp, Grid { first: [-75, -75], columns: SIDE, heights })
}

fn within(random: &mut Pcg64Mcg, center: Vec2, radius: f64) -> Vec2 {
    let (sin, cos) = random.random_range(0.0..std::f64::consts::TAU).sin_cos();
    center + Vec2::new(cos, sin) * radius * random.random_range(0.0..2.0_f64).min(1.0)
}

#[test]
fn the_ground_is_bilinear_and_ends_at_voids_and_edges() {
    let ground = Terrain::from_heights(Vec2::new(100.0, 200.0), 10.0, 3, vec![0.0, 4.0, f32::NAN, 8.0, 20.0, 1.0]);
    assert_eq!((ground.height(100.0, 210.0), ground.height(105.0, 205.0)), (Some(8.0), Some(8.0)));
    assert_eq!(ground.gradient(100.0, 200.0), Some(Vec2::new(0.4, 0.8)));
    assert_eq!(ground.extent(), (Vec2::new(100.0, 200.0), Vec2::new(120.0, 210.0)));
    assert_eq!((ground.cell_size(), ground.range()), (10.0, Some((0.0, 20.0))));
    for (x, y, cause) in [(111.0, 209.0, "void"), (99.9, 205.0, "edge"), (f64::NAN, 205.0, "edge"), (1e30, 0.0, "edge")]
    {
        assert_eq!(ground.height(x, y), None);
        assert!(ground.why_unknown(Vec2::new(x, y)).contains(cause));
    }
    assert_eq!((ground.span(108.0, 205.0, 3.0), ground.span(102.0, 205.0, 3.0)), (None, None));
    assert_eq!(Terrain::default().span(0.0, 0.0, 0.0), None);
}

#[test]
fn bounds_hold_over_discs_of_every_size_and_close_in_on_a_point() {
    let random = &mut Pcg64Mcg::seed_from_u64(1);
    let ground = rough(random);
    for radius in [0.0, 0.01, 3.0, 20.0, 70.0, 250.0].repeat(20) {
        let center = within(random, Vec2::zeros(), 100.0);
        let (lowest, highest) = ground.span(center.x, center.y, radius).unwrap();
        assert!(highest - lowest <= 4.0 * STEEPEST * radius + 1e-9, "{radius}: {lowest} to {highest}");
        for _ in 0..100 {
            let p = within(random, center, radius);
            assert!((lowest - 1e-9..=highest + 1e-9).contains(&ground.height_at(p).unwrap()));
            assert!(ground.gradient(p.x, p.y).unwrap().norm() <= STEEPEST);
        }
    }
}

#[test]
fn one_void_makes_a_wide_disc_unknown() {
    let mut heights = vec![0.0; SIDE * SIDE];
    heights[30 * SIDE + 30] = f32::NAN;
    let ground = Terrain::from_heights(Vec2::zeros(), 1.0, SIDE, heights);
    assert_eq!((ground.span(60.0, 60.0, 45.0), ground.span(100.0, 100.0, 45.0)), (None, Some((0.0, 0.0))));
}

#[test]
fn a_line_is_hidden_exactly_when_it_dips_into_the_ground() {
    let random = &mut Pcg64Mcg::seed_from_u64(2);
    let ground = rough(random);
    let mut hidden = 0;
    for _ in 0..100 {
        let [from, to] = [(); 2].map(|()| {
            let p = within(random, Vec2::zeros(), 30.0);
            p.push(ground.height_at(p).unwrap() + random.random_range(0.0..5.0))
        });
        let line = (0..=1000).map(|step| from.lerp(&to, f64::from(step) / 1000.0));
        let room = line.map(|p| p.z - ground.height_at(p.xy()).unwrap()).fold(f64::INFINITY, f64::min);
        assert!((ground.least_room(from, to).unwrap() - room).abs() < 0.04);
        hidden += usize::from(ground.hides(from, to));
    }
    assert!((20..80).contains(&hidden), "{hidden}");
    assert!(ground.hides(Vec3::new(0.0, 0.0, 900.0), Vec3::new(1000.0, 0.0, 900.0)));
    assert!(!ground.hides(Vec3::new(0.0, 0.0, 900.0), Vec3::new(0.0, 0.0, -900.0)));
}

#[test]
fn it_is_the_same_in_another_process() {
    let ground = rough(&mut Pcg64Mcg::seed_from_u64(3));
    let received: Terrain = postcard::from_bytes(&postcard::to_allocvec(&ground).unwrap()).unwrap();
    assert_eq!(received, ground);
    assert_eq!(received.span(40.0, -90.0, 150.0).unwrap(), ground.span(40.0, -90.0, 150.0).unwrap());
}

#[test]
fn the_fingerprint_tells_a_changed_height_and_a_changed_place() {
    let with =
        |east, last| Terrain::from_heights(Vec2::new(east, 0.0), 5.0, 2, vec![1.0, 2.0, 3.0, last]).fingerprint();
    assert_eq!(with(0.0, 4.0), with(1e-9, 4.0));
    assert!(with(0.0, 4.0) != with(0.0, 4.01) && with(0.0, 4.0) != with(0.1, 4.0));
}
