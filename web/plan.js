// The page that `swoop plan --plot` writes.

import { COLORS, airspacePoints, element, samplePlan, speedColor, vehicleColor } from "./draw.js";
import { addChart, addColumns, addHeader, addMap, addSection, pageData } from "./page.js";

/**
 * @typedef {object} Scene
 * @property {string} title
 * @property {string} subtitle
 * @property {import("./draw.js").Airspace} airspace
 * @property {number} v_max
 * @property {number} duration
 * @property {(import("./draw.js").VehiclePlan & {id: string})[]} vehicles
 * @property {{id: string, position: number[], trail: number[][], visited: boolean, share: number}[]} targets
 */

const scene = /** @type {Scene} */ (pageData());
const flights = scene.vehicles.map((plan, i) => ({ plan, label: plan.id, color: vehicleColor(i), ...samplePlan(plan) }));
addHeader(scene.title, scene.subtitle);

const pathSection = addSection(document.body, "Path", "Rings are the knots between steps; filled targets are visited. Speed: 0");
const ramp = element("span", "", "ramp");
ramp.style.background = `linear-gradient(to right, ${[0, 1, 2, 3].map((i) => speedColor(i / 3)).join()})`;
pathSection.querySelector("p")?.append(ramp, `${scene.v_max} m/s`);
const everything = [
  ...flights.flatMap(({ points }) => points),
  ...scene.targets.flatMap(({ position, trail }) => [position, ...trail]),
  ...airspacePoints(scene.airspace),
];
addMap(pathSection, everything, (map) => {
  map.airspace(scene.airspace);
  for (const { trail } of scene.targets) map.line(trail, { color: COLORS.target, width: 1, alpha: 0.6 });
  map.targets(scene.targets.map(({ id, position, visited, share }) => ({ position, label: id, share, hollow: !visited })));
  for (const { points, speeds, knots, label, color } of flights) {
    map.speedLine(points, speeds, scene.v_max);
    map.dots(knots, { radius: 2.2 });
    map.dots([knots[0]], { color, radius: 6 });
    // A team may share its start, so each arrow stands some way along its own path.
    const [here, next = here] = points.slice(Math.floor(points.length / 4));
    map.vehicle(here, { label, color, heading: Math.atan2(next[1] - here[1], next[0] - here[0]) });
  }
});

const span = { from: 0, to: scene.duration };
addChart(addSection(document.body, "Step lengths", "Each step holds its jerk for this long."), "s").show({
  ...span,
  zero: true,
  series: flights.map(({ plan, label, color }) => {
    let end = 0;
    const stairs = plan.steps.map(({ dt }) => ({ t: [end, (end += dt)], y: [dt, dt] }));
    return { label, color, t: stairs.flatMap(({ t }) => t), y: stairs.flatMap(({ y }) => y) };
  }),
});
const columns = addColumns();
addChart(addSection(columns, "Speed", ""), "m/s").show({
  ...span,
  zero: true,
  series: flights.map(({ label, color, times, speeds }) => ({ label, color, t: times, y: speeds })),
  limits: [{ label: "v_max", y: scene.v_max }],
});
addChart(addSection(columns, "Height", ""), "m").show({
  ...span,
  series: flights.map(({ label, color, times, points }) => ({ label, color, t: times, y: points.map((point) => point[2]) })),
});
