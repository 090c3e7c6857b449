// Height over time: flown up to now, and planned from there on. Over terrain, with the ground below both.

import { TimeChart } from "../chart.js";
import { COLORS, element, samplePlan } from "../draw.js";
import { find } from "./dom.js";
import { TRAIL_SECONDS } from "./state.js";
import { featured } from "./vehicles.js";

/** @import { Chart, Series } from "../chart.js" */
/** @import { TerrainData } from "../relief.js" */
/** @import { Fix, LiveState } from "./state.js" */
/** @typedef {LiveState["fleet"][number]} Vehicle */

const SECONDS_AHEAD = 6;
/** A profile of the ground looks less far back and further ahead, and further still along a way home, s. */
const PROFILE = { behind: 15, ahead: 12, farAhead: 30 };
/** Metres that a chart covers at least, so that noise on the ground does not look like flight. */
const LEAST_SPAN = 4;

const panel = find("#altitude-panel");
/** @type {TimeChart[]} */
const charts = [];

/** @param {LiveState} liveState */
export function renderAltitude({ fleet, trails, mission }) {
  const terrain = mission?.terrain;
  const { floor, ceiling } = mission?.airspace ?? {};
  const trail = (/** @type {Vehicle} */ { id }) => trails.get(id) ?? [];
  if (terrain && fleet.length > 0) {
    // Each vehicle has other ground below it, and so a chart of its own.
    return showCharts(featured(fleet).map((vehicle) => profile(vehicle, trail(vehicle), terrain, [floor, ceiling])));
  }
  const now = Math.max(...fleet.map(({ t }) => t));
  const series = fleet.flatMap((vehicle) => flight(vehicle, trail(vehicle), now));
  const limits = Object.entries({ floor, ceiling }).flatMap(([label, y]) => (y == null ? [] : { label, y }));
  showCharts([{ series, limits, from: -TRAIL_SECONDS, to: SECONDS_AHEAD, zero: true, span: LEAST_SPAN }]);
}

/** @param {Chart[]} contents */
function showCharts(contents) {
  while (charts.length < contents.length) charts.push(new TimeChart(panel.appendChild(element("canvas")), { unit: "Up, m" }));
  charts.forEach((chart, i) => {
    chart.canvas.hidden = i >= contents.length;
    if (contents[i]) chart.show(contents[i]);
  });
}

/** @param {Vehicle} vehicle @param {Fix[]} trail @param {number} now @returns {Series[]} */
function flight({ id, t, color, plan, stale }, trail, now) {
  const flown = { label: id, color, t: trail.map(([then]) => then - now), y: trail.map(([, [, , up]]) => up) };
  if (!plan || stale) return [flown];
  const { times, points } = samplePlan(plan);
  return [flown, { color, style: "dots", t: times.map((ahead) => t + ahead - now), y: points.map(([, , up]) => up) }];
}

/**
 * @param {Vehicle} vehicle @param {Fix[]} trail @param {Omit<TerrainData, "relief">} terrain
 * @param {(number | null | undefined)[]} levels The floor and the ceiling. @returns {Chart}
 */
function profile(vehicle, trail, { clearance, max_height }, levels) {
  const behind = trail.map(([then, [, , up], agl]) => ({ t: then - vehicle.t, y: agl === null ? null : up - agl }));
  const ahead = vehicle.stale ? [] : (vehicle.ground ?? []).map(([t, y]) => ({ t, y }));
  const [t, y] = [[...behind, ...ahead].map(({ t }) => t), [...behind, ...ahead].map(({ y }) => y)];
  const [from, to] = [-PROFILE.behind, Math.max(...t) > PROFILE.ahead + SECONDS_AHEAD ? PROFILE.farAhead : PROFILE.ahead];
  /** @type {(t: number[], y: (number | null)[]) => Series} */
  const bound = (t, y) => ({ color: COLORS.danger, style: "bound", t, y });
  /** @type {Series[]} */
  const series = [
    { color: COLORS.ground, style: "ground", t, y },
    ...[clearance, max_height].flatMap((rise) => (rise === null ? [] : bound(t, y.map((low) => (low === null ? null : low + rise))))),
    ...levels.flatMap((level) => (level == null ? [] : bound([from, to], [level, level]))),
    ...flight(vehicle, trail, vehicle.t),
  ];
  series.push({ label: "limits", color: COLORS.danger, t: [], y: [] });
  return { series, from, to, span: LEAST_SPAN };
}
