// Which frame to show at a place. Pure functions.
import { gap } from "./geometry.js";

/** @typedef {import("./geometry.js").Frame} Frame */
/** @typedef {import("./geometry.js").Point} Point */
/** @typedef {{x: number, y: number, radius: number, start: number, end: number}} Run Consecutive frames within a circle. */
/**
 * @typedef {object} RingRail
 * @property {"x" | "y"} axis
 * @property {Map<number, number[]>} beside Each row's neighbours.
 * @property {{low: number, high: number, length: number} | null} laps If it is unrolled: its ends, and the length of a lap.
 */
/** @typedef {{frames: Frame[], travelled: number[], runs: Run[], unit: number, wrap: Point, rail?: RingRail}} Track `unit` is a frame's typical side. */

const RUN_LENGTH = 32;
// Each is worth this many frame sides of distance.
const BLUR_COST = 0.08;
// Passing over a frame shows more where the subject stays put.
const RING_BLUR_COST = 0.015;
const OTHER_PASS_COST = 0.07;
const CHANGE_COST = 0.003;

/**
 * @param {import("./geometry.js").Size & {frames: Frame[], wrap?: Point}} mosaic
 * @returns {Track}
 */
export function makeTrack({ frames, width, height, wrap = { x: 0, y: 0 } }) {
  let total = 0;
  const travelled = frames.map((frame, row) => (total += gap(frame, frames[Math.max(0, row - 1)], wrap)));
  const runs = [];
  for (let start = 0; start < frames.length; start += RUN_LENGTH) {
    const own = frames.slice(start, start + RUN_LENGTH);
    const { x, y } = own[own.length >> 1];
    runs.push({ x, y, start, end: start + own.length, radius: Math.max(...own.map((frame) => gap(frame, { x, y }, wrap))) });
  }
  return { frames, travelled, runs, unit: Math.sqrt(width * height), wrap };
}

/**
 * The frame whose distance from a point, plus a penalty, is least. Far runs and frames kept only for playback are passed over.
 * @param {Track} track
 * @param {Point} point
 * @param {(row: number) => number} penalty never negative
 */
function cheapest({ frames, runs, wrap }, point, penalty) {
  const closest = runs.reduce((found, run) => (gap(run, point, wrap) < gap(found, point, wrap) ? run : found));
  let best = 0;
  let lowest = Infinity;
  for (const run of [closest, ...runs]) {
    if (gap(run, point, wrap) - run.radius >= lowest) continue;
    for (let row = run.start; row < run.end; row++) {
      if (frames[row].step === null) continue;
      const cost = gap(frames[row], point, wrap) + penalty(row);
      if (cost >= lowest) continue;
      best = row;
      lowest = cost;
    }
  }
  return best;
}

/**
 * @param {Track} track
 * @param {Point} point
 */
export function nearestFrame(track, point) {
  return cheapest(track, point, () => 0);
}

/**
 * The nearest frame, but rather a sharp one, and rather one from the pass that is already showing.
 * @param {Track} track
 * @param {Point} point
 * @param {number} current
 */
export function chooseFrame(track, point, current) {
  const { frames, travelled, wrap, rail } = track;
  const unit = track.unit * (frames[current].scale ?? 1);
  return cheapest(track, point, (row) => {
    // Along one pass, the path between two frames is little longer than the straight line.
    const detour = Math.abs(travelled[row] - travelled[current]) - 1.3 * gap(frames[row], frames[current], wrap);
    // Photos come in any order, so they have no passes, and a ring has already chosen among them.
    const otherPass = frames[row].time === null || (rail && !rail.laps) ? 0 : Math.min(1, Math.max(0, detour / (0.05 * unit)));
    const change = row === current ? 0 : CHANGE_COST + OTHER_PASS_COST * otherPass;
    return unit * ((rail ? RING_BLUR_COST : BLUR_COST) * (1 - frames[row].sharpness) + change);
  });
}

/**
 * The frame whose value of `key`, which rises along the track, is nearest.
 * @param {Track} track
 * @param {(frame: Frame) => number} key
 * @param {number} value
 */
export function frameNearest({ frames }, key, value) {
  const after = frames.findIndex((frame) => key(frame) >= value);
  if (after <= 0) return after ? frames.length - 1 : 0;
  return value - key(frames[after - 1]) <= key(frames[after]) - value ? after - 1 : after;
}

/**
 * Seconds into playback. Photos play at four a second.
 * @param {Frame} frame
 */
export function playTime(frame) {
  return frame.time ?? frame.index / 4;
}
