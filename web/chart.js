// The time chart.

import { COLORS, Surface, extent, roundStep, ticks } from "./draw.js";

/**
 * @typedef {object} Series
 * @property {string} [label]
 * @property {string} color
 * @property {number[]} t
 * @property {(number | null)[]} y
 * @property {"line" | "dots" | "steps" | "ground" | "bound"} [style] Ground is filled below. A bound is dashed, and may leave the chart.
 */
/** @typedef {{series: Series[], limits?: {label: string, y: number}[], from?: number, to?: number, zero?: boolean, span?: number}} Chart */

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

  /** @param {Chart} chart `zero` keeps 0 within the range shown, and `span` is the least that it covers. */
  show(chart) {
    this.#chart = chart;
    this.redraw();
  }

  /** @protected @override */
  paint() {
    const { series, limits = [], zero = false, span = 0 } = this.#chart;
    const [first, last] = extent(series.flatMap(({ t }) => t));
    const from = this.#chart.from ?? (first <= last ? first : 0);
    const to = Math.max(this.#chart.to ?? last, from + 1e-3);
    const scaled = series.filter(({ style }) => style !== "bound");
    const shown = scaled.flatMap(({ t, y }) => y.flatMap((value, i) => (value !== null && t[i] >= from && t[i] <= to ? value : [])));
    const values = [...shown, ...limits.map(({ y }) => y)];
    let [low, high] = extent(zero || values.length === 0 ? [...values, 0] : values);
    high = Math.max(high, low + span);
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
      if (style === "bound") this.stroke({ color, width: 1, dash: [6, 4] });
      else this.stroke({ color, width: style === "dots" ? 4 : 1.5, alpha: series.length > 1 ? 0.85 : 1 });
      if (style === "ground") this.#fillBelow(points, bottom, color);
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

  /** @param {(number[] | null)[]} points A null leaves a gap. @param {number} bottom @param {string} color */
  #fillBelow(points, bottom, color) {
    const outline = points.flatMap((point, i) => {
      if (!point) return [null];
      const foot = [point[0], bottom];
      return [...(points[i - 1] ? [] : [foot]), point, ...(points[i + 1] ? [] : [foot])];
    });
    this.trace(outline);
    this.fill(color, 0.3);
  }
}
