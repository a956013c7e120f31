// The all-frames view, which the paper calls Picasso. Pure functions.
import { clamp, copyNear } from "./geometry.js";

/**
 * The view of the whole map.
 * @param {import("./camera.js").Camera} camera
 */
export function allFramesView({ mosaic, screen, view }) {
  const { left, top, width, height } = mosaic.overview;
  const zoom = 0.9 * Math.min(screen.width / width, screen.height / height);
  return copyNear({ x: left + width / 2, y: top + height / 2, zoom }, view, mosaic.wrap);
}

/**
 * @param {import("./geometry.js").Mosaic} mosaic
 * @param {import("./geometry.js").Point} point
 */
export function withinAllFrames({ overview: { left, top, width, height }, wrap }, { x, y }) {
  return { x: wrap.x ? x : clamp(x, left, left + width), y: wrap.y ? y : clamp(y, top, top + height) };
}
