// Moves that have an end in view: keys, clicks on a map, zooming, and links.
import { FREE_REACH, REST_REACH } from "./camera.js";
import { nearestFrame } from "./choice.js";
import { copyNear, distance } from "./geometry.js";
import { between, mapPoint, viewHolding } from "./physics.js";
import { allFramesView } from "./picasso.js";

/** @typedef {import("./camera.js").Camera} Camera */
/** @typedef {import("./geometry.js").Point} Point */
/** @typedef {import("./geometry.js").View} View */
/** @typedef {{from: View, to: View, elapsed: number, duration: number, picassoFrom: number, toFrame: boolean, landed?: () => void}} Flight */

/**
 * @param {Camera} camera
 * @param {View} to on the track as it is now
 * @param {number} duration
 * @param {{inPicasso?: boolean, toFrame?: boolean, landed?: () => void}} how
 */
function fly(camera, to, duration, { inPicasso = false, toFrame = false, landed } = {}) {
  const { picasso: picassoFrom, view, focus, track } = camera;
  camera.stop();
  Object.assign(camera, { view, focus, track, inPicasso, grip: null });
  camera.flight = { from: view, to, elapsed: 0, duration: camera.reducedMotion.matches ? 0 : duration, picassoFrom, toFrame, landed };
}

/**
 * Go to the frame nearest a place on the map.
 * @param {Camera} camera
 * @param {Point} point
 * @param {number} duration
 */
export function visit(camera, point, duration) {
  camera.straighten();
  const { x, y } = camera.frameNear(nearestFrame(camera.map, point), camera.inPicasso ? point : camera.view);
  camera.holdsFrame = false;
  fly(camera, { x, y, zoom: camera.destination.zoom }, duration, { toFrame: true });
}

/**
 * Go to this very frame, through those between.
 * @param {Camera} camera
 * @param {number} row
 * @param {Point & {magnification: number}} where
 */
export function flyToFrame(camera, row, where) {
  camera.straighten();
  const to = { ...copyNear(where, camera.view, camera.map.wrap), zoom: where.magnification * camera.fitZoom };
  camera.holdsFrame = row === camera.row;
  fly(camera, to, 600, { toFrame: !camera.holdsFrame || camera.inPicasso, landed: () => camera.show(row, where) });
}

/**
 * @param {Camera} camera
 * @param {Point} offset in screen pixels
 * @param {number} duration
 */
export function nudge(camera, offset, duration) {
  if (camera.inPicasso) return togglePicasso(camera);
  const ahead = { ...camera.destination };
  if (camera.runsOnRails) {
    const [{ bend }, axis] = [camera, offset.x ? /** @type {const} */ ("x") : /** @type {const} */ ("y")];
    camera.straighten();
    camera.takeRail(axis);
    Object.assign(ahead, camera.view, { [axis]: ahead[axis] - bend[axis] });
  }
  const [{ zoom }, wanted] = [ahead, mapPoint(ahead, offset)];
  // A key goes on past the end of an unrolled clip, as a drag does.
  const resting = camera.allowed(wanted, zoom, camera.track.rail?.laps ? FREE_REACH : REST_REACH);
  // Between rows or sparse photos a small step would spring back, so it goes on to the next frame that way.
  const stuck = duration > 0 && distance(resting, ahead) * zoom < 0.6 * Math.hypot(offset.x, offset.y);
  const leaps = stuck ? [2, 4, 7].map((times) => mapPoint(ahead, { x: offset.x * times, y: offset.y * times })) : [];
  const onward = leaps
    .map((leap) => camera.allowed(leap, zoom, REST_REACH))
    .find((place) => (place.x - wanted.x) * offset.x + (place.y - wanted.y) * offset.y > 0);
  camera.holdsFrame = false;
  fly(camera, { ...(onward ?? resting), zoom }, duration);
}

/**
 * Zoom about a spot on the screen, staying on the same frame: the user is looking at something in it.
 * @param {Camera} camera
 * @param {Point} offset
 * @param {number} factor
 * @param {number} duration
 */
export function magnify(camera, offset, factor, duration) {
  const from = camera.flight?.to ?? camera.view;
  const [point, zoom] = [mapPoint(from, offset), camera.allowedZoom(from.zoom * factor)];
  if (camera.inPicasso && factor > 1 && zoom === from.zoom) return visit(camera, point, 500);
  camera.holdsFrame = true;
  fly(camera, viewHolding(point, offset, zoom), duration, { inPicasso: camera.inPicasso });
}

/** @param {Camera} camera */
export function togglePicasso(camera) {
  const leaving = camera.inPicasso;
  camera.straighten();
  camera.holdsFrame = true;
  fly(camera, leaving ? camera.destination : allFramesView(camera), 600, { inPicasso: !leaving, toFrame: leaving });
}

/**
 * @param {Camera} camera
 * @param {Flight} flight
 * @param {number} elapsed
 */
export function followFlight(camera, flight, elapsed) {
  flight.elapsed += elapsed;
  const done = flight.elapsed >= flight.duration;
  const share = done ? 1 : 1 - (1 - flight.elapsed / flight.duration) ** 3;
  camera.view = done ? flight.to : between(flight.from, flight.to, share);
  camera.picasso = flight.picassoFrom + (Number(camera.inPicasso) - flight.picassoFrom) * share;
  // On the way in from the whole map, only the destination's frame matters.
  if (flight.toFrame) camera.moveFocus(flight.picassoFrom > 0 ? flight.to : camera.view);
  if (!done) return;
  camera.flight = null;
  flight.landed?.();
}
