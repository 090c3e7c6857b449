use rand::{RngExt, SeedableRng};

use super::*;
use crate::mission::{self, Mission, TerrainSettings};
use crate::terrain::Terrain;

const RANGE: f64 = 80.0;

fn mission(airspace: &str) -> Mission {
    let text = format!("[airspace]\n{airspace}\n[[vehicles]]\nid = 'a'\n[[targets]]\nid = 't'\nposition = [0, 0, 0]");
    mission::parse(&text).unwrap()
}

fn camera(tilt: [f64; 2]) -> Camera {
    Camera { fov: [0.7, 0.5], tilt, pan: true, stabilised: true, slew_rate: 1.5 }
}

fn optics(camera: &Camera) -> Optics {
    Optics { range: RANGE, angles: camera.angles(camera.planned_share()), standoff: 0.0, altitude: None }
}

/// Ridges and gullies some 40 m deep, 150 m apart.
fn over_hills() -> Rules {
    let height = |cell: usize| {
        let (x, y) = ((cell % 81) as f32 * 10.0, (cell / 81) as f32 * 10.0);
        20.0 * (x / 24.0).sin() + 12.0 * (y / 31.0 + x / 90.0).cos()
    };
    let ground = Terrain::from_heights(Vec2::repeat(-400.0), 10.0, 81, (0..81 * 81).map(height).collect());
    let terrain = TerrainSettings { ground, clearance: 8.0, max_height: Some(70.0), files: Vec::new() };
    Rules::new(&Mission { terrain: Some(terrain), ..mission("") })
}

#[test]
fn every_stand_and_all_that_its_bounds_allow_sees_the_target() {
    let (rules, mut random) = (over_hills(), rand_pcg::Pcg64Mcg::seed_from_u64(1));
    let ground = rules.terrain().unwrap();
    let (mut allowed, mut hidden) = (0, 0);
    for tilt in [[-1.57, 0.0], [-0.5, -0.5], [-1.57, -1.57], [-0.8, 0.3]].into_iter().cycle().take(40) {
        let (camera, place) = (camera(tilt), Vec2::from_fn(|_, _| random.random_range(-200.0..200.0)));
        let target = at_height(place, ground.height_at(place).unwrap());
        let sees = |from: Vec3| {
            camera.frames(target - from, &camera.pointing(target - from, 0.0)) && !ground.hides(from, target)
        };
        let rays = View::new(&rules, target, optics(&camera)).rays().unwrap();
        for point in rays.stands(0.0).iter().flat_map(|stand| [stand.near(stand.low), stand.near(stand.high)]) {
            assert!(
                sees(point) && (point - target).norm() < RANGE + 1e-9 && rules.broken_at(point).is_none(),
                "{point}"
            );
            let bounds = rays.view.bounds(point);
            let holds = |d: Vec3| bounds.iter().all(|b| b.normal.dot(&d) - b.spread * d.xy().norm() + b.offset > -1e-6);
            assert!(holds(point - target), "{point} of {target}: {bounds:?}");
            let other = (point + Vec3::from_fn(|_, _| random.random_range(-40.0..40.0)) - target).cap_magnitude(RANGE);
            assert!(!holds(other) || sees(target + other), "{other} from {target}");
            allowed += usize::from(holds(other));
            hidden += usize::from(ground.hides(target + other, target));
        }
    }
    assert!(allowed > 300 && hidden > 300, "{allowed} allowed, {hidden} hidden");
}

#[test]
fn a_view_is_as_wide_as_its_range_or_its_frame_allows() {
    let rules = Rules::new(&mission("floor = 30\nceiling = 50\nmargin = 0"));
    let leeway = |tilt| View::new(&rules, Vec3::zeros(), optics(&camera(tilt))).rays().unwrap().disc().unwrap().1;
    assert!((leeway([-1.57, 0.0]) - (RANGE * RANGE - 900.0).sqrt()).abs() < 0.3);
    // Straight down, it is widest from the ceiling.
    assert!((leeway([-1.57, -1.57]) - 50.0 * 0.175f64.tan()).abs() < 0.3);
    assert!(View::new(&rules, Vec3::zeros(), optics(&camera([0.0, 0.0]))).rays().is_none());
}

#[test]
fn a_target_in_a_keep_out_is_seen_from_outside_and_a_narrow_lens_finds_its_ring() {
    let rules = Rules::new(&mission("floor = 30\nkeep_out = [{ center = [0, 0], radius = 40 }]"));
    let stands = View::new(&rules, Vec3::zeros(), optics(&camera([-1.57, 0.0]))).rays().unwrap().stands(5.0);
    assert!(stands.len() > 40 && stands.iter().all(|stand| stand.ground.norm() > 40.0));
    let narrow = Optics { altitude: Some(35.0), ..optics(&Camera { fov: [0.02; 2], ..camera([-0.61; 2]) }) };
    let stands = View::new(&rules, Vec3::zeros(), narrow).rays().unwrap().stands(0.0);
    assert!(stands.iter().all(|stand| (stand.ground.norm() - 50.1).abs() < 1.0));
}
