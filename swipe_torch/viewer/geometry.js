/**
 * The map is in source pixels, x right and y down. Screen lengths are CSS pixels; times are milliseconds.
 *
 * @typedef {{x: number, y: number}} Point
 * @typedef {{width: number, height: number}} Size
 * @typedef {{x: number, y: number, zoom: number}} View The map point in the middle, and screen pixels for each map pixel.
 * @typedef {{left: number, top: number, width: number, height: number}} Area
 * @typedef {object} Frame
 * @property {number} index
 * @property {number | null} time
 * @property {number} x
 * @property {number} y
 * @property {number} rotation_deg
 * @property {string} image
 * @property {string | null} medium
 * @property {string | null} preview
 * @property {string | null} name
 * @property {number} sharpness
 * @property {boolean} guessed
 * @property {number} segment
 * @property {number} scale
 * @property {number | null} step Its number among the frames for dragging; null if it is kept only for playback.
 * @property {Point} [subject] In an orbit: how far the subject has strayed in this frame.
 * @typedef {object} Details
 * @property {Frame[]} frames
 * @property {"flat" | "turn" | "orbit"} shape
 * @property {number | null} wrap_x
 * @property {number} opening The number of the frame to show first.
 * @property {Area & {image: string}} overview
 * @property {string | null} motion The script that holds the motion field.
 * @property {string | null} url
 * @property {string[]} warnings
 * @property {boolean} sent Whether the page was made to be handed to someone else.
 * @typedef {Size & Details} Mosaic
 */

/**
 * @param {number} value
 * @param {number} low
 * @param {number} high
 */
export function clamp(value, low, high) {
  return Math.min(high, Math.max(low, value));
}

/**
 * @param {Point} point
 * @param {number} degrees clockwise
 * @returns {Point}
 */
export function turned(point, degrees) {
  const cos = Math.cos((degrees * Math.PI) / 180);
  const sin = Math.sin((degrees * Math.PI) / 180);
  return { x: cos * point.x - sin * point.y, y: sin * point.x + cos * point.y };
}

/**
 * @param {Point} a
 * @param {Point} b
 */
export function distance(a, b) {
  return Math.sqrt((a.x - b.x) ** 2 + (a.y - b.y) ** 2);
}

/**
 * Of the copies of `x` on a map that repeats every `wrap`, the one nearest to `near`.
 * @param {number} x
 * @param {number} near
 * @param {number | null} wrap
 */
export function nearestCopy(x, near, wrap) {
  return wrap ? x + wrap * Math.round((near - x) / wrap) : x;
}

/**
 * The distance between two points, the short way round if the map repeats.
 * @param {Point} a
 * @param {Point} b
 * @param {number | null} wrap
 */
export function gap(a, b, wrap) {
  return Math.sqrt((nearestCopy(a.x, b.x, wrap) - b.x) ** 2 + (a.y - b.y) ** 2);
}
