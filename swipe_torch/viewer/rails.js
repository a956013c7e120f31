// The frames of an orbit that one drag runs along: a ring, or a column through the rings. Pure functions.
import { makeTrack } from "./choice.js";
import { copyNear, extent, gap, nearestCopy } from "./geometry.js";

/** @typedef {import("./geometry.js").Frame} Frame */
/** @typedef {import("./geometry.js").Mosaic} Mosaic */
/** @typedef {import("./geometry.js").Point} Point */
/** @typedef {Map<number, Point>} Rail The place of each row that is on it. */

// In degrees. Frames within a `stretch` of a column's height compete, and lose if they are `slack` further off it than
// the best, or more than `reach` off it.
const COLUMN = { stretch: 4, slack: 3, reach: 25 };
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
 * At each height, the frames that lie nearest to the upright line through `start`.
 * @param {Mosaic} mosaic
 * @param {[number, Frame][]} rows
 * @param {Frame} start
 * @returns {Rail}
 */
function columnThrough({ wrap, degree }, rows, start) {
  /** @type {(frame: Frame) => number} */
  const binOf = (frame) => Math.round(frame.y / (COLUMN.stretch * degree));
  /** @type {(frame: Frame) => number} */
  const offOf = (frame) => Math.abs(nearestCopy(frame.x, start.x, wrap.x) - start.x);
  /** @type {Map<number, number>} */
  const least = new Map();
  for (const [, frame] of rows) {
    for (const step of [-1, 0, 1]) least.set(binOf(frame) + step, Math.min(offOf(frame), least.get(binOf(frame) + step) ?? Infinity));
  }
  /** @type {Rail} */
  const rail = new Map();
  for (const [row, frame] of rows) {
    // A frame that would turn the subject is the worse for it.
    const excess = offOf(frame) - (least.get(binOf(frame)) ?? 0);
    if (excess <= COLUMN.slack * degree && offOf(frame) <= COLUMN.reach * degree) rail.set(row, { x: start.x + excess, y: frame.y });
  }
  return rail;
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
 * The same map with its rings along x.
 * @param {Mosaic} mosaic
 */
export function levelled(mosaic) {
  return mainAxis(mosaic) === "x" ? mosaic : { ...mosaic, frames: mosaic.frames.map(transposed), wrap: transposed(mosaic.wrap) };
}

/**
 * A track with only the frames on a rail, at their places on it.
 * @param {Mosaic} mosaic
 * @param {Rail} rail on the levelled map
 * @param {Point} wrap
 * @param {(row: number) => number} bend how much further round each frame lies
 */
function trackOf(mosaic, rail, wrap, bend) {
  const turnBack = mainAxis(mosaic) === "x" ? (/** @type {Point} */ point) => point : transposed;
  const frames = mosaic.frames.map((frame, row) => {
    const place = rail.get(row);
    return place ? { ...frame, ...turnBack({ x: place.x + bend(row), y: place.y }) } : { ...frame, step: null };
  });
  return makeTrack({ ...mosaic, frames, wrap });
}

/**
 * The track from ring to ring, through the frame in `row`.
 * @param {Mosaic} mosaic
 * @param {number} row
 */
export function columnTrack(mosaic, row) {
  const level = levelled(mosaic);
  const rows = [...level.frames.entries()].filter(([own, frame]) => own === row || frame.step !== null);
  const column = columnThrough(level, rows, level.frames[row]);
  if (level.frames[row].time !== null) for (const way of [1, -1]) climbOn(level, rows, column, way);
  return trackOf(mosaic, column, mosaic.wrap, () => 0);
}

/**
 * The track round a ring, in a straight line through the frame in `row`.
 * @param {Mosaic} mosaic
 * @param {import("./choice.js").Track} bent the map, as a grab may have bent it
 * @param {import("./ring.js").Ring} ring
 * @param {number} row
 * @param {Point} near where the view is
 * @returns {import("./choice.js").Track}
 */
export function ringTrack(mosaic, bent, { rows, unrolled }, row, near) {
  const [axis, { frames, wrap }] = [mainAxis(mosaic), mosaic];
  const height = frames[row][axis === "x" ? "y" : "x"];
  const shift = unrolled ? copyNear(frames[row], near, wrap)[axis] - unrolled[rows.indexOf(row)] : 0;
  const rail = new Map(rows.map((own, at) => [own, { x: unrolled ? unrolled[at] + shift : frames[own][axis], y: height }]));
  const track = trackOf(mosaic, rail, unrolled ? { x: 0, y: 0 } : wrap, (own) => bent.frames[own][axis] - frames[own][axis]);
  const closes = Boolean(wrap[axis]) && !unrolled;
  /** @type {(at: number) => number[]} */
  const beside = (at) => [at - 1, at + 1].flatMap((own) => (closes ? (rows.at(own % rows.length) ?? []) : (rows[own] ?? [])));
  const { low, length } = extent(rows.map((own) => track.frames[own]), axis);
  const margin = length / rows.length / 2;
  const laps = unrolled && { low: low - margin, high: low + length + margin, length: wrap[axis] };
  return { ...track, rail: { axis, beside: new Map(rows.map((own, at) => [own, beside(at)])), laps } };
}
