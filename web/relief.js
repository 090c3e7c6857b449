// The terrain as a picture: shaded relief and contour lines.

import { clamp, element, extent, roundStep } from "./draw.js";

/**
 * @typedef {{west: number, south: number, cell: number, columns: number, base: number, step: number, heights: string}} ReliefData
 *   `heights` is base64 of 16-bit little-endian steps above `base`, in rows from the south.
 * @typedef {{clearance: number, max_height: number | null, relief: ReliefData | null}} TerrainData
 */

const UNKNOWN_HEIGHT = 0xffff;
/** From the lowest ground to the highest. They are pale, so that the flight stands out. */
const GROUND_TINTS = [[206, 226, 194], [236, 234, 204], [238, 220, 192], [250, 246, 240]];
/** Towards the sun: east, north and up. From the north-west, hills look like hills and not like hollows. */
const SUN = [-0.5, 0.5, Math.SQRT1_2];
/** The share of a slope's brightness that does not come from the sun. */
const AMBIENT = 0.55;
const MOST_CONTOURS = 30;
/** The least height between contours, m: below it they would trace the noise in flat ground. */
const FINEST_CONTOURS = 1;
const CONTOURS_PER_BOLD = 5;

export class Relief {
  #data;
  #rows;
  /** Metres above the origin; NaN where the ground is unknown. */
  #heights;
  #shading;
  #contours;

  /** @param {ReliefData} data @param {number} datum The origin's altitude: contours lie at round altitudes. */
  constructor(data, datum) {
    const bytes = atob(data.heights);
    this.#data = data;
    this.#heights = Array.from({ length: bytes.length / 2 }, (_, i) => {
      const steps = bytes.charCodeAt(2 * i) | (bytes.charCodeAt(2 * i + 1) << 8);
      return steps === UNKNOWN_HEIGHT ? NaN : data.base + steps * data.step;
    });
    this.#rows = this.#heights.length / data.columns;
    const [low, high] = extent(this.#heights.filter(Number.isFinite));
    /** Metres between contours. */
    this.interval = roundStep(Math.max((high - low) / MOST_CONTOURS, FINEST_CONTOURS));
    this.#shading = this.#shade(low, high);
    this.#contours = this.#traceContours(datum);
  }

  /** Metres above the origin, or null where that is unknown. @param {import("./draw.js").Point} point */
  height([east, north]) {
    const [x, y] = [(east - this.#data.west) / this.#data.cell, (north - this.#data.south) / this.#data.cell];
    const [column, row] = [Math.floor(x), Math.floor(y)];
    const along = (/** @type {number} */ line) => this.#at(column, line) * (column + 1 - x) + this.#at(column + 1, line) * (x - column);
    const height = along(row) * (row + 1 - y) + along(row + 1) * (y - row);
    return Number.isNaN(height) ? null : height;
  }

  /** @param {CanvasRenderingContext2D} context @param {import("./mapview.js").MapView} view */
  paintShading(context, view) {
    this.#inCells(context, view, () => context.drawImage(this.#shading, -0.5, -0.5));
  }

  /** @param {CanvasRenderingContext2D} context @param {import("./mapview.js").MapView} view */
  paintContours(context, view) {
    this.#inCells(context, view, (pixel) => {
      context.strokeStyle = "#6b4f2459";
      this.#contours.forEach((path, bold) => {
        context.lineWidth = pixel * (bold ? 1.3 : 0.6);
        context.stroke(path);
      });
    });
  }

  /**
   * Draws in columns and rows of the grid.
   * @param {CanvasRenderingContext2D} context @param {import("./mapview.js").MapView} view @param {(pixel: number) => void} draw
   */
  #inCells(context, view, draw) {
    const [[x, y], size] = [view.toScreen([this.#data.west, this.#data.south]), this.#data.cell * view.scale];
    context.save();
    context.transform(size, 0, 0, -size, x, y);
    draw(1 / size);
    context.restore();
  }

  /** @param {number} column @param {number} row */
  #at(column, row) {
    const { columns } = this.#data;
    return column < 0 || column >= columns ? NaN : (this.#heights[row * columns + column] ?? NaN);
  }

  /** A pixel for each cell. @param {number} low @param {number} high */
  #shade(low, high) {
    const { columns, cell } = this.#data;
    const image = new ImageData(columns, this.#rows);
    this.#heights.forEach((height, i) => {
      if (Number.isNaN(height)) return;
      const [column, row] = [i % columns, Math.floor(i / columns)];
      const slope = (/** @type {number} */ before, /** @type {number} */ after) =>
        ([(after - before) / 2, after - height, height - before].find(Number.isFinite) ?? 0) / cell;
      const east = slope(this.#at(column - 1, row), this.#at(column + 1, row));
      const north = slope(this.#at(column, row - 1), this.#at(column, row + 1));
      const sunlit = Math.max(0, SUN[2] - east * SUN[0] - north * SUN[1]) / Math.hypot(east, north, 1);
      const light = AMBIENT + ((1 - AMBIENT) * sunlit) / SUN[2];
      const level = ((height - low) / Math.max(high - low, this.interval * CONTOURS_PER_BOLD)) * (GROUND_TINTS.length - 1);
      const band = clamp(Math.floor(level), 0, GROUND_TINTS.length - 2);
      const tint = GROUND_TINTS[band].map((part, k) => part + (GROUND_TINTS[band + 1][k] - part) * (level - band));
      image.data.set([...tint.map((part) => part * light), 255], 4 * i);
    });
    const canvas = Object.assign(element("canvas"), { width: columns, height: this.#rows });
    canvas.getContext("2d")?.putImageData(image, 0, 0);
    return canvas;
  }

  /** The thin contours and the bold ones, by marching squares. @param {number} datum */
  #traceContours(datum) {
    const paths = [new Path2D(), new Path2D()];
    for (let i = 0; i < this.#heights.length; i++) {
      const [column, row] = [i % this.#data.columns, Math.floor(i / this.#data.columns)];
      const corners = [[column, row], [column + 1, row], [column + 1, row + 1], [column, row + 1]];
      const levels = corners.map(([x, y]) => (this.#at(x, y) + datum) / this.interval);
      for (let level = Math.ceil(Math.min(...levels)); level < Math.max(...levels); level++) {
        const path = paths[Number(level % CONTOURS_PER_BOLD === 0)];
        let drawing = false;
        corners.forEach(([x, y], side) => {
          const next = (side + 1) % corners.length;
          if (levels[side] > level === levels[next] > level) return;
          const share = (level - levels[side]) / (levels[next] - levels[side]);
          path[drawing ? "lineTo" : "moveTo"](x + (corners[next][0] - x) * share, y + (corners[next][1] - y) * share);
          drawing = !drawing;
        });
      }
    }
    return paths;
  }
}
