// What lies under a map: relief and imagery, and what is known about any place on it.

import { COLORS, element } from "./draw.js";
import { latLonText } from "./geo.js";
import { Imagery } from "./imagery.js";
import { Relief } from "./relief.js";

/**
 * @typedef {object} Site
 * @property {import("./geo.js").Geo | null} origin
 * @property {import("./relief.js").TerrainData | null} terrain
 * @property {import("./imagery.js").ImageryData | null} imagery
 */

/** Imagery is veiled by this much white, so that paths show on forest and water. */
const IMAGERY_VEIL = 0.3;

export class Backdrop {
  /** @type {Site} */
  #site = { origin: null, terrain: null, imagery: null };
  /** @type {Relief | null} */
  #relief = null;
  /** @type {Imagery | null} */
  #imagery = null;
  #imageryHidden = false;
  /** A live map is drawn many times a second, and this seldom changes: its picture, and the view that it is of. */
  #kept = { canvas: element("canvas"), of: "" };
  #redraw = () => {};

  /** Cheap while `terrain` and `imagery` are the objects that they were. @param {Site} site */
  show({ origin, terrain, imagery }) {
    const before = this.#site;
    const moved = JSON.stringify(origin) !== JSON.stringify(before.origin);
    this.#site = { origin, terrain, imagery };
    if (terrain !== before.terrain || moved) this.#relief = terrain?.relief ? new Relief(terrain.relief, origin?.alt ?? 0) : null;
    if (imagery !== before.imagery) this.#imagery = imagery && new Imagery(imagery, () => this.#changed());
    if (terrain !== before.terrain || imagery !== before.imagery || moved) this.#changed();
  }

  get hasImagery() {
    return this.#imagery !== null && this.#site.origin !== null;
  }

  toggleImagery() {
    this.#imageryHidden = !this.#imageryHidden;
    this.#changed();
  }

  /** The interval of the contours, and the imagery's attribution. */
  get caption() {
    const credit = this.hasImagery ? this.#site.imagery?.attribution : this.#imagery && "No imagery: the mission has no origin";
    return [this.#relief && `Contours every ${this.#relief.interval} m`, credit].filter(Boolean).join(" · ");
  }

  /** The ground's height above the origin, as far as the relief shows it; flat without terrain. @param {import("./draw.js").Point} point */
  ground(point) {
    return this.#site.terrain ? (this.#relief?.height(point) ?? null) : 0;
  }

  /** What is under a map's pointer. @param {import("./mapview.js").MapView} view @param {{id: string, position: number[]}[]} targets */
  describe(view, targets) {
    if (!view.pointer) return "";
    const [point, { origin }] = [view.toWorld(view.pointer), this.#site];
    const [east, north] = point.map((metres) => (Math.round(10 * metres) / 10).toFixed(1));
    const height = this.#relief?.height(point) ?? null;
    const ground = height !== null && origin && `ground ${Math.round(origin.alt + height)} m MSL`;
    return [view.nearest(point, targets)?.id, origin && latLonText(origin, point), `E ${east}, N ${north}`, ground].filter(Boolean).join(" · ");
  }

  /** @param {import("./mapview.js").MapView} view */
  paint(view) {
    if (!this.#relief && !this.hasImagery) return;
    this.#redraw = () => view.redraw();
    const [{ canvas }, of] = [this.#kept, [view.canvas.width, view.canvas.height, view.scale, view.toWorld([0, 0])].join()];
    if (of !== this.#kept.of) {
      this.#kept.of = of;
      Object.assign(canvas, { width: view.canvas.width, height: view.canvas.height });
      this.#paintLayers(/** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d")), view);
    }
    view.context.drawImage(canvas, 0, 0, view.width, view.height);
  }

  /** @param {CanvasRenderingContext2D} context @param {import("./mapview.js").MapView} view */
  #paintLayers(context, view) {
    context.scale(devicePixelRatio, devicePixelRatio);
    context.imageSmoothingQuality = "high";
    if (this.#site.origin && !this.#imageryHidden) this.#imagery?.paint(context, view, this.#site.origin);
    Object.assign(context, { globalCompositeOperation: "source-atop", globalAlpha: IMAGERY_VEIL, fillStyle: COLORS.paper });
    context.fillRect(0, 0, view.width, view.height);
    // The relief shows wherever the imagery does not reach.
    Object.assign(context, { globalCompositeOperation: "destination-over", globalAlpha: 1 });
    this.#relief?.paintShading(context, view);
    context.globalCompositeOperation = "source-over";
    this.#relief?.paintContours(context, view);
  }

  #changed() {
    this.#kept.of = "";
    this.#redraw();
  }
}
