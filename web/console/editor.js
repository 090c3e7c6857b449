// The form that adds, moves, changes or removes a target. Nothing is sent until it is submitted.

import { find, input, show } from "./dom.js";

/** @import { Point } from "../draw.js" */
/** @import { Commands } from "./commands.js" */
/** @import { LiveState, Target } from "./state.js" */

const AXES = ["east", "north", "up"];

export class TargetEditor {
  /** The target being changed; null for a new one. @type {Target | null} */
  #original = null;
  #moved = false;
  #form = find("#target-form");
  #liveState;
  #commands;

  /** @param {LiveState} liveState @param {Commands} commands */
  constructor(liveState, commands) {
    this.#liveState = liveState;
    this.#commands = commands;
    find("#target-cancel").onclick = () => this.close();
    find("#target-remove").onclick = () => this.#send("Remove", "remove_target", this.#original?.id);
    for (const axis of AXES) input(this.#form, axis).oninput = () => (this.#moved = true);
    document.addEventListener("keydown", ({ key }) => key === "Escape" && this.close());
    this.#form.onsubmit = (event) => {
      event.preventDefault();
      const [id, growth] = [input(this.#form, "name").value, input(this.#form, "growth").valueAsNumber];
      // An untouched position stays out, since a moving target is no longer where it was clicked.
      const target = { id, growth, position: this.draft ?? undefined };
      if (this.#original) this.#send("Change", "set_target", target);
      else this.#send("Add", "add_target", target);
    };
  }

  /** The id of the target being changed. */
  get selected() {
    return this.#form.hidden ? undefined : this.#original?.id;
  }

  /** Where the form would put its target, if anywhere new. */
  get draft() {
    return this.#form.hidden || !this.#moved ? null : AXES.map((axis) => input(this.#form, axis).valueAsNumber);
  }

  /**
   * A click on the map: the first opens the form, and further ones set its position.
   * @param {Point} point
   * @param {Target | undefined} hit The target under the pointer.
   * @param {boolean} onLeft Whether the click was on the map's left half, which the form then leaves free.
   */
  click(point, hit, onLeft) {
    if (this.#form.hidden || (hit && !this.#moved)) {
      this.#open(hit ?? null, point);
      this.#form.classList.toggle("right", onLeft);
      if (hit) return;
    }
    // Over terrain it keeps its height above the ground.
    const before = AXES.map((axis) => input(this.#form, axis).valueAsNumber);
    this.#place(this.#liveState.mission?.terrain && before.every(Number.isFinite) ? [...point, this.#heightAsAt(point, before)] : point);
    this.#moved = true;
  }

  close() {
    this.#form.hidden = true;
  }

  /** @param {Target | null} target @param {Point} point */
  #open(target, point) {
    this.#original = target;
    this.#moved = false;
    show(find("#target-title"), target ? `Target ${target.id}` : "New target");
    show(find("#target-note"), target ? "Click the map to move it." : "Click the map again to adjust it.");
    show(find("#target-apply"), target ? "Apply" : "Add");
    find("#target-remove").hidden = !target;
    Object.assign(input(this.#form, "name"), { value: target?.id ?? this.#freeId(), readOnly: target !== null });
    input(this.#form, "growth").value = String(target?.growth ?? 1);
    this.#place(target?.position ?? [...point, this.#heightNear(point)]);
    this.#form.hidden = false;
  }

  /** @param {Point} point */
  #place(point) {
    point.forEach((value, axis) => (input(this.#form, AXES[axis]).value = value.toFixed(1)));
  }

  #freeId() {
    const taken = new Set(this.#liveState.targets.map(({ id }) => id));
    let number = 1;
    while (taken.has(`new${number}`)) number++;
    return `new${number}`;
  }

  /** The height of the nearest target, or else vehicle: the likeliest to be right. @param {Point} point */
  #heightNear([east, north]) {
    const { targets, fleet } = this.#liveState;
    const places = (targets.length > 0 ? targets : fleet).flatMap(({ position }) => (position ? [position] : []));
    const distance = (/** @type {Point} */ [x, y]) => Math.hypot(x - east, y - north);
    const [nearest] = places.sort((a, b) => distance(a) - distance(b));
    return nearest ? this.#heightAsAt([east, north], nearest) : 0;
  }

  /** The height at `point` that is as far above the ground as `model` is. @param {Point} point @param {Point} model */
  #heightAsAt(point, model) {
    const [here, there] = [point, model].map((place) => this.#liveState.backdrop.ground(place));
    return model[2] + (here === null || there === null ? 0 : here - there);
  }

  /** @param {string} verb @param {string} command @param {unknown} target */
  async #send(verb, command, target) {
    const label = `${verb} target ${input(this.#form, "name").value}`;
    if (await this.#commands.send(label, { command, target })) this.close();
  }
}
