// Playing the clip.
import { frameNearest, playTime } from "./choice.js";
import { between } from "./physics.js";

/** @typedef {import("./camera.js").Camera} Camera */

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
