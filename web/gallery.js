// The report's pictures, target by target.

import { element } from "./draw.js";
import { latLonText } from "./geo.js";

/**
 * @typedef {object} Picture
 * @property {number} t
 * @property {string} vehicle
 * @property {string} target
 * @property {number[]} position
 * @property {number | null} agl
 * @property {number} azimuth
 * @property {number} elevation
 * @property {boolean} credited
 * @property {boolean} confirmed
 * @property {string | null} photo The file's name.
 * @property {string | null} doubt Why that may be the wrong file.
 * @property {string | null} thumbnail A data URL.
 */
/** @typedef {{list: Picture[], notes: string[], with_photos: boolean}} Pictures */

/** Counter-clockwise from east, as azimuths are. */
const COMPASS = ["east", "north-east", "north", "north-west", "west", "south-west", "south", "south-east"];
/** A camera that is within this many degrees of the vertical looks from above, and from no side. */
const OVERHEAD = 10;

export class Gallery {
  #report;
  #box;
  /** Kept, so that a thumbnail is decoded once. @type {Map<Picture, HTMLElement>} */
  #cards = new Map();

  /** @param {HTMLElement} section @param {{pictures: Pictures, started_at: string, origin: import("./geo.js").Geo | null}} report */
  constructor(section, report) {
    this.#report = report;
    section.append(element("p", report.pictures.notes.join("\n"), "remarks"));
    this.#box = section.appendChild(element("div", "", "gallery"));
  }

  /** @param {string[]} targets @param {Picture[]} pictures */
  show(targets, pictures) {
    const strips = new Map(targets.map((id) => [id, element("div", "", "strip")]));
    for (const picture of pictures) {
      const card = this.#cards.get(picture) ?? this.#card(picture);
      this.#cards.set(picture, card);
      strips.get(picture.target)?.append(card);
    }
    this.#box.replaceChildren();
    for (const [id, strip] of strips) {
      const [heading, count] = [element("h3", id), strip.childElementCount];
      heading.append(element("span", count === 0 ? "no picture" : `${count} picture${count === 1 ? "" : "s"}`));
      this.#box.append(heading, strip);
    }
  }

  /** @param {Picture} picture */
  #card(picture) {
    const { t, vehicle, target, position, agl, credited, confirmed, photo, doubt, thumbnail } = picture;
    const { started_at, origin, pictures } = this.#report;
    const [card, caption] = [element("figure"), element("figcaption")];
    if (thumbnail) card.append(Object.assign(element("img"), { src: thumbnail, alt: target, loading: "lazy" }));
    const utc = new Date(Date.parse(started_at) + 1000 * t).toISOString().slice(11, 19);
    const place = origin ? latLonText(origin, position) : `E ${position[0].toFixed(1)}, N ${position[1].toFixed(1)}`;
    const height = agl === null ? `${position[2].toFixed(0)} m up` : `${agl.toFixed(0)} m AGL`;
    const facts = [viewpoint(picture), place, confirmed ? height : `${height}, unconfirmed`, photo];
    const troubles = [!credited && "Not credited", pictures.with_photos && !photo && "No photo", doubt && `Uncertain: ${doubt}`];
    caption.append(element("b", `${utc} · ${t.toFixed(1)} s · ${vehicle}`));
    for (const text of facts) if (text) caption.append(element("span", text));
    for (const text of troubles) if (text) caption.append(element("span", text, "alert"));
    card.append(caption);
    return card;
  }
}

/** @param {Picture} picture */
function viewpoint({ azimuth, elevation }) {
  const down = Math.round((-elevation * 180) / Math.PI);
  const side = COMPASS.at(Math.round(((azimuth + Math.PI) / (2 * Math.PI)) * COMPASS.length) % COMPASS.length);
  return down > 90 - OVERHEAD ? "From above" : `From the ${side}, ${Math.abs(down)}° ${down < 0 ? "up" : "down"}`;
}
