// The operator console: asks the server what is new, and shows it.

import { renderAltitude } from "./altitude.js";
import { Commands } from "./commands.js";
import { clock, find, show } from "./dom.js";
import { TargetEditor } from "./editor.js";
import { addEvent, clearEvents } from "./events.js";
import { LiveMap } from "./map.js";
import { LiveState } from "./state.js";
import { renderVehicles } from "./vehicles.js";

/** @import { Level } from "./dom.js" */
/** @import { Update } from "./state.js" */

const PERIOD_MS = 150;
const TIMEOUT_MS = 5000;
/** @type {Record<string, Level>} */
const STATE_LEVELS = { monitoring: "good", ending: "caution", offline: "bad" };

const liveState = new LiveState();
const editor = new TargetEditor(liveState, new Commands(liveState));
const map = new LiveMap(liveState, editor);

async function refresh() {
  const url = new URL("state", location.origin + location.pathname);
  url.search = String(new URLSearchParams({ run: liveState.run, version: String(liveState.version) }));
  const response = await fetch(url, { signal: AbortSignal.timeout(TIMEOUT_MS) });
  /** @type {Update} */
  const update = await response.json();
  const isNewRun = update.run !== liveState.run;
  liveState.apply(update);
  if (isNewRun) {
    clearEvents();
    editor.close();
    map.fit();
  }
  for (const { data } of update.events) addEvent(data);
}

function renderAlarm() {
  const { alarm, name } = liveState;
  document.title = [alarm?.title, name, "swoop"].filter(Boolean).join(" · ");
  document.body.classList.toggle("stale", alarm?.level === "bad" && !alarm.isLive);
  find("#alarm").hidden = !alarm;
  if (!alarm) return;
  find("#alarm").dataset.level = alarm.level;
  show(find("#alarm-title"), alarm.title);
  show(find("#alarm-detail"), alarm.detail);
}

function renderHeader() {
  const { state = "no mission", monitored, duration, visits, uncollected, overdue, next_battery } = liveState.status?.data ?? {};
  show(find("#name"), liveState.name || "swoop");
  if (liveState.alarm?.level === "bad" && !liveState.alarm.isLive && state !== "offline") show(find("#state"), "unknown", "bad");
  else show(find("#state"), state, STATE_LEVELS[state] ?? "neutral");
  show(find("#time"), monitored === undefined ? "–" : clock(monitored) + (duration ? ` / ${clock(duration)}` : ""));
  show(find("#visits"), String(visits ?? "–"));
  show(find("#uncollected"), uncollected?.toFixed(0) ?? "–");
  find("#overdue-figure").hidden = !overdue;
  show(find("#overdue"), String(overdue));
  find("#battery-figure").hidden = !next_battery;
  if (next_battery) show(find("#next-battery"), `${next_battery.vehicle} in ${clock(next_battery.seconds)}`);
  find("#hint").hidden = liveState.isOver;
  for (const button of find("#orders").querySelectorAll("button")) button.disabled = liveState.isOver;
}

// Rendering has its own timer, so that the alarm rises even while a request hangs.
setInterval(() => {
  renderAlarm();
  renderHeader();
  renderVehicles(liveState);
  map.render();
  renderAltitude(liveState);
}, PERIOD_MS);

for (;;) {
  // A failure needs no handling here: what is shown ages, and that raises the alarm.
  await Promise.allSettled([refresh(), new Promise((resolve) => setTimeout(resolve, PERIOD_MS))]);
}
