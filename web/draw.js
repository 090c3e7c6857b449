// Drawing shared by the console, the flight report and the plan plot: colours, scales and the canvas.

/** @typedef {number[]} Point Metres east, north and, optionally, up. */
/** @typedef {{circle?: {center: Point, radius: number}, polygon?: Point[]}} Zone */
/** @typedef {{fence?: Point[] | null, keep_out?: Zone[], floor?: number | null, ceiling?: number | null}} Airspace */
/** @typedef {{position: Point, velocity: Point, acceleration: Point}} State */
/** @typedef {{start: State, steps: {dt: number, jerk: Point}[]}} VehiclePlan */
/** @typedef {{color?: string, width?: number, dash?: number[], alpha?: number}} Stroke */

export const COLORS = {
  ink: "#16202a",
  muted: "#55616e",
  grid: "#e2e7ec",
  paper: "#ffffff",
  danger: "#c4192b",
  target: "#e09a00",
  ground: "#8a6f45",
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
export function clamp(x, low, high) {
  return Math.min(Math.max(x, low), high);
}

/** The least and greatest of any number of values. @param {number[]} values */
export function extent(values) {
  return [values.reduce((a, b) => Math.min(a, b), Infinity), values.reduce((a, b) => Math.max(a, b), -Infinity)];
}

/** The least of 1, 2 or 5 times a power of ten that is at least `size`. @param {number} size */
export function roundStep(size) {
  const power = 10 ** Math.floor(Math.log10(size));
  return power * ([1, 2, 5].find((factor) => factor * power >= size) ?? 10);
}

/** The multiples of `step` from `low` to `high`. @param {number} low @param {number} high @param {number} step */
export function ticks(low, high, step) {
  const first = Math.ceil(low / step);
  const length = clamp(Math.floor(high / step) - first + 1, 0, 200);
  return Array.from({ length }, (_, i) => Number(((first + i) * step).toPrecision(12)));
}

/** A canvas that is measured in CSS pixels, stays sharp, and paints at most once a frame. */
export class Surface {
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
