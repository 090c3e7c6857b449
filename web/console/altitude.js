// Height over time: flown up to now, and planned from there on.

import { TimeChart, samplePlan } from "../draw.js";
import { find } from "./dom.js";
import { TRAIL_SECONDS } from "./state.js";

/** @import { Series } from "../draw.js" */
/** @import { LiveState } from "./state.js" */

const SECONDS_AHEAD = 6;

const chart = new TimeChart(/** @type {HTMLCanvasElement} */ (find("#altitude")), { unit: "Up, m" });

/** @param {LiveState} liveState */
export function renderAltitude({ fleet, trails, mission }) {
  const now = Math.max(...fleet.map(({ t }) => t));
  /** @type {Series[]} */
  const series = [];
  for (const { id, t, color, plan, stale } of fleet) {
    const trail = trails.get(id) ?? [];
    series.push({ label: id, color, t: trail.map(([then]) => then - now), y: trail.map(([, [, , up]]) => up) });
    if (plan && !stale) {
      const { times, points } = samplePlan(plan);
      series.push({ color, style: "dots", t: times.map((ahead) => t + ahead - now), y: points.map(([, , up]) => up) });
    }
  }
  const { floor, ceiling } = mission?.airspace ?? {};
  const limits = Object.entries({ floor, ceiling }).flatMap(([label, y]) => (y == null ? [] : { label, y }));
  chart.show({ series, limits, from: -TRAIL_SECONDS, to: SECONDS_AHEAD, zero: true });
}
