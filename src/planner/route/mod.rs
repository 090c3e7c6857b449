//! The route search: which targets to pass, in what order, when and how fast.
//!
//! Orders are proposed with [`rough`] times, which cost nanoseconds a leg. The promising ones get
//! pass velocities and times from [`timing`]. [`tour`] adapts the patrol's next stretch in flight, and
//! [`orienteering`] searches offline; [`guess`] turns either's route into a problem for VT-MPC.

mod contour;
mod edit;
pub mod guess;
mod leg;
mod lingers;
pub mod orienteering;
mod rough;
mod scene;
mod stretch;
pub mod timing;
pub mod tour;
mod viewpoints;
mod way;
mod ways;

use serde::{Deserialize, Serialize};

use crate::geometry::Vec3;
pub use edit::tolerance;
pub use leg::Agility;
pub use lingers::USUAL_TURN;
pub use scene::Scene;
pub use stretch::{Course, Spot, Stretch};
pub use way::Way;
pub use ways::Bends;

pub type Random = rand_pcg::Pcg64Mcg;

/// One stop of a route.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Pass {
    pub spot: usize,
    pub t: f64,
    pub position: Vec3,
    pub velocity: Vec3,
    /// From the spot's aim point to `position`.
    offset: Vec3,
    /// The spots before and after it when its velocity was chosen.
    fitted_between: Option<[usize; 2]>,
    /// A solved plan makes this pass and all before it, so it is flyable whatever the estimates say.
    pub solved: bool,
}

impl Pass {
    pub fn unfitted(spot: usize) -> Self {
        let zero = Vec3::zeros();
        Self {
            spot,
            t: f64::INFINITY,
            position: zero,
            velocity: zero,
            offset: zero,
            fitted_between: None,
            solved: false,
        }
    }

    /// The same pass where spots are numbered anew.
    pub fn renumbered(self, spot: usize) -> Self {
        Self { spot, fitted_between: None, ..self }
    }
}

/// Passes for `order` that keep what is known from `known`.
pub fn passes_for<'k>(order: &[usize], known: impl Iterator<Item = &'k Pass> + Clone) -> Vec<Pass> {
    let mut passes: Vec<Pass> =
        known.clone().zip(order).take_while(|(pass, spot)| pass.spot == **spot).map(|(pass, _)| *pass).collect();
    let earlier = |&spot: &usize| {
        known
            .clone()
            .find(|pass| pass.spot == spot)
            .map_or(Pass::unfitted(spot), |pass| Pass { solved: false, ..*pass })
    };
    passes.extend(order[passes.len()..].iter().map(earlier));
    passes
}
