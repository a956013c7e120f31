// An orbit that turns by itself: round and round, once, or to and fro.
import { extent } from "./geometry.js";
import { mainAxis } from "./rails.js";

/** @typedef {import("./camera.js").Camera} Camera */
/**
 * @typedef {object} Spin
 * @property {"x" | "y"} axis
 * @property {(time: number) => number} along how far it has gone by then
 * @property {number} duration
 * @property {number} elapsed
 */

const DEGREES_A_SECOND = 20;
const SWING_DEGREES = 35;

/**
 * A full circle goes on round, unless it is to swing. A part of one always swings, and slows at its ends.
 * @param {number} circle its length, or 0 if the orbit does not close
 * @param {[number, number]} room how far it can go back, as a negative, and on
 * @param {number} degree the length of one
 * @param {unknown} mode "once" or "swing"
 * @returns {Pick<Spin, "along" | "duration">}
 */
export function course(circle, room, degree, mode) {
  const [speed, reach] = [(degree * DEGREES_A_SECOND) / 1000, mode === "swing" ? SWING_DEGREES * degree : Infinity];
  if (circle && mode !== "swing") return { along: (time) => speed * time, duration: mode === "once" ? circle / speed : Infinity };
  const [low, high] = circle ? [-reach, reach] : [Math.max(room[0], -reach), Math.min(room[1], reach)];
  const [middle, half] = [(low + high) / 2, Math.max((high - low) / 2, 1e-9)];
  const phase = Math.asin(Math.min(1, Math.max(-1, -middle / half)));
  return { along: (time) => middle + half * Math.sin(phase + (speed * time) / half), duration: mode === "once" ? (2 * Math.PI * half) / speed : Infinity };
}

/**
 * Any other move ends it.
 * @param {Camera} camera
 * @param {unknown} mode
 */
export function startSpin(camera, mode) {
  if (!camera.runsOnRails || camera.reducedMotion.matches) return;
  const { mosaic } = camera;
  const axis = mainAxis(mosaic);
  camera.stop();
  camera.holdsFrame = false;
  camera.takeRail(axis);
  const { low, length } = extent(camera.track.frames.filter((frame) => frame.step !== null), axis);
  const back = low - camera.view[axis];
  camera.spin = { axis, elapsed: 0, ...course(mosaic.wrap[axis], [back, back + length], mosaic.degree, mode) };
}

/**
 * @param {Camera} camera
 * @param {Spin} spin
 * @param {number} elapsed
 */
export function followSpin(camera, spin, elapsed) {
  const before = spin.along(spin.elapsed);
  spin.elapsed = Math.min(spin.duration, spin.elapsed + elapsed);
  camera.view = { ...camera.view, [spin.axis]: camera.view[spin.axis] + spin.along(spin.elapsed) - before };
  if (spin.elapsed === spin.duration || camera.reducedMotion.matches) camera.spin = null;
}
