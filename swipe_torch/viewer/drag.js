// Holding the scene, and letting it coast.
import { betweenFrames } from "./between.js";
import { FREE_REACH, REST_REACH } from "./camera.js";
import { nearestFrame } from "./choice.js";
import { distance } from "./geometry.js";
import { bentTrack } from "./grab.js";
import { coast, mapPoint, rubberBand, viewHolding } from "./physics.js";
import { mainAxis } from "./rails.js";

/** @typedef {import("./camera.js").Camera} Camera */
/** @typedef {import("./geometry.js").Point} Point */
/**
 * @typedef {object} Grip
 * @property {Point} point on the track
 * @property {Point} offset where on the screen it is held
 * @property {number} zoom
 * @property {"x" | "y" | null} axis On a rail: the only way that it moves.
 * @property {Point} judged where the pointer was when its direction was last judged
 */

// Screen pixels a millisecond.
const FLING_SPEED = 0.25;
const REST_SPEED = 0.012;
// Below this speed a ring comes to rest on its frame, with this time constant.
const SETTLE_SPEED = 0.1;
const SETTLE_MS = 45;
// A drag changes rails if, over this many pixels, it goes this many times as far across its rail as along it.
const JUDGED_PIXELS = 14;
const ACROSS = 1.3;

/**
 * @param {Camera} camera
 * @param {Point} offset
 * @param {"x" | "y"} [axis]
 */
export function grab(camera, offset, axis = mainAxis(camera.mosaic)) {
  const { mosaic, field } = camera;
  if (camera.inPicasso && camera.flight) camera.view = camera.flight.to;
  camera.stop();
  const point = mapPoint(camera.view, offset);
  camera.grip = { point, offset, zoom: camera.view.zoom, axis: camera.runsOnRails ? axis : null, judged: offset };
  if (mosaic.frames[camera.row].step === null) camera.row = nearestFrame(camera.map, camera.focus);
  if (field && !camera.inPicasso) camera.track = bentTrack(mosaic, field, camera.row, point);
  if (camera.runsOnRails) camera.takeRail(axis);
}

/**
 * @param {Camera} camera
 * @param {Point} offset
 * @param {number} magnification since the last call
 */
export function drag(camera, offset, magnification) {
  const { grip } = camera;
  if (!grip) return;
  camera.holdsFrame = camera.inPicasso;
  if (magnification !== 1) grip.axis = null;
  if (grip.axis && distance(offset, grip.judged) > JUDGED_PIXELS) {
    const other = grip.axis === "x" ? "y" : "x";
    if (Math.abs(offset[other] - grip.judged[other]) > ACROSS * Math.abs(offset[grip.axis] - grip.judged[grip.axis])) {
      followGrip(camera);
      camera.followView();
      grab(camera, grip.judged, other);
      drag(camera, offset, 1);
      return;
    }
    grip.judged = offset;
  }
  grip.offset = grip.axis ? { ...grip.offset, [grip.axis]: offset[grip.axis] } : offset;
  grip.zoom = camera.allowedZoom(grip.zoom * magnification);
}

/**
 * @param {Camera} camera
 * @param {Point} velocity of the pointer
 */
export function release(camera, velocity) {
  if (!camera.grip) return;
  followGrip(camera);
  const [{ axis }, { zoom }] = [camera.grip, camera.view];
  camera.grip = null;
  if (!camera.reducedMotion.matches) camera.velocity = { x: axis === "y" ? 0 : -velocity.x / zoom, y: axis === "x" ? 0 : -velocity.y / zoom };
}

/** @param {Camera} camera */
export function followGrip(camera) {
  const { grip, screen } = camera;
  if (!grip) return;
  const wanted = viewHolding(grip.point, grip.offset, grip.zoom);
  const limit = (0.2 * Math.min(screen.width, screen.height)) / wanted.zoom;
  camera.view = { ...rubberBand(wanted, camera.allowed(wanted, wanted.zoom, FREE_REACH), limit), zoom: wanted.zoom };
}

/**
 * Ease from a picture between frames to the real one.
 * @param {Camera} camera
 * @param {"x" | "y"} axis
 * @param {number} elapsed
 * @returns {boolean} whether it is still moving
 */
function settle(camera, axis, elapsed) {
  const { view, reducedMotion } = camera;
  const frame = camera.frameNear(camera.row);
  const left = (view[axis] - frame[axis]) * Math.exp(-elapsed / SETTLE_MS);
  const moving = Math.abs(left) * view.zoom > 1 && !reducedMotion.matches && betweenFrames(camera) !== null;
  [camera.view, camera.velocity] = [{ x: frame.x, y: frame.y, zoom: view.zoom, [axis]: frame[axis] + (moving ? left : 0) }, { x: 0, y: 0 }];
  return moving;
}

/**
 * @param {Camera} camera
 * @param {number} elapsed
 * @returns {boolean} whether it is still moving
 */
export function glide(camera, elapsed) {
  const { view, velocity } = camera;
  const speed = Math.hypot(velocity.x, velocity.y) * view.zoom;
  const rail = camera.runsOnRails && camera.track.rail;
  if (rail && speed < SETTLE_SPEED) return settle(camera, rail.axis, elapsed);
  const home = camera.allowed(view, view.zoom, speed > FLING_SPEED || rail ? FREE_REACH : REST_REACH);
  // An orbit's frames stay put, so there the way home would not be seen.
  const isHome = camera.runsOnRails || distance(home, view) * view.zoom < 0.5;
  const resting = camera.reducedMotion.matches || (speed < REST_SPEED && isHome);
  const next = resting ? { position: home, velocity: { x: 0, y: 0 } } : coast(view, velocity, home, elapsed);
  [camera.view, camera.velocity] = [{ x: next.position.x, y: next.position.y, zoom: view.zoom }, next.velocity];
  return !resting;
}
