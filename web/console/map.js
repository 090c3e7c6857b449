// The live map.

import { footprint } from "../camera.js";
import { COLORS, airspacePoints } from "../draw.js";
import { MapView } from "../mapview.js";
import { find, show } from "./dom.js";

/** @import { Point } from "../draw.js" */
/** @import { TargetEditor } from "./editor.js" */
/** @import { LiveState } from "./state.js" */

/** Seconds of trail drawn, in two strengths. */
const [FRESH_TRAIL, WHOLE_TRAIL] = [4, 15];

export class LiveMap {
  #liveState;
  #editor;
  #view = new MapView(/** @type {HTMLCanvasElement} */ (find("#map")), () => this.#draw());
  /** Two corners of all that has been seen. It only grows, so that the view holds still. @type {Point[]} */
  #span = [];
  /** The reward that gets the largest mark. It falls slowly, so that marks do not jump at a visit. */
  #fullReward = 1;

  /** @param {LiveState} liveState @param {TargetEditor} editor */
  constructor(liveState, editor) {
    this.#liveState = liveState;
    this.#editor = editor;
    this.#view.backdrop = liveState.backdrop;
    find("#layer").onclick = () => liveState.backdrop.toggleImagery();
    this.#view.onClick = (point) => this.#click(point);
    find("#zoom-in").onclick = () => this.#view.zoom(1.5);
    find("#zoom-out").onclick = () => this.#view.zoom(1 / 1.5);
    find("#fit").onclick = () => this.fit();
  }

  fit() {
    this.#span = [];
    this.#view.moved = false;
    this.render();
  }

  render() {
    const { mission, targets, fleet, backdrop } = this.#liveState;
    show(find("#pointer"), backdrop.describe(this.#view, targets));
    show(find("#credit"), backdrop.caption);
    find("#layer").hidden = !backdrop.hasImagery;
    this.#fullReward = targets.reduce((most, { reward }) => Math.max(most, reward), Math.max(1, 0.995 * this.#fullReward));
    const positions = [...targets, ...fleet].flatMap(({ position }) => (position ? [position] : []));
    const points = [...this.#span, ...positions, ...airspacePoints(mission?.airspace)];
    if (points.length > 0) {
      this.#span = [Math.min, Math.max].map((pick) => points.reduce((a, b) => [pick(a[0], b[0]), pick(a[1], b[1])]));
    }
    if (this.#view.moved) this.#view.redraw();
    else this.#view.fit(this.#span);
  }

  #draw() {
    const [view, { mission, targets, fleet, trails, backdrop }] = [this.#view, this.#liveState];
    const colors = new Map(fleet.map(({ id, color }) => [id, color]));
    view.airspace(mission?.airspace);
    this.#drawPatrol(colors);
    this.#drawTargets(colors);
    for (const { id, t, color } of fleet) {
      for (const [length, alpha] of [[WHOLE_TRAIL, 0.22], [FRESH_TRAIL, 0.3]]) {
        const trail = (trails.get(id) ?? []).filter(([then]) => then >= t - length);
        view.line(trail.map(([, position]) => position), { color, width: 4, alpha });
      }
    }
    for (const { position, camera, color, stale } of fleet) {
      if (!position || !camera || stale || !mission?.sensor.camera) continue;
      view.view(position, footprint(position, camera, mission.sensor.camera, mission.sensor.radius, backdrop), color);
    }
    for (const { plan, color, stale } of fleet) if (plan && !stale) view.plan(plan, color);
    for (const { id, position, heading, color, stale, phase } of fleet) {
      const trouble = phase === "lost" ? "LOST" : stale ? "NO DATA" : "";
      const style = trouble ? { color: COLORS.danger, label: `${id} ${trouble}`, hollow: true } : { color, label: id };
      if (position) view.vehicle(position, { heading, ...style });
    }
    const { draft, selected } = this.#editor;
    if (draft) {
      const origin = targets.find(({ id }) => id === selected)?.position;
      if (origin) view.line([origin, draft], { dash: [4, 4] });
      view.targets([{ position: draft, hollow: true, selected: true }]);
    }
  }

  /** @param {Map<string, string>} colors */
  #drawTargets(colors) {
    const { mission, targets } = this.#liveState;
    const marks = targets.map(({ id, position, reward, stale, tracked, vehicle, overdue, waited }) => {
      const state = overdue ? `OVERDUE ${waited.toFixed(0)} s` : `${tracked ? "(tracked) " : ""}· ${reward.toFixed(0)}`;
      return {
        position,
        label: `${id} ${stale ? "STALE" : state}`,
        share: reward / this.#fullReward,
        color: overdue ? COLORS.danger : colors.size > 1 ? colors.get(vehicle ?? "") : undefined,
        hollow: stale,
        urgent: overdue,
        range: mission?.sensor.camera ? 0 : mission?.sensor.radius,
        selected: id === this.#editor.selected,
      };
    });
    this.#view.targets(marks);
  }

  /** Each circuit, in the colour of its vehicle; a shared one in grey. @param {Map<string, string>} colors */
  #drawPatrol(colors) {
    const places = new Map(this.#liveState.targets.map(({ id, position }) => [id, position]));
    for (const { vehicles, targets } of this.#liveState.patrol) {
      const points = [...targets, targets[0]].map((id) => places.get(id) ?? null);
      const color = vehicles.length === 1 ? colors.get(vehicles[0]) : COLORS.muted;
      this.#view.line(points, { color, width: 1.25, dash: [5, 4], alpha: 0.8 });
    }
  }

  /** @param {Point} point */
  #click(point) {
    if (this.#liveState.isOver) return;
    const hit = this.#view.nearest(point, this.#liveState.targets);
    this.#editor.click(point, hit, this.#view.toScreen(point)[0] < this.#view.width / 2);
    this.#view.redraw();
  }
}
