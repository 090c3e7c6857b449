// Plans a short flight: `cargo run --release --example plan`.
#![allow(missing_docs)]

use swoop::{Mission, PlanOptions};

const MISSION: &str = r#"
budget = 15

[[vehicles]]
id = "uav1"
start = [0, 0, 10]

[[targets]]
id = "gate"
position = [12, 0, 10]
reward = 10

[[targets]]
id = "kite"
position = [0, 12, 12]
reward = 30
motion = { kind = "circle", radius = 4, speed = 1 }
"#;

fn main() -> Result<(), swoop::Error> {
    let mut options = PlanOptions::default();
    options.seed = 7;
    let plan = Mission::from_toml(MISSION)?.plan(&options)?;
    println!("reward {} in {:.1} s", plan.reward(), plan.duration());
    for visit in plan.visits() {
        if let Some(sample) = plan.sample(visit.vehicle, visit.t) {
            println!("{} passes {} after {:.1} s, at {:.1?}", visit.vehicle, visit.target, visit.t, sample.position);
        }
    }
    Ok(())
}
