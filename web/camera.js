// Where a camera's frame falls.

/** @typedef {{azimuth: number, elevation: number}} Axis Counter-clockwise from east; negative is down. */
/** @typedef {{fov: number[]}} Camera The frame's full angles, across and up. */

/** The frame's corners in order, as shares of its half width and half height. */
const FRAME_CORNERS = [[-1, -1], [1, -1], [1, 1], [-1, 1]];
const RAYS_PER_SIDE = 6;
const STEPS_PER_RAY = 40;

/**
 * The outline of what is in frame: each ray ends on the ground, or else at `range`. It begins at a corner.
 * @param {import("./draw.js").Point} from @param {Axis} axis @param {Camera} camera @param {number} range
 * @param {import("./backdrop.js").Backdrop} backdrop
 */
export function footprint(from, { azimuth, elevation }, { fov }, range, backdrop) {
  const [halfWidth, halfHeight] = fov.map((angle) => Math.tan(angle / 2));
  const [sin, cos] = [Math.sin(elevation), Math.cos(elevation)];
  const ray = (/** @type {number[]} */ [across, up]) => {
    const [left, level] = [across * halfWidth, cos - up * halfHeight * sin];
    const direction = [
      level * Math.cos(azimuth) - left * Math.sin(azimuth),
      level * Math.sin(azimuth) + left * Math.cos(azimuth),
      sin + up * halfHeight * cos,
    ];
    const at = (/** @type {number} */ distance) => from.map((c, i) => c + (direction[i] * distance) / Math.hypot(...direction));
    const height = (/** @type {number} */ distance) => at(distance)[2] - (backdrop.ground(at(distance)) ?? -Infinity);
    const step = range / STEPS_PER_RAY;
    for (let distance = step; distance <= range; distance += step) {
      if (height(distance) > 0) continue;
      const below = -height(distance);
      return at(distance - (step * below) / (below + Math.max(height(distance - step), Number.EPSILON)));
    }
    return at(range);
  };
  return FRAME_CORNERS.flatMap((corner, side) => {
    const next = FRAME_CORNERS[(side + 1) % FRAME_CORNERS.length];
    return Array.from({ length: RAYS_PER_SIDE }, (_, i) => ray(corner.map((c, axis) => c + ((next[axis] - c) * i) / RAYS_PER_SIDE)));
  });
}
