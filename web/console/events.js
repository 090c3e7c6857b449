// The list of events, newest first.

import { element } from "../draw.js";
import { clock, find } from "./dom.js";

/** @import { MissionEvent } from "./state.js" */

/** Kept of visits and of the rest, each: a stream of visits must not push out a failsafe. */
const MAX_ROWS = 100;
const TROUBLE = /refused|lost|fail|error|takeover|diverged|restart|stale|panic|overdue|alarm$|margin|reset/;
/** The ids that the console and `swoop ctl` make up mean nothing to a reader. */
const RANDOM_ID = / \([0-9a-f]{16}\)/;

const list = find("#events");

export function clearEvents() {
  list.replaceChildren();
}

/** @param {MissionEvent} event */
export function addEvent({ t, vehicle, kind, detail }) {
  const text = element("span");
  text.append(element("b", [vehicle, kind.replaceAll("_", " ")].filter(Boolean).join(" ")), " ", detail.replace(RANDOM_ID, ""));
  const row = element("li");
  row.append(element("time", clock(t)), text);
  const isTrouble = TROUBLE.test(kind) || (kind === "command" && detail.includes(": refused")) || detail.startsWith("FAIL ");
  Object.assign(row.dataset, { kind, level: isTrouble ? "bad" : "neutral" });
  list.prepend(row);
  list.querySelectorAll(kind === "visit" ? "[data-kind=visit]" : "li:not([data-kind=visit])")[MAX_ROWS]?.remove();
}
