// The parts that the flight report and the plan plot are both built from.

import { TimeChart } from "./chart.js";
import { element } from "./draw.js";
import { MapView } from "./mapview.js";

/** The data that swoop put in the page. @returns {unknown} */
export function pageData() {
  return JSON.parse(document.getElementById("data")?.textContent ?? "null");
}

/** Gives the element that holds `subtitle`. @param {string} title @param {string} subtitle */
export function addHeader(title, subtitle) {
  const [header, line] = [element("header"), element("p", subtitle)];
  header.append(element("h1", title), line);
  document.body.append(header);
  document.title = `${title} · swoop`;
  return line;
}

/** @param {HTMLElement} parent @param {string} title @param {string} note */
export function addSection(parent, title, note) {
  const section = parent.appendChild(element("section"));
  section.append(element("h2", title), element("p", note));
  return section;
}

/** Its sections stand side by side where there is room. */
export function addColumns() {
  return document.body.appendChild(element("div", "", "columns"));
}

/** @param {HTMLElement} section @param {string} className */
function addCanvas(section, className) {
  const canvas = section.appendChild(element("canvas", "", className));
  canvas.role = "img";
  canvas.ariaLabel = section.querySelector("h2")?.textContent ?? "";
  return canvas;
}

/** @param {HTMLElement} section @param {string} unit @param {string} [className] */
export function addChart(section, unit, className = "") {
  return new TimeChart(addCanvas(section, className), { unit });
}

/**
 * A map that begins by showing `points`, and does so again on a double click.
 * @param {HTMLElement} section @param {number[][]} points @param {(map: MapView) => void} layers
 */
export function addMap(section, points, layers) {
  const canvas = addCanvas(section, "map");
  /** @type {MapView} */
  const map = new MapView(canvas, () => layers(map));
  map.fit(points);
  canvas.addEventListener("dblclick", () => map.fit(points));
  // A plain wheel scrolls the page; a touchpad's pinch arrives with the Ctrl key set.
  section.addEventListener("wheel", (event) => event.ctrlKey || event.stopPropagation(), { capture: true, passive: true });
  section.append(element("p", "Drag to pan, pinch or Ctrl + wheel to zoom, double-click to see everything."));
  return map;
}
