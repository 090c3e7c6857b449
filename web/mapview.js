// The map.

import { COLORS, Surface, clamp, extent, roundStep, samplePlan, speedColor, ticks } from "./draw.js";
import { markSizes } from "./marks.js";

/** @import { Airspace, Point, Stroke, VehiclePlan } from "./draw.js" */
/** @import { Backdrop } from "./backdrop.js" */
/** @import { Mark } from "./marks.js" */

/** The rank of a label that is moved aside, and never left out, when another is in its place. */
const ALWAYS = 2;
const LABEL_HEIGHT = 13;
/** Pixels of path that each knot of a plan needs. */
const KNOT_ROOM = 5;
/** A fingertip's reach, in pixels. */
const HIT_RADIUS = 22;

/** The mission from above, north up, with a grid and a scale. It pans and zooms by mouse and touch. */
export class MapView extends Surface {
  /** Pixels per metre. */
  scale = 10;
  /** Whether the user has panned or zoomed since the last `fit`. */
  moved = false;
  /** @type {((point: Point) => void) | null} */
  onClick = null;
  /** Where the pointer is, or where a finger last was, on the screen. @type {number[] | null} */
  pointer = null;
  /** @type {Backdrop | null} */
  backdrop = null;
  #center = [0, 0];
  #bounds = [[-10, 10], [-10, 10]];
  #layers;
  /** @type {{text: string, at: number[], color: string, rank: number}[]} */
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

  /**
   * The item closest to `point`, if one is within a fingertip's reach of it.
   * @template {{position: Point}} Item
   * @param {Point} point @param {Item[]} items @returns {Item | undefined}
   */
  nearest(point, items) {
    const pixels = (/** @type {Item} */ { position: [east, north] }) => Math.hypot(east - point[0], north - point[1]) * this.scale;
    return items.filter((item) => pixels(item) < HIT_RADIUS).sort((a, b) => pixels(a) - pixels(b))[0];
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
    this.line(points, { color: COLORS.paper, width: 5, alpha: 0.8 });
    this.line(points, { color, width: 2.5 });
    // Rings that touch would hide the line.
    const length = points.slice(1).reduce((sum, [x, y], i) => sum + Math.hypot(x - points[i][0], y - points[i][1]), 0);
    if (length * this.scale > KNOT_ROOM * knots.length) this.dots(knots, { color });
  }

  /** Targets, no larger than their neighbours leave room for. Draw them before the paths. @param {Mark[]} marks */
  targets(marks) {
    const places = marks.map(({ position }) => this.toScreen(position));
    markSizes(marks, places).forEach(({ radius, room, crowded }, i) => {
      const [{ label, color = COLORS.target, hollow = false, range = 0, selected = false, urgent = false }, at] = [marks[i], places[i]];
      if (range * this.scale > radius && range * this.scale < room) {
        this.traceCircle(at, range * this.scale);
        this.stroke({ color, width: 1, dash: [2, 3] });
      }
      this.traceCircle(at, radius);
      this.fill(hollow ? COLORS.paper : color, 0.8);
      this.stroke({ color: hollow ? COLORS.muted : COLORS.ink, width: radius > 4 ? 1 : 0.6 });
      if (selected) {
        this.traceCircle(at, radius + 5);
        this.stroke({ width: 2.5 });
      }
      if (!label || (crowded && !selected && !urgent)) return;
      const left = at[0] + radius + (selected ? 10 : 4);
      const covers = (/** @type {number[]} */ [x, y]) =>
        Math.abs(y - at[1]) < LABEL_HEIGHT && x > left - radius && x < left + this.context.measureText(label).width;
      if (crowded && !selected && places.some(covers)) return;
      const rank = selected ? ALWAYS : Number(urgent);
      this.#labels.push({ text: label, at: [left, at[1]], color: urgent ? color : COLORS.ink, rank });
    });
  }

  /** What a camera sees, and the lines to it from the camera. @param {Point} from @param {Point[]} outline @param {string} color */
  view(from, outline, color) {
    const corners = [0, 1, 2, 3].map((side) => outline[(side * outline.length) / 4]);
    this.line(corners.flatMap((corner) => [from, corner, null]), { color, width: 0.75, alpha: 0.6 });
    this.line([...outline, outline[0]], { color, width: 1.25 });
    this.fill(color, 0.2);
  }

  /** @param {Point} position @param {{heading?: number, color?: string, label?: string, hollow?: boolean}} [style] */
  vehicle(position, { heading = 0, color = COLORS.ink, label, hollow = false } = {}) {
    const [x, y] = this.toScreen(position);
    const [cos, sin] = [Math.cos(heading), Math.sin(heading)];
    const arrow = [[14, 0], [-9, 9], [-4, 0], [-9, -9], [14, 0]];
    this.trace(arrow.map(([ahead, left]) => [x + ahead * cos - left * sin, y - ahead * sin - left * cos]));
    this.stroke({ color: hollow ? color : COLORS.paper, width: 4 });
    this.fill(hollow ? COLORS.paper : color);
    if (label) this.#labels.push({ text: label, at: [x + 14, y - 14], color, rank: ALWAYS });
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
    this.backdrop?.paint(this);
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
    for (const { text, at: [x, y], color, rank } of this.#labels.sort((a, b) => b.rank - a.rank)) {
      if (x < -100 || x > this.width || y < 0 || y > this.height) continue;
      const end = x + this.context.measureText(text).width;
      const isTaken = (/** @type {number} */ line) => taken.some(([left, right, top]) => x < right && left < end && Math.abs(line - top) < LABEL_HEIGHT);
      let line = y;
      while (rank === ALWAYS && isTaken(line)) line -= LABEL_HEIGHT + 1;
      if (isTaken(line)) continue;
      taken.push([x, end, line]);
      this.text(text, [x, line], color);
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
      this.pointer = place(event);
      dragging = pointers.set(event.pointerId, place(event)).size > 1;
    });
    canvas.addEventListener("pointermove", (event) => {
      const [before, now] = [pointers.get(event.pointerId), place(event)];
      this.pointer = now;
      if (!before || (!dragging && apart(before, now) < 6)) return;
      dragging = true;
      pointers.set(event.pointerId, now);
      const other = [...pointers.values()].find((at) => at !== now);
      if (other) this.zoom((apart(now, other) + 1) / (apart(before, other) + 1), other);
      else this.#pin(this.toWorld(before), now);
    });
    canvas.addEventListener("pointerleave", ({ pointerType }) => pointerType === "mouse" && (this.pointer = null));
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
