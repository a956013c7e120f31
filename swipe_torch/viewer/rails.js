// The frames of an orbit that one drag runs along: a ring, a spiral, or a column through the rings. Pure functions.
import { makeTrack } from "./choice.js";
import { copyNear, extent, gap, nearestCopy } from "./geometry.js";

/** @typedef {import("./geometry.js").Frame} Frame */
/** @typedef {import("./geometry.js").Mosaic} Mosaic */
/** @typedef {import("./geometry.js").Point} Point */
/** @typedef {Map<number, Point>} Rail The place of each row that is on it. */

// In degrees. Frames within a `stretch` along a rail compete, and lose if they are `slack` further off it than the best.
const RAILS = { x: { stretch: 15, slack: 7, reach: 180 }, y: { stretch: 4, slack: 3, reach: 25 } };
// A clip is a spiral from this many laps, if a ring cut from it would slope throughout and then jump by these degrees.
const SPIRAL_LAPS = 1.4;
const SPIRAL_JUMP = 8;
const SPIRAL_SLOPE = 0.3;
// Past its last ring, a column follows the clip if that climbs by these degrees more.
const WORTH_CLIMBING = 5;

/**
 * A subject that tumbles runs up the map, as does footage that lies on its side.
 * @param {Mosaic} mosaic
 * @returns {"x" | "y"}
 */
export function mainAxis({ frames, wrap }) {
  return wrap.y || (!wrap.x && extent(frames, "y").length > extent(frames, "x").length) ? "y" : "x";
}

/**
 * At each place along an axis, the frames that lie nearest to the line through `start`.
 * @param {Mosaic} mosaic
 * @param {[number, Frame][]} rows
 * @param {Frame} start
 * @param {"x" | "y"} axis
 * @returns {Rail}
 */
function straightRail({ wrap, degree }, rows, start, axis) {
  const [across, { stretch, slack, reach }] = [axis === "x" ? /** @type {const} */ ("y") : /** @type {const} */ ("x"), RAILS[axis]];
  const bins = wrap[axis] ? Math.max(1, Math.round(wrap[axis] / degree / stretch)) : 1e6;
  /** @type {(frame: Frame, step: number) => number} */
  const binOf = (frame, step) => (((Math.round(frame[axis] / (wrap[axis] / bins || stretch * degree)) + step) % bins) + bins) % bins;
  /** @type {(frame: Frame) => number} */
  const offOf = (frame) => Math.abs(nearestCopy(frame[across], start[across], wrap[across]) - start[across]);
  /** @type {Map<number, number>} */
  const least = new Map();
  for (const [, frame] of rows) {
    for (const step of [-1, 0, 1]) least.set(binOf(frame, step), Math.min(offOf(frame), least.get(binOf(frame, step)) ?? Infinity));
  }
  /** @type {Rail} */
  const rail = new Map();
  for (const [row, frame] of rows) {
    const excess = offOf(frame) - (least.get(binOf(frame, 0)) ?? 0);
    // A ring is quite level. In a column, a frame that would turn the subject is the worse for it.
    const place = { ...frame, [across]: start[across] + (axis === "x" ? 0 : excess) };
    if (excess <= slack * degree && offOf(frame) <= reach * degree) rail.set(row, place);
  }
  return rail;
}

/**
 * The whole clip, unrolled, if the `ring` shows it to be a spiral.
 * @param {Mosaic} mosaic
 * @param {[number, Frame][]} rows
 * @param {Rail} ring
 * @param {Frame} start
 * @returns {Rail | null}
 */
function spiralRail({ frames, wrap, degree }, rows, ring, start) {
  let x = rows[0][1].x;
  const unrolled = rows.map(([, frame]) => (x = nearestCopy(frame.x, x, wrap.x)));
  const heights = [...ring.keys()].map((row) => frames[row].y).sort((a, b) => a - b);
  const [lowest, lower, upper, highest] = [0, 0.25, 0.75, 1].map((share) => heights[Math.round(share * (heights.length - 1))]);
  const climbs = highest - lowest > SPIRAL_JUMP * degree && upper - lower > SPIRAL_SLOPE * (highest - lowest);
  if (!climbs || Math.abs(x - unrolled[0]) < SPIRAL_LAPS * wrap.x) return null;
  const shift = start.x - unrolled[Math.max(0, rows.findIndex(([, frame]) => frame === start))];
  return new Map(rows.map(([row], at) => [row, { x: unrolled[at] + shift, y: start.y }]));
}

/**
 * Lengthen a column by the part of the clip that climbs on from its end.
 * @param {Mosaic} mosaic
 * @param {[number, Frame][]} rows
 * @param {Rail} column
 * @param {number} way 1 for down the map, -1 for up
 */
function climbOn({ wrap, degree }, rows, column, way) {
  /** @type {(among: [number, Frame][]) => [number, Frame]} */
  const furthest = (among) => among.reduce((found, entry) => (way * (entry[1].y - found[1].y) > 0 ? entry : found));
  const [end, top] = [furthest(rows.filter(([row]) => column.has(row))), furthest(rows)];
  const [from, to] = [rows.indexOf(end), rows.indexOf(top)];
  const onward = from < to ? rows.slice(from, to + 1) : rows.slice(to, from + 1).reverse();
  if (way * (top[1].y - end[1].y) < WORTH_CLIMBING * degree || onward.some(([, frame]) => way * (end[1].y - frame.y) > degree)) return;
  let { x, y } = /** @type {Point} */ (column.get(end[0]));
  onward.slice(1).forEach(([row, frame], at) => column.set(row, { x, y: (y += way * gap(frame, onward[at][1], wrap)) }));
}

/**
 * @template {Point} T
 * @param {T} point
 * @returns {T}
 */
function transposed(point) {
  return { ...point, x: point.y, y: point.x };
}

/**
 * For a map whose rings run along x. A spiral is unrolled, and so no longer wraps.
 * @param {Mosaic} mosaic
 * @param {number} row
 * @param {"x" | "y"} axis
 * @param {Point} near
 * @returns {{rail: Rail, isSpiral: boolean}}
 */
function levelRail(mosaic, row, axis, near) {
  const [start, rows] = [mosaic.frames[row], [...mosaic.frames.entries()].filter(([own, frame]) => own === row || frame.step !== null)];
  const [straight, isClip] = [straightRail(mosaic, rows, start, axis), start.time !== null];
  if (isClip && axis === "y") for (const way of [1, -1]) climbOn(mosaic, rows, straight, way);
  const spiral = isClip && axis === "x" && mosaic.wrap.x ? spiralRail(mosaic, rows, straight, start) : null;
  if (!spiral) return { rail: straight, isSpiral: false };
  const laps = copyNear(start, near, mosaic.wrap).x - start.x;
  return { rail: new Map([...spiral].map(([own, { x, y }]) => [own, { x: x + laps, y }])), isSpiral: true };
}

/**
 * A track with only the frames that a drag along `axis` should meet, in a straight line through the one in `row`.
 * @param {Mosaic} mosaic
 * @param {import("./choice.js").Track} track the map, as a grab may have bent it
 * @param {number} row
 * @param {"x" | "y"} axis
 * @param {Point} near where the view is
 */
export function railThrough(mosaic, track, row, axis, near) {
  // Parts that share nothing lie side by side, and only a free drag crosses to the next.
  if (mosaic.frames.some((frame) => frame.segment !== mosaic.frames[row].segment)) return track;
  const main = mainAxis(mosaic);
  const isMain = axis === main;
  /** @type {typeof transposed} */
  const levelled = main === "y" ? transposed : (point) => point;
  const level = { ...mosaic, frames: mosaic.frames.map(levelled), wrap: levelled(mosaic.wrap) };
  const { rail, isSpiral } = levelRail(level, row, isMain ? "x" : "y", levelled(near));
  const frames = mosaic.frames.map((frame, own) => {
    const onRail = rail.get(own);
    if (!onRail) return { ...frame, step: null };
    const place = levelled(onRail);
    // A grabbed point is followed from each frame to the next, which never leads from ring to ring.
    const bend = isMain ? track.frames[own][axis] - frame[axis] : 0;
    return { ...frame, x: place.x, y: place.y, [axis]: place[axis] + bend };
  });
  return makeTrack({ ...mosaic, frames, wrap: isSpiral ? { x: 0, y: 0 } : mosaic.wrap });
}
