// The page that `swoop log report` writes.

import { Backdrop } from "./backdrop.js";
import { footprint } from "./camera.js";
import { COLORS, airspacePoints, element, vehicleColor } from "./draw.js";
import { Gallery } from "./gallery.js";
import { addChart, addColumns, addHeader, addMap, addSection, pageData } from "./page.js";

/** @typedef {import("./chart.js").Series} Series */
/**
 * @typedef {object} Vehicle
 * @property {string} id
 * @property {number[][]} limits `[t, v_max, a_max, climb_max, descent_max]`; the last two may be null.
 * @property {number[][]} track The columns of `TRACK`; those of the plan are null while none is flown.
 * @property {number[][]} heights The columns of `HEIGHTS`, in a run with terrain or with limits on the vertical speed.
 * @property {number[][]} solves `[t, ms, accepted]`
 * @property {number[][]} steps `[t, length]`
 */
/**
 * @typedef {object} Report
 * @property {string} mission
 * @property {number} run
 * @property {string} outcome
 * @property {string} started_at
 * @property {number} end
 * @property {[string, string][]} figures
 * @property {Record<string, string | number>[]} tracking
 * @property {Record<string, string | number | null>[]} revisits
 * @property {import("./draw.js").Airspace} airspace
 * @property {number} sensor_radius
 * @property {import("./camera.js").Camera | null} camera
 * @property {import("./geo.js").Geo | null} origin
 * @property {import("./relief.js").TerrainData | null} terrain
 * @property {import("./imagery.js").ImageryData | null} imagery
 * @property {import("./gallery.js").Pictures} pictures
 * @property {number} deadline_ms
 * @property {Vehicle[]} vehicles
 * @property {{id: string, position: number[], trail: number[][], reward: number[][], demands: (number | null)[]}[]} targets
 *   `demands` is `[max_wait, dwell, pass_speed]`.
 * @property {number[][]} total_reward
 * @property {[number, string | null, string, string][]} events `[t, vehicle, kind, detail]`
 * @property {number} events_left_out
 */

const TRACK = { east: 1, north: 2, up: 3, planEast: 4, planNorth: 5, error: 6, speed: 9, planSpeed: 10, planAcceleration: 11 };
const HEIGHTS = { ground: 1, aboveGround: 2, planClimb: 3 };
const HOVER_RADIUS = 0.5;

const report = /** @type {Report} */ (pageData());
const fleet = report.vehicles.map((vehicle, i) => ({ ...vehicle, color: vehicleColor(i), track: withGaps(vehicle.track), heights: withGaps(vehicle.heights) }));
const runEnd = Math.max(Math.ceil(report.end), 1);
/** What the controls select. An empty name means all. */
const view = { from: 0, to: runEnd, vehicle: "", target: "" };
/** @type {(() => void)[]} */
const updates = [];

const shownVehicles = () => fleet.filter(({ id }) => !view.vehicle || id === view.vehicle);
const inView = (/** @type {number} */ t) => t >= view.from && t <= view.to;

/** Puts an empty row where telemetry was missing, so that lines break there. @param {number[][]} track */
function withGaps(track) {
  const intervals = track.slice(1).map(([t], i) => t - track[i][0]);
  const longest = Math.max(1, 3 * ([...intervals].sort((a, b) => a - b)[intervals.length >> 1] ?? 0));
  return track.flatMap((row, i) => (intervals[i] > longest ? [row, [row[0]]] : [row]));
}

/** One column of rows that begin with their time. @param {number[][]} rows @param {number} column */
function overTime(rows, column) {
  return { t: rows.map(([t]) => t), y: rows.map((row) => row[column] ?? null) };
}

/**
 * A chart that follows the controls.
 * @param {HTMLElement} section @param {string} unit @param {() => import("./chart.js").Chart} content @param {string} [className]
 */
function liveChart(section, unit, content, className) {
  const chart = addChart(section, unit, className);
  updates.push(() => chart.show({ from: view.from, to: view.to, zero: true, ...content() }));
}

/** One column of each shown vehicle's track. @param {number} column @returns {Series[]} */
function trackSeries(column) {
  return shownVehicles().map(({ id, color, track }) => ({ label: id, color, ...overTime(track, column) }));
}

/** One column of each shown vehicle's heights. @param {number} column @returns {Series[]} */
function heightSeries(column) {
  return shownVehicles().map(({ id, color, heights }) => ({ label: id, color, ...overTime(heights, column) }));
}

/** A line for each of these that is set. @param {Record<string, number | null | undefined>} limits */
function fixedLines(limits) {
  return Object.entries(limits).flatMap(([label, y]) => (typeof y === "number" ? { label, y } : []));
}

/** The limits that the shown vehicles had during the time shown. @param {string} name @param {number} column */
function limitLines(name, column, sign = 1) {
  const inForce = shownVehicles().flatMap(({ limits }) =>
    limits.filter(([t], i) => t <= view.to && (limits[i + 1]?.[0] ?? Infinity) > view.from),
  );
  return [...new Set(inForce.map((row) => row[column]))].flatMap((y) => (y === null ? [] : { label: `${name} ${y}`, y: sign * y }));
}

/**
 * A table that follows the controls. A heading comes with its column's decimals if that holds numbers.
 * @param {HTMLElement} section @param {[string, number?][]} headings @param {() => (string | number | null)[][]} rows
 */
function liveTable(section, headings, rows) {
  const table = section.appendChild(element("div", "", "scroll")).appendChild(element("table"));
  const line = (/** @type {"th" | "td"} */ tag, /** @type {(string | number | null)[]} */ cells) => {
    const row = element("tr");
    headings.forEach(([, decimals], i) => {
      const cell = cells[i] ?? "–";
      row.append(element(tag, typeof cell === "number" ? cell.toFixed(decimals) : cell, decimals === undefined ? "" : "number"));
    });
    return row;
  };
  const head = line("th", headings.map(([heading]) => heading));
  updates.push(() => table.replaceChildren(head, ...rows().map((cells) => line("td", cells))));
}

function addFigures() {
  const began = `${report.started_at.slice(0, 19).replace("T", " ")} UTC`;
  const ordinary = ["completed", "stopped"].includes(report.outcome);
  addHeader(report.mission, `Run ${report.run} · ${began} · `).append(element("span", report.outcome, ordinary ? "" : "alert"));
  const list = document.body.appendChild(element("section")).appendChild(element("dl"));
  for (const [name, text] of report.figures) list.append(element("dt", name), element("dd", text));
}

function addControls() {
  const bar = document.body.appendChild(element("nav"));
  const choice = (/** @type {string} */ name, /** @type {"vehicle" | "target"} */ key, /** @type {{id: string}[]} */ items) => {
    const select = bar.appendChild(element("label", name)).appendChild(element("select"));
    select.append(new Option("all", ""), ...items.map(({ id }) => new Option(id, id)));
    select.addEventListener("change", () => update({ [key]: select.value }));
    updates.push(() => (select.value = view[key]));
  };
  const slider = (/** @type {string} */ name, /** @type {"from" | "to"} */ key, /** @type {(t: number) => object} */ moved) => {
    const [input, output] = [Object.assign(element("input"), { type: "range", max: String(runEnd) }), element("output")];
    bar.appendChild(element("label", name)).append(input, output);
    input.addEventListener("input", () => update(moved(input.valueAsNumber)));
    updates.push(() => ([input.value, output.value] = [String(view[key]), `${view[key]} s`]));
  };
  if (fleet.length > 1) choice("Vehicle", "vehicle", fleet);
  choice("Target", "target", report.targets);
  slider("From", "from", (t) => ({ from: Math.min(t, runEnd - 1), to: Math.min(Math.max(view.to, t + 1), runEnd) }));
  slider("To", "to", (t) => ({ to: Math.max(t, 1), from: Math.max(Math.min(view.from, t - 1), 0) }));
}

/** @param {Partial<typeof view>} change */
function update(change) {
  Object.assign(view, change);
  for (const refresh of updates) refresh();
}

function addPaths() {
  const rings = report.pictures.list.length > 0 ? " Rings are where pictures were taken; click a target for what they show." : "";
  const section = addSection(document.body, "Paths", `Flown in colour, planned as a thin dark line. A target's size is its mean reward.${rings}`);
  const path = (/** @type {number[][]} */ rows, /** @type {number} */ east) =>
    rows.map((row) => (typeof row[east] === "number" ? [row[east], row[east + 1]] : null));
  const everything = [
    ...fleet.flatMap(({ track }) => path(track, TRACK.east).filter((point) => point !== null)),
    ...report.targets.flatMap(({ position, trail }) => [position, ...trail]),
    ...airspacePoints(report.airspace),
  ];
  const meanReward = new Map(report.revisits.map((row) => [row.target, Number(row.mean_reward)]));
  const greatest = Math.max(1e-9, ...meanReward.values());
  const backdrop = new Backdrop();
  const map = addMap(section, everything, (layers) => {
    layers.airspace(report.airspace);
    for (const { trail } of report.targets) layers.line(trail, { color: COLORS.target, width: 1, alpha: 0.7 });
    const range = report.camera ? 0 : report.sensor_radius;
    const share = (/** @type {string} */ id) => (meanReward.get(id) ?? 0) / greatest / 2;
    layers.targets(report.targets.map(({ id, position }) => ({ position, label: id, share: share(id), range, selected: id === view.target })));
    for (const { track, color } of shownVehicles()) {
      const rows = track.filter(([t]) => inView(t));
      if (backdrop.hasImagery) layers.line(path(rows, TRACK.east), { color: COLORS.paper, width: 4.5, alpha: 0.8 });
      layers.line(path(rows, TRACK.east), { color, width: 3, alpha: 0.55 });
      layers.line(path(rows, TRACK.planEast), { width: 0.6, alpha: 0.8 });
    }
    drawPictures(layers, backdrop);
    for (const { id, track, color } of shownVehicles()) {
      const [last, ...earlier] = path(track.filter(([t]) => inView(t)), TRACK.east).filter((point) => point !== null).reverse();
      // In a hover the last steps are noise.
      const before = earlier.find(([east, north]) => Math.hypot(east - last[0], north - last[1]) > HOVER_RADIUS) ?? last;
      if (last) layers.vehicle(last, { label: id, color, heading: Math.atan2(last[1] - before[1], last[0] - before[0]) });
    }
  });
  backdrop.show(report);
  map.backdrop = backdrop;
  map.onClick = (point) => update({ target: map.nearest(point, report.targets)?.id ?? "" });
  const [caption, readout] = [element("p", backdrop.caption, "caption"), element("span")];
  caption.prepend(readout);
  map.canvas.after(caption);
  const describe = () => (readout.textContent = backdrop.describe(map, report.targets));
  for (const kind of ["pointermove", "pointerdown", "pointerleave"]) map.canvas.addEventListener(kind, describe);
  updates.push(() => map.redraw());
}

/** The pictures that the controls select. */
function shownPictures() {
  const isShown = (/** @type {string} */ chosen, /** @type {string} */ id) => !chosen || id === chosen;
  return report.pictures.list.filter(({ t, vehicle, target }) => inView(t) && isShown(view.vehicle, vehicle) && isShown(view.target, target));
}

/** @param {import("./mapview.js").MapView} map @param {Backdrop} backdrop */
function drawPictures(map, backdrop) {
  /** More frames than this over one target would hide it. */
  const FRAMES = 8;
  const pictures = shownPictures();
  const colorOf = (/** @type {string} */ vehicle) => fleet.find(({ id }) => id === vehicle)?.color ?? COLORS.ink;
  if (view.target && report.camera) {
    for (const { position, vehicle, azimuth, elevation } of pictures.slice(-FRAMES)) {
      map.view(position, footprint(position, { azimuth, elevation }, report.camera, report.sensor_radius, backdrop), colorOf(vehicle));
    }
  }
  for (const { position, vehicle } of pictures) map.dots([position], { color: colorOf(vehicle), radius: view.target ? 3.5 : 2 });
}

function addPictures() {
  if (!report.camera && report.pictures.list.length === 0) return;
  const gallery = new Gallery(addSection(document.body, "Pictures", "When each target was seen, in UTC and run time, and from where."), report);
  updates.push(() => gallery.show(report.targets.map(({ id }) => id).filter((id) => !view.target || id === view.target), shownPictures()));
}

function addTracking() {
  const section = addSection(document.body, "Tracking error", "Measured minus planned position. Where a point stands for several samples, it is their worst.");
  ["x, m", "y, m", "z, m"].forEach((unit, axis) => liveChart(section, unit, () => ({ series: trackSeries(TRACK.error + axis) }), "short"));
  liveTable(section, [["RMSE while monitoring, m"], ["x (east)", 3], ["y (north)", 3], ["z (up)", 3], ["Total", 3], ["Worst", 3], ["Samples", 0]], () =>
    report.tracking.map((row) => [row.vehicle, row.x, row.y, row.z, row.total, row.max, row.samples]),
  );
}

function addMotion() {
  const grid = addColumns();
  liveChart(addSection(grid, "Speed", "Planned in colour, measured in grey."), "m/s", () => ({
    series: [...trackSeries(TRACK.speed).map(({ t, y }) => ({ t, y, color: "#a9b2bc" })), ...trackSeries(TRACK.planSpeed)],
    limits: limitLines("v_max", 1),
  }));
  liveChart(addSection(grid, "Acceleration", "As planned."), "m/s²", () => ({
    series: trackSeries(TRACK.planAcceleration),
    limits: limitLines("a_max", 2),
  }));
  const { floor, ceiling } = report.airspace;
  const { terrain } = report;
  liveChart(addSection(grid, "Height", `Measured, above the origin.${terrain ? " The ground below is shaded." : ""}`), "m", () => ({
    series: [
      ...heightSeries(HEIGHTS.ground).map(({ t, y }) => /** @type {Series} */ ({ t, y, color: COLORS.ground, style: "ground" })),
      ...trackSeries(TRACK.up),
    ],
    limits: fixedLines({ floor, ceiling }),
  }));
  if (terrain) {
    liveChart(addSection(grid, "Above the ground", "Where a point stands for several samples, it is their lowest."), "m", () => ({
      series: heightSeries(HEIGHTS.aboveGround),
      limits: fixedLines({ clearance: terrain.clearance, max_height: terrain.max_height }),
    }));
  }
  if (fleet.some(({ heights }) => heights.length > 0)) {
    liveChart(addSection(grid, "Climb", "The planned vertical speed."), "m/s", () => ({
      series: heightSeries(HEIGHTS.planClimb),
      limits: [...limitLines("climb_max", 3), ...limitLines("descent_max", 4, -1)],
    }));
  }
  liveChart(addSection(grid, "Step lengths", "The steps of accepted plans, with the stop that ends each."), "s", () => ({
    series: shownVehicles().map(({ id, color, steps }) => ({ label: id, color, style: "dots", ...overTime(steps, 1) })),
  }));
}

function addSolves() {
  const section = addSection(document.body, "Solve times", "From request to checked result.");
  const dots = (/** @type {string} */ label, /** @type {string} */ color, /** @type {number[][]} */ rows) =>
    /** @type {Series} */ ({ label, color, style: "dots", ...overTime(rows, 1) });
  liveChart(section, "ms", () => ({
    series: [
      ...shownVehicles().map(({ id, color, solves }) => dots(id, color, solves.filter((row) => row[2]))),
      dots("not accepted", COLORS.ink, shownVehicles().flatMap(({ solves }) => solves.filter((row) => !row[2]))),
    ],
    limits: [{ label: `deadline ${Math.round(report.deadline_ms)} ms`, y: report.deadline_ms }],
  }));
}

function addRewards() {
  const section = addSection(document.body, "Reward", "What each target held, and all of them together. Choose a target above to see it alone.");
  const shown = (/** @type {unknown} */ id) => !view.target || id === view.target;
  const lines = report.targets.map(({ id, reward }, i) => ({ label: id, color: vehicleColor(i), ...overTime(reward, 1) }));
  liveChart(section, "each", () => ({ series: lines.filter(({ label }) => shown(label)) }));
  liveChart(section, "total", () => ({ series: [{ color: COLORS.ink, ...overTime(report.total_reward, 1) }] }), "short");
  const isDemanded = (/** @type {unknown} */ _, /** @type {number} */ column) => report.targets.some(({ demands }) => demands[column] !== null);
  const demanded = /** @type {[string, number][]} */ ([["max_wait, s", 1], ["dwell, s", 1], ["pass_speed, m/s", 1]]).filter(isDemanded);
  /** @type {Map<unknown, (number | null)[]>} */
  const demands = new Map(report.targets.map((target) => [target.id, target.demands.filter(isDemanded)]));
  liveTable(section, [["Whole run"], ["Visits", 0], ["Collected", 1], ["Mean reward", 1], ["Mean revisit, s", 1], ["Longest wait, s", 1], ...demanded], () =>
    report.revisits
      .filter((row) => shown(row.target))
      .map((row) => [row.target, row.visits, row.collected, row.mean_reward, row.mean_revisit, row.longest_wait, ...(demands.get(row.target) ?? [])]),
  );
}

function addEvents() {
  const note = report.events_left_out ? `${report.events_left_out} from the middle of the run are left out; swoop log events lists all.` : "";
  // An event may fall just outside the sliders' range, and must still be shown at their ends.
  const clamped = (/** @type {number} */ t) => Math.min(Math.max(t, 0), runEnd);
  liveTable(addSection(document.body, "Events", note), [["Time, s", 2], ["Vehicle"], ["Kind"], ["Detail"]], () =>
    report.events.filter(([t, vehicle]) => inView(clamped(t)) && (!view.vehicle || !vehicle || vehicle === view.vehicle)),
  );
}

addFigures();
addControls();
addPaths();
addPictures();
addTracking();
addMotion();
addSolves();
addRewards();
addEvents();
update({});
