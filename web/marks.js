// How large the marks of targets may be before they hide each other and the paths between them.

import { clamp } from "./draw.js";

/**
 * @typedef {object} Mark
 * @property {import("./draw.js").Point} position
 * @property {string} [label]
 * @property {number} [share] Of the greatest reward; it sets the mark's area.
 * @property {string} [color]
 * @property {boolean} [hollow]
 * @property {number} [range] The sensor's radius in metres.
 * @property {boolean} [selected]
 * @property {boolean} [urgent] In a crowd it keeps a visible size, and its label if that hides no other mark.
 */

/** Radii in pixels: of the least and the greatest reward with room to spare, and in the thickest crowd. */
const [ROOMY_MARKS, CROWDED_MARKS] = [[4, 14], [1.5, 3.5]];
const URGENT_MARK = 4.5;
/** With this many pixels to their neighbours, marks have their full size. */
const FULL_ROOM = 40;
/** A mark with fewer pixels than this to its neighbour gets no label. */
const LABEL_ROOM = 24;
/** So few marks hide nothing, and would only pulse as moving ones pass each other. */
const FEW_MARKS = 16;

/** @param {Mark[]} marks @param {number[][]} places Where each is on the screen. */
export function markSizes(marks, places) {
  const rooms = marks.length > FEW_MARKS ? neighbourDistances(places) : marks.map(() => Infinity);
  // One scale for all, so that their sizes can still be compared.
  const roominess = clamp([...rooms].sort((a, b) => a - b || 0)[rooms.length >> 1] / FULL_ROOM, 0, 1) ** 2;
  const [least, most] = ROOMY_MARKS.map((roomy, i) => CROWDED_MARKS[i] + (roomy - CROWDED_MARKS[i]) * roominess);
  return marks.map(({ share = 0.2, urgent }, i) => {
    const radius = least + (most - least) * Math.sqrt(clamp(share, 0, 1));
    return { radius: urgent ? Math.max(radius, URGENT_MARK) : radius, room: rooms[i], crowded: rooms[i] < LABEL_ROOM };
  });
}

/** The distance from each place to its nearest neighbour; infinite beyond `FULL_ROOM`. @param {number[][]} places */
function neighbourDistances(places) {
  /** A square with more places than this is a crowd by any of them. */
  const ENOUGH = 24;
  const squareOf = (/** @type {number[]} */ place) => place.map((pixels) => Math.floor(pixels / FULL_ROOM));
  /** @type {Map<string, number[][]>} */
  const squares = new Map();
  for (const place of places) {
    const key = squareOf(place).join();
    const members = squares.get(key) ?? [];
    if (members.length < ENOUGH) squares.set(key, [...members, place]);
  }
  return places.map((place) => {
    const [column, row] = squareOf(place);
    const near = [-1, 0, 1].flatMap((across) => [-1, 0, 1].flatMap((down) => squares.get(`${column + across},${row + down}`) ?? []));
    const nearest = Math.min(...near.map((other) => (other === place ? Infinity : Math.hypot(other[0] - place[0], other[1] - place[1]))));
    return nearest > FULL_ROOM ? Infinity : nearest;
  });
}
