// From the mission's frame to places on Earth, as src/geo.rs does it.

/** @typedef {{lat: number, lon: number, alt: number}} Geo Degrees, and metres above sea level. */

/** Of the WGS84 ellipsoid. */
const [EQUATOR_RADIUS, ECCENTRICITY_SQUARED] = [6378137, 6.69437999014e-3];
const DEGREE = Math.PI / 180;

/** @param {Geo} origin @param {import("./draw.js").Point} point */
export function toLatLon(origin, [east, north]) {
  const [sin, cos] = [Math.sin(origin.lat * DEGREE), Math.cos(origin.lat * DEGREE)];
  const normal = EQUATOR_RADIUS / Math.sqrt(1 - ECCENTRICITY_SQUARED * sin ** 2);
  const up = origin.alt - (east ** 2 + north ** 2) / (2 * EQUATOR_RADIUS);
  // From the Earth's centre: out through the origin's meridian, and along the axis.
  const outward = (normal + up) * cos - north * sin;
  const polar = (normal * (1 - ECCENTRICITY_SQUARED) + up) * sin + north * cos;
  const squash = 1 - (ECCENTRICITY_SQUARED * normal) / (normal + origin.alt);
  const lon = origin.lon + Math.atan2(east, outward) / DEGREE;
  return { lat: Math.atan2(polar, Math.hypot(east, outward) * squash) / DEGREE, lon: lon - 360 * Math.round(lon / 360) };
}

/** To about a tenth of a metre, as a mission file takes them. @param {Geo} origin @param {import("./draw.js").Point} point */
export function latLonText(origin, point) {
  const { lat, lon } = toLatLon(origin, point);
  return `${lat.toFixed(6)}, ${lon.toFixed(6)}`;
}

/** East and south from the corner of the Web Mercator square, as shares of its side. @param {{lat: number, lon: number}} place */
export function mercator({ lat, lon }) {
  return [0.5 + lon / 360, 0.5 - Math.asinh(Math.tan(lat * DEGREE)) / (2 * Math.PI)];
}
