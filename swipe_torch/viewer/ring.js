// The frames that a drag round an orbit meets, in order. Rings run along x here. Pure functions.
import { nearestCopy } from "./geometry.js";

/** @typedef {import("./geometry.js").Frame} Frame */
/** @typedef {import("./geometry.js").Mosaic} Mosaic */
/**
 * @typedef {object} Ring
 * @property {number[]} rows in order
 * @property {number[] | null} unrolled If it is a clip that goes round more than once: each row's x, with laps added.
 */

// A ring is the cheapest path round. A step costs the squares of its length and of its rise. For each degree of its length
// it also costs the square of how much further it is from the first frame's height than the best within a `STRETCH`.
const COSTS = { length: 1 / 20, rise: 1 / 5, height: 1 / 30 };
const STRETCH = 15;
// It costs this much to change to another pass of a clip, and this much for each degree that an open ring leaves out.
const OTHER_PASS = 3;
const LEFT_OUT = 4;
const LOOK_AHEAD = 48;
// A clip is a spiral from this many laps, if a ring cut from it would slope throughout and then jump by these degrees.
const SPIRAL_LAPS = 1.4;
const SPIRAL_JUMP = 8;
const SPIRAL_SLOPE = 0.3;

/**
 * The rows of the cheapest path from the start, which is the first.
 * @param {Mosaic} mosaic
 * @param {number[]} rows
 * @param {number} start
 * @param {number} way 1 or -1
 */
function pathFrom({ frames, wrap, degree }, rows, start, way) {
  const origin = frames[start];
  /** @type {(row: number) => number} */
  const ahead = (row) => (way * (nearestCopy(frames[row].x, origin.x + (way * wrap.x) / 2, wrap.x) - origin.x)) / degree;
  const others = rows.map((row) => ({ row, along: ahead(row) })).filter(({ along }) => along > 0);
  const lap = wrap.x ? [{ row: start, along: wrap.x / degree }] : [];
  const stops = [{ row: start, along: 0 }, ...others.sort((a, b) => a.along - b.along), ...lap];
  const offs = stops.map(({ row }) => Math.abs(frames[row].y - origin.y) / degree);
  /** @type {number[]} */
  const least = [];
  stops.forEach(({ along }, at) => {
    const bin = Math.round(along / STRETCH);
    least[bin] = Math.min(offs[at], least[bin] ?? Infinity);
  });
  const [costs, before] = [stops.map((_, at) => (at ? Infinity : 0)), stops.map(() => 0)];
  stops.forEach(({ row, along }, at) => {
    const [frame, height] = [frames[row], offs[at] - least[Math.round(along / STRETCH)]];
    for (let from = Math.max(0, at - LOOK_AHEAD); from < at; from++) {
      const [last, length] = [frames[stops[from].row], along - stops[from].along];
      const rise = (frame.y - last.y) / degree;
      const changes = frame.time !== null && Math.abs((frame.step ?? 0) - (last.step ?? 0)) > 2;
      const cost = costs[from] + COSTS.length * length ** 2 + COSTS.rise * rise ** 2 + COSTS.height * height ** 2 * length + OTHER_PASS * Number(changes);
      if (cost < costs[at]) [costs[at], before[at]] = [cost, from];
    }
  });
  /** @type {(at: number) => number} */
  const ifEndedAt = (at) => costs[at] - LEFT_OUT * stops[at].along;
  const path = [wrap.x ? before[stops.length - 1] : stops.reduce((best, _, at) => (ifEndedAt(at) < ifEndedAt(best) ? at : best), 0)];
  while (path[0] > 0) path.unshift(before[path[0]]);
  return path.map((at) => stops[at].row);
}

/**
 * Whether a ring that was cut from a clip slopes all the way, and then jumps back.
 * @param {Mosaic} mosaic
 * @param {number[]} rows
 */
function slopes({ frames, degree }, rows) {
  const heights = rows.map((row) => frames[row].y).sort((a, b) => a - b);
  const [lowest, lower, upper, highest] = [0, 0.25, 0.75, 1].map((share) => heights[Math.round(share * (heights.length - 1))]);
  return highest - lowest > SPIRAL_JUMP * degree && upper - lower > SPIRAL_SLOPE * (highest - lowest);
}

/**
 * The ring through a frame. A spiral, or one lap that overlaps its start, is followed as it was filmed.
 * @param {Mosaic} mosaic
 * @param {number} start
 * @returns {Ring}
 */
export function ringThrough(mosaic, start) {
  const { frames, wrap } = mosaic;
  const rows = [...frames.keys()].filter((row) => row === start || frames[row].step !== null);
  const onward = pathFrom(mosaic, rows, start, 1);
  if (!wrap.x) return { rows: [...pathFrom(mosaic, rows, start, -1).slice(1).reverse(), ...onward], unrolled: null };
  let { x } = frames[rows[0]];
  const unrolled = rows.map((row) => (x = nearestCopy(frames[row].x, x, wrap.x)));
  const laps = frames[start].time === null ? 0 : Math.abs(x - unrolled[0]) / wrap.x;
  return laps > 1 && (laps < SPIRAL_LAPS || slopes(mosaic, onward)) ? { rows, unrolled } : { rows: onward, unrolled: null };
}
