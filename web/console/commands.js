// Sending commands: the buttons, their confirmations, and the answers.

import { element } from "../draw.js";
import { find, input, show } from "./dom.js";

/** @import { LiveState } from "./state.js" */
/** @typedef {{command: string, vehicle?: string} & Record<string, unknown>} Command */

/** A little longer than the server waits for the ack. */
const TIMEOUT_MS = 12_000;
const SHOW_SUCCESS_MS = 3_000;
const SHOW_FAILURE_MS = 20_000;
const MAX_ANSWERS = 3;
const LIMITS = ["v_max", "a_max", "j_max", "heading_rate_max", "climb_max", "descent_max"];

export class Commands {
  #liveState;
  #dialog = /** @type {HTMLDialogElement} */ (find("#confirm"));
  #limits = find("#limits-form");

  /** @param {LiveState} liveState */
  constructor(liveState) {
    this.#liveState = liveState;
    document.addEventListener("click", ({ target }) => {
      if (!(target instanceof HTMLElement) || !target.dataset.command) return;
      this.#dialog.close();
      const vehicle = target.closest("[data-vehicle]")?.getAttribute("data-vehicle") ?? undefined;
      if (target.dataset.command === "set_limits") this.#askLimits(vehicle);
      else this.#press(target.dataset.command, target.textContent ?? "", vehicle);
    });
    document.addEventListener("keydown", ({ key }) => key === "Escape" && this.#dialog.close());
    find("#limits-cancel").onclick = () => (this.#limits.hidden = true);
  }

  /**
   * Shows the command's fate, and tells whether it was accepted.
   * @param {string} label
   * @param {Command} command
   * @param {string} [run] The run that it is meant for.
   */
  async send(label, command, run = this.#liveState.run) {
    const answers = find("#answers");
    const answer = answers.appendChild(element("li", `${label}: sending…`));
    if (answers.children.length > MAX_ANSWERS) answers.firstElementChild?.remove();
    answer.onclick = () => answer.remove();
    const { ok, error, warning } = await post({ run, command });
    const isWhole = ok && !warning;
    const accepted = warning ? `accepted, but not by ${warning}` : "accepted";
    show(answer, ok ? `${label}: ${accepted}` : `${label} failed: ${error}`, isWhole ? "good" : "bad");
    setTimeout(() => answer.remove(), isWhole ? SHOW_SUCCESS_MS : SHOW_FAILURE_MS);
    return ok;
  }

  /** @param {string} command @param {string} verb @param {string} [vehicle] */
  #press(command, verb, vehicle) {
    const label = command === "stop" ? verb : `${verb} ${vehicle ?? "all vehicles"}`;
    const { run } = this.#liveState;
    const send = () => void this.send(label, { command, vehicle }, run);
    const consequence = this.#consequence(command, vehicle);
    if (!consequence) return send();
    show(find("#confirm-title"), `${label}?`);
    show(find("#confirm-detail"), consequence);
    show(find("#confirm-yes"), verb);
    find("#confirm-yes").onclick = send;
    // Not modal: Hold must stay one click away.
    this.#dialog.show();
  }

  /**
   * What the operator must confirm, for the commands that cannot be taken back.
   * @param {string} command @param {string} [vehicle]
   */
  #consequence(command, vehicle) {
    const concerned = (/** @type {{id: string}} */ { id }) => (vehicle ?? id) === id;
    const simulated = this.#liveState.mission?.vehicles.filter(concerned).every((one) => one.simulated);
    const piloted = this.#liveState.fleet.filter(concerned).some(({ phase }) => phase === "pilot");
    return {
      start: simulated ? "Takes off in the simulator." : "Arms the motors and takes off. Make sure that everyone is clear.",
      land: "Lands in place, on whatever lies below. To land at home, use Return.",
      stop: "Every vehicle flies home and lands, and the run ends.",
      dismiss: "Only if you know that it is out of the air: the others will fly through its airspace.",
      resume: piloted ? "Takes control back from the pilot." : "",
    }[command];
  }

  /** @param {string} [vehicle] */
  #askLimits(vehicle) {
    const label = `Limits of ${vehicle ?? "all vehicles"}`;
    const fleet = this.#liveState.fleet.filter(({ id }) => (vehicle ?? id) === id);
    show(find("#limits-title"), label);
    for (const key of LIMITS) {
      const current = new Set(fleet.map(({ limits }) => limits[key]));
      Object.assign(input(this.#limits, key), { value: "", placeholder: [...current].join(", ") });
    }
    this.#limits.hidden = false;
    this.#limits.onsubmit = async (event) => {
      event.preventDefault();
      const given = LIMITS.map((key) => input(this.#limits, key)).filter(({ value }) => value !== "");
      const limits = Object.fromEntries(given.map(({ name, valueAsNumber }) => [name, valueAsNumber]));
      if (await this.send(label, { command: "set_limits", vehicle, ...limits })) this.#limits.hidden = true;
    };
  }
}

/** @param {unknown} order @returns {Promise<{ok: boolean, error?: string, warning?: string}>} */
async function post(order) {
  try {
    const response = await fetch(new URL("command", location.origin + location.pathname), {
      method: "POST",
      // Behind a proxy, the console may have no other way to learn its own address.
      headers: { "Content-Type": "application/json", "Swoop-Page": location.origin },
      body: JSON.stringify(order),
      signal: AbortSignal.timeout(TIMEOUT_MS),
    });
    return response.ok ? await response.json() : { ok: false, error: await response.text() };
  } catch {
    return { ok: false, error: "no answer from the console; it may or may not have run" };
  }
}
