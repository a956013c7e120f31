// Which frame to show at a place. Pure functions.
import { distance } from "./geometry.js";

/** @typedef {import("./geometry.js").Frame} Frame */
/** @typedef {{frames: Frame[], travelled: number[], unit: number}} Track `unit` is a frame's typical side. */

// Each is worth this many frame sides of distance.
const BLUR_COST = 0.08;
const OTHER_PASS_COST = 0.07;
const CHANGE_COST = 0.003;

/**
 * @param {import("./geometry.js").Size & {frames: Frame[]}} mosaic
 * @returns {Track}
 */
export function makeTrack({ frames, width, height }) {
  let total = 0;
  const travelled = frames.map((frame, row) => (total += distance(frame, frames[Math.max(0, row - 1)])));
  return { frames, travelled, unit: Math.sqrt(width * height) };
}

/**
 * @param {Track} track
 * @param {(frame: Frame, row: number) => number} cost
 */
function cheapest(track, cost) {
  let best = 0;
  let lowest = Infinity;
  for (let row = 0; row < track.frames.length; row++) {
    const own = cost(track.frames[row], row);
    if (own >= lowest) continue;
    best = row;
    lowest = own;
  }
  return best;
}

/**
 * @param {Track} track
 * @param {import("./geometry.js").Point} point
 */
export function nearestFrame(track, point) {
  const { frames } = track;
  let best = 0;
  let nearest = Infinity;
  // This runs several times for each drawn frame, so it avoids a callback and a square root.
  for (let row = 0; row < frames.length; row++) {
    const dx = frames[row].x - point.x;
    const dy = frames[row].y - point.y;
    if (dx * dx + dy * dy >= nearest) continue;
    best = row;
    nearest = dx * dx + dy * dy;
  }
  return best;
}

/**
 * The nearest frame, but rather a sharp one, and rather one from the pass that is already showing.
 * @param {Track} track
 * @param {import("./geometry.js").Point} point
 * @param {number} current
 */
export function chooseFrame(track, point, current) {
  const { frames, travelled, unit } = track;
  const reach = distance(frames[nearestFrame(track, point)], point) + unit * (BLUR_COST + OTHER_PASS_COST + CHANGE_COST);
  return cheapest(track, (frame, row) => {
    if (Math.abs(frame.x - point.x) > reach || Math.abs(frame.y - point.y) > reach) return Infinity;
    // Along one pass, the path between two frames is little longer than the straight line.
    const detour = Math.abs(travelled[row] - travelled[current]) - 1.3 * distance(frame, frames[current]);
    const otherPass = Math.min(1, Math.max(0, detour / (0.05 * unit)));
    const change = row === current ? 0 : CHANGE_COST + OTHER_PASS_COST * otherPass;
    return distance(frame, point) / unit + BLUR_COST * (1 - frame.sharpness) + change;
  });
}

/**
 * The frame whose value of `key` is nearest.
 * @param {Track} track
 * @param {(frame: Frame) => number} key
 * @param {number} value
 */
export function frameNearest(track, key, value) {
  return cheapest(track, (frame) => Math.abs(key(frame) - value));
}

/**
 * Seconds into playback. Photos play at four a second.
 * @param {Frame} frame
 */
export function playTime(frame) {
  return frame.time ?? frame.index / 4;
}
