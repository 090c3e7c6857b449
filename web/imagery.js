// The user's own map: Web Mercator tiles, from the console's server, from the page itself, or from the mission's URL.

import { clamp } from "./draw.js";
import { mercator, toLatLon } from "./geo.js";

/**
 * @typedef {object} ImageryData
 * @property {string | null} url A template with `{z}`, `{x}` and `{y}` or `{-y}`.
 * @property {Record<string, string>} [tiles] In its place: data URLs by `z/x/y`.
 * @property {number} min_zoom
 * @property {number} max_zoom
 * @property {string} attribution
 */
/** @typedef {{image: HTMLImageElement, loaded: boolean, failedAt: number | null}} TileRequest */

const TILE_PIXELS = 256;
/** No level is drawn of which the screen would need more tiles than this. */
const MOST_TILES_SHOWN = 400;
const TILES_KEPT = 1200;
/** A tile that failed is asked for again after this long, ms. */
const TILE_RETRY_MS = 30000;

export class Imagery {
  #data;
  #onChange;
  /** Least recently used first. @type {Map<string, TileRequest>} */
  #requests = new Map();

  /** @param {ImageryData} data @param {() => void} onChange Called when a tile has come or failed. */
  constructor(data, onChange) {
    this.#data = data;
    this.#onChange = onChange;
  }

  /** @param {CanvasRenderingContext2D} context @param {import("./mapview.js").MapView} view @param {import("./geo.js").Geo} origin */
  paint(context, view, origin) {
    const toScreen = mercatorToScreen(view, origin);
    const corners = [[0, 0], [view.width, 0], [0, view.height], [view.width, view.height]];
    const places = corners.map(([x, y]) => toScreen.inverse().transformPoint({ x, y }));
    const wanted = Math.round(Math.log2((Math.hypot(toScreen.a, toScreen.b) * Math.min(devicePixelRatio, 2)) / TILE_PIXELS));
    const zoom = clamp(wanted, this.#data.min_zoom, this.#data.max_zoom);
    const span = (/** @type {"x" | "y"} */ axis) =>
      [Math.min, Math.max].map((pick) => Math.floor(pick(...places.map((place) => place[axis])) * 2 ** zoom));
    const [[west, east], [north, south]] = [span("x"), span("y")];
    if (!((east - west + 1) * (south - north + 1) <= MOST_TILES_SHOWN)) return;
    for (let row = Math.max(north, 0); row <= Math.min(south, 2 ** zoom - 1); row++) {
      for (let column = west; column <= east; column++) this.#paintTile(context, toScreen, zoom, column, row);
    }
  }

  /**
   * Draws a tile or, while there is none, its part of a coarser one.
   * @param {CanvasRenderingContext2D} context @param {DOMMatrix} toScreen @param {number} zoom @param {number} column @param {number} row
   */
  #paintTile(context, toScreen, zoom, column, row) {
    const wrapped = (column + 2 ** zoom) % 2 ** zoom;
    let mayAsk = true;
    for (let level = zoom; level >= this.#data.min_zoom; level--) {
      const parts = 2 ** (zoom - level);
      const request = this.#request(level, Math.floor(wrapped / parts), Math.floor(row / parts), mayAsk);
      // A coarser tile is fetched only once the finer one has failed.
      if (request?.failedAt === null) mayAsk = false;
      if (!request?.loaded) continue;
      const size = request.image.naturalWidth / parts;
      const { a, b, c, d, e, f } = toScreen.scale(2 ** -zoom).translate(column, row);
      // Half a pixel of overlap closes the seams.
      const overlap = 1 + 0.5 / Math.hypot(a, b);
      context.save();
      context.transform(a, b, c, d, e, f);
      context.drawImage(request.image, (wrapped % parts) * size, (row % parts) * size, size, size, 0, 0, overlap, overlap);
      context.restore();
      return;
    }
  }

  /** @param {number} zoom @param {number} column @param {number} row @param {boolean} mayAsk */
  #request(zoom, column, row, mayAsk) {
    const key = `${zoom}/${column}/${row}`;
    let request = this.#requests.get(key);
    if (mayAsk && (!request || performance.now() - (request.failedAt ?? Infinity) > TILE_RETRY_MS)) {
      const values = { "{z}": zoom, "{x}": column, "{y}": row, "{-y}": 2 ** zoom - 1 - row };
      const filled = Object.entries(values).reduce((url, [name, value]) => url.replaceAll(name, String(value)), this.#data.url ?? "");
      const url = this.#data.tiles ? this.#data.tiles[key] : filled;
      if (url) request = this.#load(url);
    }
    if (!request) return null;
    this.#requests.delete(key);
    this.#requests.set(key, request);
    if (this.#requests.size > TILES_KEPT) this.#requests.delete(this.#requests.keys().next().value ?? "");
    return request;
  }

  /** @param {string} url */
  #load(url) {
    /** @type {TileRequest} */
    const request = { image: new Image(), loaded: false, failedAt: null };
    const settle = (/** @type {Partial<TileRequest>} */ outcome) => () => {
      Object.assign(request, outcome);
      this.#onChange();
    };
    request.image.onload = settle({ loaded: true });
    request.image.onerror = () => settle({ failedAt: performance.now() })();
    // The browser has few connections to the console, and the state must not queue behind tiles.
    Object.assign(request.image, { fetchPriority: "low", src: url });
    return request;
  }
}

/**
 * Across one screen of a site, the two projections differ by a scale and a turn, to well within a pixel.
 * @param {import("./mapview.js").MapView} view @param {import("./geo.js").Geo} origin
 */
function mercatorToScreen(view, origin) {
  const [x, y] = [view.width / 2, view.height / 2];
  const [middle, right, below] = [[x, y], [x + 1, y], [x, y + 1]].map((at) => mercator(toLatLon(origin, view.toWorld(at))));
  const step = (/** @type {number[]} */ to) => to.map((share, axis) => share - middle[axis] - Math.round(share - middle[axis]));
  return new DOMMatrix([...step(right), ...step(below), ...middle]).translate(-x, -y).inverse();
}
