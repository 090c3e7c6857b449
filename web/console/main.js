// The operator console: asks the server what is new, and shows it.

import { renderAltitude } from "./altitude.js";
import { Commands } from "./commands.js";
import { clock, find, show } from "./dom.js";
import { TargetEditor } from "./editor.js";
import { addEvent, clearEvents } from "./events.js";
import { LiveMap } from "./map.js";
import { Picture } from "./picture.js";
import { renderVehicles } from "./vehicles.js";

/** @import { Level } from "./dom.js" */
/** @import { Update } from "./picture.js" */

const PERIOD_MS = 150;
const TIMEOUT_MS = 5000;
/** @type {Record<string, Level>} */
const STATE_LEVELS = { monitoring: "good", ending: "caution", offline: "bad" };

const picture = new Picture();
const editor = new TargetEditor(picture, new Commands(picture));
const map = new LiveMap(picture, editor);

async function refresh() {
  const url = new URL("state", location.origin + location.pathname);
  url.search = String(new URLSearchParams({ run: picture.run, version: String(picture.version) }));
  const response = await fetch(url, { signal: AbortSignal.timeout(TIMEOUT_MS) });
  /** @type {Update} */
  const update = await response.json();
  const isNewRun = update.run !== picture.run;
  picture.apply(update);
  if (isNewRun) {
    clearEvents();
    editor.close();
    map.fit();
  }
  for (const { data } of update.events) addEvent(data);
}

function renderAlarm() {
  const { alarm, name } = picture;
  document.title = [alarm?.title, name, "swoop"].filter(Boolean).join(" · ");
  document.body.classList.toggle("stale", alarm?.level === "bad");
  find("#alarm").hidden = !alarm;
  if (!alarm) return;
  find("#alarm").dataset.level = alarm.level;
  show(find("#alarm-title"), alarm.title);
  show(find("#alarm-detail"), alarm.detail);
}

function renderHeader() {
  const { state = "no mission", monitored, duration, visits, uncollected } = picture.status?.data ?? {};
  show(find("#name"), picture.name || "swoop");
  if (picture.alarm?.level === "bad" && state !== "offline") show(find("#state"), "unknown", "bad");
  else show(find("#state"), state, STATE_LEVELS[state] ?? "neutral");
  show(find("#time"), monitored === undefined ? "–" : clock(monitored) + (duration ? ` / ${clock(duration)}` : ""));
  show(find("#visits"), String(visits ?? "–"));
  show(find("#uncollected"), uncollected?.toFixed(0) ?? "–");
  find("#hint").hidden = picture.isOver;
  for (const button of find("#orders").querySelectorAll("button")) button.disabled = picture.isOver;
}

// Rendering has its own timer, so that the alarm rises even while a request hangs.
setInterval(() => {
  renderAlarm();
  renderHeader();
  renderVehicles(picture);
  map.render();
  renderAltitude(picture);
}, PERIOD_MS);

for (;;) {
  // A failure needs no handling here: the picture ages, and that raises the alarm.
  await Promise.allSettled([refresh(), new Promise((resolve) => setTimeout(resolve, PERIOD_MS))]);
}
