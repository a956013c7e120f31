// Moving with no hand on it: playing the clip, and turning an orbit gently.
import { FREE_REACH } from "./camera.js";
import { frameNearest, playTime } from "./choice.js";
import { between } from "./physics.js";
import { mainAxis, railThrough } from "./rails.js";

/** @typedef {import("./camera.js").Camera} Camera */

const SPIN_DEGREES_A_SECOND = 20;

/**
 * @param {Camera} camera
 * @param {boolean} wanted
 */
export function setPlaying(camera, wanted) {
  camera.show(wanted && camera.row === camera.mosaic.frames.length - 1 ? 0 : camera.row);
  if (wanted) camera.playing = playTime(camera.mosaic.frames[camera.row]);
}

/**
 * @param {Camera} camera
 * @param {number} seconds
 */
export function followClock(camera, seconds) {
  const [{ frames }, { zoom }] = [camera.track, camera.view];
  camera.row = frameNearest(camera.track, playTime, seconds);
  const here = camera.frameNear(camera.row);
  const otherRow = camera.row + (seconds < playTime(here) ? -1 : 1);
  const joined = frames[otherRow]?.segment === here.segment;
  const other = joined ? camera.frameNear(otherRow, here) : here;
  const share = joined ? (seconds - playTime(here)) / (playTime(other) - playTime(here)) : 0;
  camera.focus = camera.view = between({ x: here.x, y: here.y, zoom }, { x: other.x, y: other.y, zoom }, share);
  camera.playing = camera.row === frames.length - 1 && !joined ? null : seconds;
}

/**
 * Any other move ends it.
 * @param {Camera} camera
 */
export function startSpin(camera) {
  if (!camera.runsOnRails || camera.reducedMotion.matches) return;
  camera.stop();
  camera.holdsFrame = false;
  camera.spin = { axis: mainAxis(camera.mosaic), way: 1 };
  camera.track = railThrough(camera.mosaic, camera.map, camera.row, camera.spin.axis, camera.focus);
}

/**
 * It turns back at the end of an orbit that does not close.
 * @param {Camera} camera
 * @param {NonNullable<Camera["spin"]>} spin
 * @param {number} elapsed
 */
export function followSpin(camera, spin, elapsed) {
  const { axis, way } = spin;
  const step = (way * camera.mosaic.degree * SPIN_DEGREES_A_SECOND * elapsed) / 1000;
  camera.view = { ...camera.view, [axis]: camera.view[axis] + step };
  const beyond = way * (camera.view[axis] - camera.allowed(camera.view, camera.view.zoom, FREE_REACH)[axis]) > 0;
  if (beyond && !camera.track.wrap[axis]) spin.way = -way;
  if (camera.reducedMotion.matches) camera.stop();
}
