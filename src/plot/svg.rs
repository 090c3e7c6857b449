//! The plot of a plan as a still picture. Documents and viewers run no scripts, so web/draw.js cannot draw it.

use super::plan::Scene;
use super::rounded;
use crate::geometry::{Vec2, Vec3};
use crate::mission::Zone;
use crate::trajectory::{State, Trajectory};

const WIDTH: f64 = 900.0;
const MARGIN: f64 = 60.0;
const MAP_TOP: f64 = 100.0;
const MAP_HEIGHT: f64 = 560.0;
const CHART_HEIGHT: f64 = 110.0;
/// The palettes of web/draw.js.
const SPEED_RAMP: [[f64; 3]; 4] = [[250., 200., 60.], [235., 110., 50.], [175., 40., 110.], [50., 20., 120.]];
const VEHICLE_COLORS: [&str; 4] = ["#0061c2", "#c8480a", "#00805a", "#9a32b5"];
const STYLE: &str = "text{font:12px system-ui,sans-serif;fill:#16202a;stroke:#fff;stroke-width:3;paint-order:stroke} \
    .title{font-size:20px;font-weight:600} \
    .end{text-anchor:end} .middle{text-anchor:middle} polyline{fill:none;stroke-linecap:round;stroke-linejoin:round} \
    .grid{stroke:#e2e7ec} .trail{stroke:#e09a00;stroke-opacity:.6} .knot{fill:#fff;stroke:#16202a} \
    .visited{fill:#e09a00;fill-opacity:.8;stroke:#16202a} .missed{fill:#fff;stroke:#55616e} \
    .fence{fill:none;stroke:#c4192b;stroke-dasharray:8 5} .keep-out{fill:#c4192b;fill-opacity:.14;stroke:#c4192b}";

pub fn draw(scene: &Scene) -> String {
    let trajectories: Vec<_> = scene.vehicles.iter().map(|vehicle| vehicle.trajectory(0.0)).collect();
    let mut svg = Svg(String::new());
    svg.text(Vec2::new(MARGIN, 34.0), "title", scene.title);
    svg.text(Vec2::new(MARGIN, 56.0), "", &scene.subtitle);
    speed_legend(&mut svg, scene.v_max);
    let chart_top = map(&mut svg, scene, &trajectories) + 70.0;
    step_lengths(&mut svg, scene, &trajectories, chart_top);
    let height = (chart_top + CHART_HEIGHT + 40.0).ceil();
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{WIDTH}\" height=\"{height}\" viewBox=\"0 0 {WIDTH} {height}\">\n\
         <style>{STYLE}</style>\n<rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n{}</svg>\n",
        svg.0
    )
}

/// Gives the map's lower edge.
fn map(svg: &mut Svg, scene: &Scene, trajectories: &[Trajectory]) -> f64 {
    let paths: Vec<_> = trajectories.iter().map(sampled).collect();
    let mut extent: Vec<Vec2> = paths.iter().flatten().map(|state| state.position.xy()).collect();
    extent.extend(scene.targets.iter().flat_map(|target| target.trail.iter().chain([&target.position])).map(Vec3::xy));
    extent.extend(scene.airspace.fence.iter().flatten());
    for zone in &scene.airspace.keep_out {
        match zone {
            Zone::Circle { center, radius } => extent.extend([center.add_scalar(-radius), center.add_scalar(*radius)]),
            Zone::Polygon(corners) => extent.extend(corners),
        }
    }
    let low = extent.iter().copied().reduce(|a, b| a.inf(&b)).unwrap_or_default();
    let high = extent.iter().copied().reduce(|a, b| a.sup(&b)).unwrap_or_default();
    let size = (high - low).add_scalar(0.1 * (high - low).max().max(2.0));
    let scale = ((WIDTH - 2.0 * MARGIN) / size.x).min(MAP_HEIGHT / size.y);
    let half = Vec2::new((WIDTH / 2.0 - MARGIN) / scale, size.y / 2.0);
    let (low, high) = ((low + high) / 2.0 - half, (low + high) / 2.0 + half);
    let at = |p: Vec2| Vec2::new(MARGIN + (p.x - low.x) * scale, MAP_TOP + (high.y - p.y) * scale);

    let step = round_step(60.0 / scale);
    for east in ticks(low.x, high.x, step) {
        svg.line([low.y, high.y].map(|north| at(Vec2::new(east, north))), "class=\"grid\"");
        svg.text(at(Vec2::new(east, low.y)) + Vec2::y() * 16.0, "middle", &east.to_string());
    }
    for north in ticks(low.y, high.y, step) {
        svg.line([low.x, high.x].map(|east| at(Vec2::new(east, north))), "class=\"grid\"");
        svg.text(at(Vec2::new(low.x, north)) + Vec2::new(-6.0, 4.0), "end", &north.to_string());
    }
    svg.text(Vec2::new(MARGIN, MAP_TOP - 8.0), "", "↑ north, m");
    svg.text(Vec2::new(WIDTH - MARGIN, at(low).y + 32.0), "end", "east, m →");

    if let Some(fence) = &scene.airspace.fence {
        svg.shape("polygon", fence.iter().copied().map(at), "class=\"fence\"");
    }
    for zone in &scene.airspace.keep_out {
        match zone {
            Zone::Circle { center, radius } => svg.circle(at(*center), radius * scale, "keep-out"),
            Zone::Polygon(corners) => svg.shape("polygon", corners.iter().copied().map(at), "class=\"keep-out\""),
        }
    }
    let radius = |share: f64| 4.0 + 10.0 * share.sqrt();
    for target in &scene.targets {
        if !target.trail.is_empty() {
            svg.line(target.trail.iter().map(|point| at(point.xy())), "class=\"trail\"");
        }
        svg.circle(at(target.position.xy()), radius(target.share), if target.visited { "visited" } else { "missed" });
    }
    for pair in paths.iter().flat_map(|path| path.windows(2)) {
        let color = speed_color((pair[0].velocity.norm() + pair[1].velocity.norm()) / 2.0 / scene.v_max);
        svg.line(pair.iter().map(|state| at(state.position.xy())), &format!("stroke=\"{color}\" stroke-width=\"4\""));
    }
    for (_, knot) in trajectories.iter().flat_map(Trajectory::knots) {
        svg.circle(at(knot.position.xy()), 2.2, "knot");
    }
    for target in scene.targets.iter().filter(|target| target.visited) {
        svg.text(at(target.position.xy()) + Vec2::new(radius(target.share) + 4.0, 4.0), "", target.id);
    }
    for trajectory in trajectories {
        svg.text(at(trajectory.start().position.xy()) + Vec2::new(-7.0, -5.0), "end", "start");
    }
    at(low).y
}

fn step_lengths(svg: &mut Svg, scene: &Scene, trajectories: &[Trajectory], top: f64) {
    let longest = trajectories.iter().flat_map(Trajectory::steps).map(|step| step.dt).fold(0.01, f64::max) * 1.1;
    let duration = scene.duration.max(0.01);
    let at = |t: f64, dt: f64| {
        Vec2::new(MARGIN + t / duration * (WIDTH - 2.0 * MARGIN), top + CHART_HEIGHT * (1.0 - dt / longest))
    };
    svg.text(Vec2::new(MARGIN, top - 10.0), "", "Step length, s");
    for dt in ticks(0.0, longest, round_step(longest / 5.0)) {
        svg.line([at(0.0, dt), at(duration, dt)], "class=\"grid\"");
        svg.text(at(0.0, dt) + Vec2::new(-6.0, 4.0), "end", &dt.to_string());
    }
    for t in ticks(0.0, duration, round_step(duration / 12.0)) {
        svg.text(at(t, 0.0) + Vec2::y() * 20.0, "middle", &format!("{t} s"));
    }
    for ((trajectory, vehicle), color) in trajectories.iter().zip(scene.vehicles).zip(VEHICLE_COLORS.iter().cycle()) {
        let steps = trajectory.knots().iter().zip(trajectory.steps());
        let stairs = steps.flat_map(|((t, _), step)| [at(*t, step.dt), at(t + step.dt, step.dt)]);
        svg.line(stairs, &format!("stroke=\"{color}\" stroke-width=\"1.5\""));
        for visit in &vehicle.visits {
            svg.circle(at(visit.t, 0.0), 3.0, "visited");
        }
    }
}

fn speed_legend(svg: &mut Svg, v_max: f64) {
    let at = |share: f64| Vec2::new(WIDTH - MARGIN - 160.0 * (1.0 - share), 52.0);
    for share in (0..40).map(|part| f64::from(part) / 40.0) {
        svg.line([at(share), at(share + 0.025)], &format!("stroke=\"{}\" stroke-width=\"8\"", speed_color(share)));
    }
    svg.text(at(0.0) - Vec2::y() * 12.0, "", "0");
    svg.text(at(1.0) - Vec2::y() * 12.0, "end", &format!("{} m/s", rounded(v_max, 2)));
}

/// About every tenth of a second.
fn sampled(trajectory: &Trajectory) -> Vec<State> {
    let within_steps = trajectory.knots().iter().zip(trajectory.steps()).flat_map(|((_, knot), step)| {
        let parts = (step.dt / 0.1).ceil().clamp(1.0, 50.0);
        (0..parts as u32).map(move |part| knot.advanced(step, step.dt * f64::from(part) / parts))
    });
    within_steps.chain([*trajectory.end()]).collect()
}

fn speed_color(share: f64) -> String {
    let at = share.clamp(0.0, 1.0) * (SPEED_RAMP.len() - 1) as f64;
    let index = (at as usize).min(SPEED_RAMP.len() - 2);
    let color = Vec3::from(SPEED_RAMP[index]).lerp(&SPEED_RAMP[index + 1].into(), at - index as f64);
    format!("#{:02x}{:02x}{:02x}", color.x as u8, color.y as u8, color.z as u8)
}

/// The least of 1, 2 or 5 times a power of ten that is at least `size`.
fn round_step(size: f64) -> f64 {
    let power = 10f64.powf(size.log10().floor());
    power * [1.0, 2.0, 5.0].into_iter().find(|factor| factor * power >= size).unwrap_or(10.0)
}

fn ticks(low: f64, high: f64, step: f64) -> impl Iterator<Item = f64> {
    ((low / step).ceil() as i64..=(high / step).floor() as i64).take(100).map(move |n| rounded(n as f64 * step, 6))
}

struct Svg(String);

impl Svg {
    fn shape(&mut self, name: &str, points: impl IntoIterator<Item = Vec2>, attributes: &str) {
        let points: Vec<_> = points.into_iter().map(|p| format!("{:.1},{:.1}", p.x, p.y)).collect();
        self.0 += &format!("<{name} points=\"{}\" {attributes}/>\n", points.join(" "));
    }

    fn line(&mut self, points: impl IntoIterator<Item = Vec2>, attributes: &str) {
        self.shape("polyline", points, attributes);
    }

    fn circle(&mut self, at: Vec2, radius: f64, class: &str) {
        self.0 += &format!("<circle cx=\"{:.1}\" cy=\"{:.1}\" r=\"{radius:.1}\" class=\"{class}\"/>\n", at.x, at.y);
    }

    fn text(&mut self, at: Vec2, class: &str, text: &str) {
        let text = text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace(char::is_control, " ");
        self.0 += &format!("<text x=\"{:.1}\" y=\"{:.1}\" class=\"{class}\">{text}</text>\n", at.x, at.y);
    }
}
