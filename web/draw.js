// Drawing shared by the console, the flight report and the plan plot: a map and a time chart.

/** @typedef {number[]} Point Metres east, north and, optionally, up. */
/** @typedef {{circle?: {center: Point, radius: number}, polygon?: Point[]}} Zone */
/** @typedef {{fence?: Point[] | null, keep_out?: Zone[], floor?: number | null, ceiling?: number | null}} Airspace */
/** @typedef {{position: Point, velocity: Point, acceleration: Point}} State */
/** @typedef {{start: State, steps: {dt: number, jerk: Point}[]}} VehiclePlan */
/** @typedef {{color?: string, width?: number, dash?: number[], alpha?: number}} Stroke */
/** @typedef {{label?: string, color: string, t: number[], y: (number | null)[], style?: "line" | "dots" | "steps"}} Series */
/** @typedef {{series: Series[], limits?: {label: string, y: number}[], from?: number, to?: number, zero?: boolean}} Chart */

export const COLORS = {
  ink: "#16202a",
  muted: "#55616e",
  grid: "#e2e7ec",
  paper: "#ffffff",
  danger: "#c4192b",
  target: "#e09a00",
};
const VEHICLE_COLORS = ["#0061c2", "#c8480a", "#00805a", "#9a32b5", "#007f99", "#c2256f", "#6b6b00", "#54479e"];
/** From slow to fast; it darkens steadily, so it also reads in grey. */
const SPEED_RAMP = [[250, 200, 60], [235, 110, 50], [175, 40, 110], [50, 20, 120]];
const FONT = "12px system-ui, sans-serif";

/** @param {number} index */
export function vehicleColor(index) {
  return VEHICLE_COLORS[index % VEHICLE_COLORS.length];
}

/** @param {number} share Of the greatest speed. */
export function speedColor(share) {
  const at = clamp(share, 0, 1) * (SPEED_RAMP.length - 1);
  const i = Math.min(Math.floor(at), SPEED_RAMP.length - 2);
  return `rgb(${SPEED_RAMP[i].map((c, k) => Math.round(c + (SPEED_RAMP[i + 1][k] - c) * (at - i))).join(" ")})`;
}

/**
 * An element whose text is never parsed as HTML.
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag @param {string} [text] @param {string} [className]
 */
export function element(tag, text = "", className = "") {
  const made = document.createElement(tag);
  made.textContent = text;
  if (className) made.className = className;
  return made;
}

/** A plan's path about every tenth of a second, and the knots between its steps. @param {VehiclePlan} plan */
export function samplePlan(plan) {
  let { position: p, velocity: v, acceleration: a } = plan.start;
  const path = { points: [p], speeds: [Math.hypot(...v)], times: [0], knots: [p] };
  let t = 0;
  for (const { dt, jerk } of plan.steps) {
    const [p0, v0, a0, parts] = [p, v, a, clamp(Math.ceil(dt / 0.1), 1, 50)];
    for (let part = 1; part <= parts; part++) {
      const h = (dt * part) / parts;
      p = p0.map((x, i) => x + (v0[i] + (a0[i] / 2 + (jerk[i] * h) / 6) * h) * h);
      v = v0.map((x, i) => x + (a0[i] + (jerk[i] * h) / 2) * h);
      path.points.push(p);
      path.speeds.push(Math.hypot(...v));
      path.times.push(t + h);
    }
    a = a0.map((x, i) => x + jerk[i] * dt);
    t += dt;
    path.knots.push(p);
  }
  return path;
}

/** Points that span the fence and the keep-outs. @param {Airspace | null | undefined} airspace @returns {Point[]} */
export function airspacePoints(airspace) {
  const zones = (airspace?.keep_out ?? []).flatMap(({ circle, polygon }) =>
    circle ? [-1, 1].map((side) => circle.center.map((c) => c + side * circle.radius)) : (polygon ?? []),
  );
  return [...(airspace?.fence ?? []), ...zones];
}

/** @param {number} x @param {number} low @param {number} high */
function clamp(x, low, high) {
  return Math.min(Math.max(x, low), high);
}

/** The least and greatest of any number of values. @param {number[]} values */
function extent(values) {
  return [values.reduce((a, b) => Math.min(a, b), Infinity), values.reduce((a, b) => Math.max(a, b), -Infinity)];
}

/** The least of 1, 2 or 5 times a power of ten that is at least `size`. @param {number} size */
function roundStep(size) {
  const power = 10 ** Math.floor(Math.log10(size));
  return power * ([1, 2, 5].find((factor) => factor * power >= size) ?? 10);
}

/** The multiples of `step` from `low` to `high`. @param {number} low @param {number} high @param {number} step */
function ticks(low, high, step) {
  const first = Math.ceil(low / step);
  const length = clamp(Math.floor(high / step) - first + 1, 0, 200);
  return Array.from({ length }, (_, i) => Number(((first + i) * step).toPrecision(12)));
}

/** A canvas that is measured in CSS pixels, stays sharp, and paints at most once a frame. */
class Surface {
  #pending = false;
  width = 0;
  height = 0;

  /** @param {HTMLCanvasElement} canvas */
  constructor(canvas) {
    this.canvas = canvas;
    this.context = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
    new ResizeObserver(() => this.#paintNow()).observe(canvas);
  }

  redraw() {
    if (!this.#pending) requestAnimationFrame(() => this.#paintNow());
    this.#pending = true;
  }

  #paintNow() {
    this.#pending = false;
    [this.width, this.height] = [this.canvas.clientWidth, this.canvas.clientHeight];
    if (this.width === 0 || this.height === 0) return;
    this.canvas.width = Math.round(this.width * devicePixelRatio);
    this.canvas.height = Math.round(this.height * devicePixelRatio);
    this.context.scale(devicePixelRatio, devicePixelRatio);
    Object.assign(this.context, { font: FONT, lineJoin: "round", lineCap: "round", textBaseline: "middle" });
    this.paint();
  }

  /** What a subclass draws. @protected */
  paint() {}

  /** Begins a path through screen points; a null lifts the pen. @protected @param {(number[] | null)[]} points */
  trace(points) {
    this.context.beginPath();
    points.forEach((point, i) => point && this.context[points[i - 1] ? "lineTo" : "moveTo"](point[0], point[1]));
  }

  /** @protected @param {number[]} at @param {number} radius */
  traceCircle([x, y], radius) {
    this.context.beginPath();
    this.context.arc(x, y, radius, 0, 2 * Math.PI);
  }

  /** @protected @param {Stroke} style */
  stroke({ color = COLORS.ink, width = 1.5, dash = [], alpha = 1 }) {
    Object.assign(this.context, { strokeStyle: color, lineWidth: width, globalAlpha: alpha });
    this.context.setLineDash(dash);
    this.context.stroke();
    this.context.globalAlpha = 1;
  }

  /** @protected @param {string} color @param {number} [alpha] @param {CanvasFillRule} [rule] */
  fill(color, alpha = 1, rule = "nonzero") {
    Object.assign(this.context, { fillStyle: color, globalAlpha: alpha });
    this.context.fill(rule);
    this.context.globalAlpha = 1;
  }

  /**
   * Text with a halo that keeps it legible over lines.
   * @protected @param {string} text @param {number[]} at @param {string} [color] @param {CanvasTextAlign} [textAlign]
   */
  text(text, [x, y], color = COLORS.muted, textAlign = "left") {
    Object.assign(this.context, { textAlign, fillStyle: color, strokeStyle: COLORS.paper, lineWidth: 3 });
    this.context.setLineDash([]);
    this.context.strokeText(text, x, y);
    this.context.fillText(text, x, y);
  }
}

/** The mission from above, north up, with a grid and a scale. It pans and zooms by mouse and touch. */
export class MapView extends Surface {
  /** Pixels per metre. */
  scale = 10;
  /** Whether the user has panned or zoomed since the last `fit`. */
  moved = false;
  /** @type {((point: Point) => void) | null} */
  onClick = null;
  #center = [0, 0];
  #bounds = [[-10, 10], [-10, 10]];
  #layers;
  /** @type {{text: string, at: number[], color: string, first: boolean}[]} */
  #labels = [];

  /** @param {HTMLCanvasElement} canvas @param {() => void} layers Draws the content. */
  constructor(canvas, layers) {
    super(canvas);
    this.#layers = layers;
    this.#listen(canvas);
  }

  /** Shows all of `points`, at any size of the canvas. @param {Point[]} points */
  fit(points) {
    if (points.length > 0) this.#bounds = [0, 1].map((axis) => extent(points.map((point) => point[axis])));
    this.moved = false;
    this.redraw();
  }

  /** @param {number} factor @param {number[]} [about] The screen point that stays in place. */
  zoom(factor, about = [this.width / 2, this.height / 2]) {
    const anchor = this.toWorld(about);
    this.scale = clamp(this.scale * factor, 1e-3, 5e3);
    this.#pin(anchor, about);
  }

  /** @param {Point} point */
  toScreen([east, north]) {
    return [this.width / 2 + (east - this.#center[0]) * this.scale, this.height / 2 - (north - this.#center[1]) * this.scale];
  }

  /** @param {number[]} at @returns {Point} */
  toWorld([x, y]) {
    return [this.#center[0] + (x - this.width / 2) / this.scale, this.#center[1] - (y - this.height / 2) / this.scale];
  }

  /** Shades what lies outside the fence or inside a keep-out. @param {Airspace | null | undefined} airspace */
  airspace(airspace) {
    const outline = (/** @type {Point[]} */ corners) => this.trace([...corners, corners[0]].map((p) => this.toScreen(p)));
    if (airspace?.fence?.length) {
      outline(airspace.fence);
      this.stroke({ color: COLORS.danger, dash: [8, 5] });
      this.context.rect(0, 0, this.width, this.height);
      this.fill(COLORS.danger, 0.06, "evenodd");
    }
    for (const { circle, polygon } of airspace?.keep_out ?? []) {
      if (circle) this.traceCircle(this.toScreen(circle.center), circle.radius * this.scale);
      else if (polygon?.length) outline(polygon);
      else continue;
      this.fill(COLORS.danger, 0.14);
      this.stroke({ color: COLORS.danger });
    }
  }

  /** @param {(Point | null)[]} points A null breaks the line. @param {Stroke} [style] */
  line(points, style = {}) {
    this.trace(points.map((point) => point && this.toScreen(point)));
    this.stroke(style);
  }

  /** @param {Point[]} points @param {number[]} speeds @param {number} vMax */
  speedLine(points, speeds, vMax) {
    for (let i = 1; i < points.length; i++) {
      this.line([points[i - 1], points[i]], { color: speedColor((speeds[i - 1] + speeds[i]) / 2 / vMax), width: 4 });
    }
  }

  /** @param {Point[]} points @param {{color?: string, radius?: number}} [style] */
  dots(points, { color = COLORS.ink, radius = 2.5 } = {}) {
    for (const point of points) {
      this.traceCircle(this.toScreen(point), radius);
      this.fill(COLORS.paper);
      this.stroke({ color, width: 1.25 });
    }
  }

  /** A planned path with the knots between its steps. @param {VehiclePlan} plan @param {string} color */
  plan(plan, color) {
    const { points, knots } = samplePlan(plan);
    this.line(points, { color, width: 2.5 });
    this.dots(knots, { color });
  }

  /**
   * @param {Point} position
   * @param {{label?: string, share?: number, color?: string, hollow?: boolean, range?: number, selected?: boolean}} [style]
   *   `share` of the greatest reward sets its area; `range` is the sensor's radius in metres.
   */
  target(position, { label, share = 0.2, color = COLORS.target, hollow = false, range = 0, selected = false } = {}) {
    const [at, radius] = [this.toScreen(position), 4 + 10 * Math.sqrt(clamp(share, 0, 1))];
    if (range * this.scale > radius) {
      this.traceCircle(at, range * this.scale);
      this.stroke({ color, width: 1, dash: [2, 3] });
    }
    this.traceCircle(at, radius);
    this.fill(hollow ? COLORS.paper : color, 0.8);
    this.stroke({ color: hollow ? COLORS.muted : COLORS.ink, width: 1 });
    if (selected) {
      this.traceCircle(at, radius + 5);
      this.stroke({ width: 2.5 });
    }
    if (label) this.#labels.push({ text: label, at: [at[0] + radius + 4, at[1]], color: COLORS.ink, first: selected });
  }

  /** @param {Point} position @param {{heading?: number, color?: string, label?: string, hollow?: boolean}} [style] */
  vehicle(position, { heading = 0, color = COLORS.ink, label, hollow = false } = {}) {
    const [x, y] = this.toScreen(position);
    const [cos, sin] = [Math.cos(heading), Math.sin(heading)];
    const arrow = [[14, 0], [-9, 9], [-4, 0], [-9, -9], [14, 0]];
    this.trace(arrow.map(([ahead, left]) => [x + ahead * cos - left * sin, y - ahead * sin - left * cos]));
    this.stroke({ color: hollow ? color : COLORS.paper, width: 4 });
    this.fill(hollow ? COLORS.paper : color);
    if (label) this.#labels.push({ text: label, at: [x + 14, y - 14], color, first: true });
  }

  /** @protected @override */
  paint() {
    if (!this.moved) {
      const room = [this.width, this.height].map((size) => Math.max(size - 90, size / 2));
      this.#center = this.#bounds.map(([low, high]) => (low + high) / 2);
      this.scale = Math.min(...this.#bounds.map(([low, high], axis) => room[axis] / Math.max(high - low, 2)));
    }
    const step = roundStep(60 / this.scale);
    const [[west, north], [east, south]] = [this.toWorld([0, 0]), this.toWorld([this.width, this.height])];
    for (const x of ticks(west, east, step)) this.line([[x, south], [x, north]], { color: COLORS.grid, width: x ? 1 : 2 });
    for (const y of ticks(south, north, step)) this.line([[west, y], [east, y]], { color: COLORS.grid, width: y ? 1 : 2 });
    this.#labels = [];
    this.#layers();
    this.#paintLabels();

    const [bottom, right] = [this.height - 14, 14 + step * this.scale];
    this.trace([[14, bottom - 6], [14, bottom], [right, bottom], [right, bottom - 6]]);
    this.stroke({ width: 2 });
    const length = step < 1000 ? `${Number(step.toPrecision(1))} m` : `${step / 1000} km`;
    this.text(length, [(14 + right) / 2, bottom - 11], COLORS.ink, "center");
    this.trace([[22, 26], [29, 48], [22, 43], [15, 48]]);
    this.fill(COLORS.ink);
    this.text("N", [22, 17], COLORS.ink, "center");
  }

  /** Labels go on top, and one that would cover another waits until the user zooms in. */
  #paintLabels() {
    /** @type {number[][]} */
    const taken = [];
    for (const { text, at: [x, y], color, first } of this.#labels.sort((a, b) => Number(b.first) - Number(a.first))) {
      if (x < -100 || x > this.width || y < 0 || y > this.height) continue;
      const end = x + this.context.measureText(text).width;
      if (!first && taken.some(([left, right, top]) => x < right && left < end && Math.abs(y - top) < 13)) continue;
      taken.push([x, end, y]);
      this.text(text, [x, y], color);
    }
  }

  /** Pans so that `point` lies at a place on the screen. @param {Point} point @param {number[]} at */
  #pin(point, at) {
    const there = this.toWorld(at);
    this.#center = this.#center.map((c, axis) => c + point[axis] - there[axis]);
    this.moved = true;
    this.redraw();
  }

  /** @param {HTMLCanvasElement} canvas */
  #listen(canvas) {
    /** @type {Map<number, number[]>} */
    const pointers = new Map();
    let dragging = false;
    const place = (/** @type {MouseEvent} */ event) => [event.offsetX, event.offsetY];
    const apart = (/** @type {number[]} */ a, /** @type {number[]} */ b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
    canvas.style.touchAction = "none";
    canvas.addEventListener("pointerdown", (event) => {
      canvas.setPointerCapture(event.pointerId);
      dragging = pointers.set(event.pointerId, place(event)).size > 1;
    });
    canvas.addEventListener("pointermove", (event) => {
      const [before, now] = [pointers.get(event.pointerId), place(event)];
      if (!before || (!dragging && apart(before, now) < 6)) return;
      dragging = true;
      pointers.set(event.pointerId, now);
      const other = [...pointers.values()].find((at) => at !== now);
      if (other) this.zoom((apart(now, other) + 1) / (apart(before, other) + 1), other);
      else this.#pin(this.toWorld(before), now);
    });
    canvas.addEventListener("pointerup", (event) => pointers.delete(event.pointerId));
    canvas.addEventListener("pointercancel", (event) => pointers.delete(event.pointerId));
    canvas.addEventListener("click", (event) => dragging || this.onClick?.(this.toWorld(place(event))));
    const onWheel = (/** @type {WheelEvent} */ event) => {
      event.preventDefault();
      this.zoom(Math.exp(-clamp(event.deltaY, -100, 100) / 400), place(event));
    };
    canvas.addEventListener("wheel", onWheel, { passive: false });
  }
}

/** Values over time, with their limits. */
export class TimeChart extends Surface {
  /** @type {Chart} */
  #chart = { series: [] };
  #unit;

  /** @param {HTMLCanvasElement} canvas @param {{unit?: string}} [options] */
  constructor(canvas, { unit = "" } = {}) {
    super(canvas);
    this.#unit = unit;
  }

  /** @param {Chart} chart `zero` keeps 0 within the range shown. */
  show(chart) {
    this.#chart = chart;
    this.redraw();
  }

  /** @protected @override */
  paint() {
    const { series, limits = [], zero = false } = this.#chart;
    const [first, last] = extent(series.flatMap(({ t }) => t));
    const from = this.#chart.from ?? (first <= last ? first : 0);
    const to = Math.max(this.#chart.to ?? last, from + 1e-3);
    const shown = series.flatMap(({ t, y }) => y.flatMap((value, i) => (value !== null && t[i] >= from && t[i] <= to ? value : [])));
    const values = [...shown, ...limits.map(({ y }) => y)];
    let [low, high] = extent(zero || values.length === 0 ? [...values, 0] : values);
    const margin = (high - low) * 0.08 || 0.5;
    [low, high] = [low === 0 ? 0 : low - margin, high + margin];

    const [left, right, top, bottom] = [48, this.width - 12, 22, this.height - 20];
    const x = (/** @type {number} */ t) => left + ((t - from) / (to - from)) * (right - left);
    const y = (/** @type {number} */ value) => bottom - ((value - low) / (high - low)) * (bottom - top);
    for (const value of ticks(low, high, roundStep(((high - low) * 20) / (bottom - top)))) {
      this.trace([[left, y(value)], [right, y(value)]]);
      this.stroke({ color: value ? COLORS.grid : COLORS.muted, width: 1 });
      this.text(Math.abs(value) < 1e4 ? String(value) : `${value / 1000}k`, [left - 6, y(value)], COLORS.muted, "right");
    }
    for (const t of ticks(from, to, roundStep(((to - from) * 70) / (right - left)))) {
      this.trace([[x(t), top], [x(t), bottom]]);
      this.stroke({ color: COLORS.grid, width: 1 });
      this.text(`${t} s`, [x(t), bottom + 11], COLORS.muted, x(t) > this.width - 24 ? "right" : "center");
    }

    this.context.save();
    this.context.beginPath();
    this.context.rect(left - 2, top - 3, right - left + 4, bottom - top + 6);
    this.context.clip();
    for (const { t, y: heights, color, style } of series) {
      const points = heights.map((value, i) => (value === null ? null : [x(t[i]), y(value)]));
      if (style === "dots") this.trace(points.flatMap((point) => (point ? [point, [point[0] + 0.01, point[1]], null] : [])));
      else if (style === "steps") this.trace(points.flatMap((point, i) => [point, point && [x(t[i + 1] ?? to), point[1]]]));
      else this.trace(points);
      this.stroke({ color, width: style === "dots" ? 4 : 1.5, alpha: series.length > 1 ? 0.85 : 1 });
    }
    this.context.restore();
    for (const limit of limits) {
      this.trace([[left, y(limit.y)], [right, y(limit.y)]]);
      this.stroke({ color: COLORS.danger, width: 1, dash: [6, 4] });
      this.text(limit.label, [right - 2, y(limit.y) - 8], COLORS.danger, "right");
    }

    this.text(this.#unit, [left - 6, 8], COLORS.ink, "right");
    let next = left + 4;
    for (const { label, color } of series) {
      const end = next + this.context.measureText(`● ${label}`).width;
      if (!label || end > right - 60) continue;
      this.text(`● ${label}`, [next, 8], color);
      next = end + 12;
    }
  }
}
