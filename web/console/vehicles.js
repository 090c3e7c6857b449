// A card for each vehicle.

import { element } from "../draw.js";
import { find, show } from "./dom.js";

/** @import { Level } from "./dom.js" */
/** @import { Mission, LiveState } from "./state.js" */

/** In a larger fleet a card shows its buttons only once it is clicked. */
const MAX_OPEN = 3;
const GROUNDED = ["connecting", "standby", "landed"];
/** @type {Record<string, Level>} */
const PHASE_LEVELS = {
  takeoff: "good",
  transit: "good",
  monitoring: "good",
  hold: "caution",
  returning: "caution",
  landing: "caution",
  pilot: "bad",
  lost: "bad",
};

const list = find("#vehicles");
const template = /** @type {HTMLTemplateElement} */ (find("#vehicle-card"));
/** @type {Map<string, HTMLElement>} */
const cards = new Map();
let selected = "";

/** @param {LiveState} liveState */
export function renderVehicles({ fleet, mission, isOver }) {
  const ids = fleet.map(({ id }) => id);
  if (JSON.stringify(ids) !== JSON.stringify([...cards.keys()])) {
    cards.clear();
    for (const id of ids) cards.set(id, newCard(id));
    list.replaceChildren(...cards.values());
  }
  for (const vehicle of fleet) {
    const card = /** @type {HTMLElement} */ (cards.get(vehicle.id));
    card.classList.toggle("open", fleet.length <= MAX_OPEN || vehicle.id === selected);
    card.classList.toggle("stale", vehicle.stale);
    card.style.setProperty("--colour", vehicle.color);
    if (vehicle.stale) show(find(".phase", card), `no data for ${vehicle.age.toFixed(0)} s`, "bad");
    else show(find(".phase", card), vehicle.phase, PHASE_LEVELS[vehicle.phase] ?? "neutral");
    renderReadings(card, vehicle, mission);
    renderNotes(card, vehicle);
    // Buttons keep their places, so that none slides under a finger that is on its way to another.
    for (const button of card.querySelectorAll("button")) {
      const { command } = button.dataset;
      if (!command) continue;
      button.disabled = isOver || !(vehicle.stale || applies(command, vehicle.phase));
      button.hidden = command === (vehicle.phase === "lost" ? "start" : "dismiss");
    }
  }
}

/** The vehicles that get room of their own: all of a small fleet, or else the one clicked. @param {LiveState["fleet"]} fleet */
export function featured(fleet) {
  return fleet.length <= MAX_OPEN ? fleet : [fleet.find(({ id }) => id === selected) ?? fleet[0]];
}

/** @param {string} id */
function newCard(id) {
  const card = /** @type {HTMLElement} */ (find(".vehicle", template.content).cloneNode(true));
  card.dataset.vehicle = id;
  show(find(".id", card), id);
  card.append(Object.assign(element("ul"), { className: "notes" }));
  find(".summary", card).onclick = () => (selected = selected === id ? "" : id);
  return card;
}

/**
 * Whether a command can do anything in a phase; the mission has the last word.
 * @param {string} command @param {string} phase
 */
function applies(command, phase) {
  if (command === "set_limits") return true;
  if (command === "start") return GROUNDED.includes(phase);
  return !GROUNDED.includes(phase) && !(command === "resume" && phase === "monitoring");
}

/**
 * Its alarms, and on the ground its preflight checks.
 * @param {HTMLElement} card @param {LiveState["fleet"][number]} vehicle
 */
function renderNotes(card, { alarms, preflight }) {
  const notes = (alarms ?? []).map((alarm) => ({ level: "bad", title: "Alarm", text: alarm }));
  if (preflight) {
    const { complete, passed, faults } = preflight;
    const text = `${passed} of ${passed + faults.length} checks pass${complete ? "" : " so far"}`;
    notes.push({ level: "neutral", title: "Preflight", text });
    for (const { topic, grade, detail, remedy } of [...faults].sort((a, b) => a.grade.localeCompare(b.grade))) {
      const title = `${grade === "fail" ? "Fails" : "Warning"}, ${topic.replace("_", " ")}`;
      notes.push({ level: grade === "fail" ? "bad" : "caution", title, text: `${detail}. Remedy: ${remedy}` });
    }
  }
  const list = find(".notes", card);
  // Left alone while nothing changes, so that its text can be selected.
  const content = JSON.stringify(notes);
  if (list.dataset.content === content) return;
  list.dataset.content = content;
  list.replaceChildren();
  for (const { level, title, text } of notes) {
    const row = element("li");
    row.append(element("b", `${title}:`), " ", text);
    row.dataset.level = level;
    list.append(row);
  }
}

/** @param {HTMLElement} card @param {LiveState["fleet"][number]} vehicle @param {Mission | null} mission */
function renderReadings(card, { position, agl, velocity, battery, link_age, tracking_error, solve }, mission) {
  /** @type {(selector: string, text: string | undefined, level: Level, share?: number | null) => void} */
  const reading = (selector, text, level, share) => {
    const cell = find(selector, card);
    show(find("dd", cell), text ?? "–");
    cell.dataset.level = level;
    cell.style.setProperty("--share", `${100 * (share ?? 0)}%`);
  };
  /** @type {(value: number | null, caution: number, bad: number) => Level} */
  const rate = (value, caution, bad) => (value === null || value < caution ? "neutral" : value < bad ? "caution" : "bad");
  const { battery_reserve = 0, telemetry_timeout = Infinity, restart_error = Infinity } = mission?.safety ?? {};

  // Rounding first avoids "-0.0" on the ground.
  const height = position && (Math.round(10 * (agl ?? position[2])) / 10).toFixed(1);
  show(find(".motion", card), height ? `${Math.hypot(...velocity).toFixed(1)} m/s · ${height} m ${agl == null ? "up" : "AGL"}` : "");
  const spent = battery === null ? null : 1 - battery;
  const charge = battery?.toLocaleString("en", { style: "percent" });
  reading(".battery", charge, rate(spent, 0.85 - battery_reserve, 1 - battery_reserve), battery);
  const link = link_age === null ? undefined : link_age < 1 ? `${(1000 * link_age).toFixed(0)} ms` : `${link_age.toFixed(0)} s`;
  reading(".link", link, rate(link_age, telemetry_timeout / 2, telemetry_timeout));
  const margin = mission?.airspace.margin ?? Infinity;
  reading(".error", tracking_error?.toFixed(2).concat(" m"), rate(tracking_error, margin, restart_error));
  if (!solve) return reading(".solve", undefined, "neutral");
  const share = solve.solve_ms / solve.deadline_ms;
  const text = `${solve.solve_ms.toFixed(0)} / ${solve.deadline_ms.toFixed(0)} ms`;
  const accepted = solve.outcome === "accepted";
  show(find(".solve dt", card), accepted ? "Solve / deadline" : `Solve ${solve.outcome} ×${solve.reuses}`);
  reading(".solve", text, accepted ? rate(share, 0.8, 1) : "bad", share);
}
