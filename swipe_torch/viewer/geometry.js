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
 * @property {number} [orbiting] From 0, where the picture slides with the map, to 1, where it stays put as in an orbit.
 * @property {Point} [subject] While orbiting: how far the subject has strayed in this frame.
 * @typedef {{first: number, second: number, matrix: number[], gain: number}} Join As in mosaic.json.
 * @typedef {{frame: number, x: number, y: number, text: string, link: string | null, seen: Record<string, number[]>}} Pin
 * @typedef {object} Details
 * @property {Frame[]} frames
 * @property {"flat" | "turn" | "orbit"} shape
 * @property {Point} wrap How far apart the map repeats; 0 where it does not.
 * @property {number} degree The length of one on an orbit's map.
 * @property {{frame: number, zoom: number, x: number, y: number}} opening The first view, from that frame's centre.
 * @property {string} background A colour, or "none".
 * @property {Join[]} joins
 * @property {Pin[]} pins
 * @property {Area & {image: string}} overview
 * @property {string | null} motion The script that holds the motion field.
 * @property {string | null} url
 * @property {string[]} warnings
 * @property {boolean} framed Whether the pictures were cropped to a window, and so have little to spare round the subject.
 * @property {Record<string, string>} words
 * @property {number[][]} toSource In the editor: for each frame, the homography from its picture to its source.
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
 * @param {number} wrap
 */
export function nearestCopy(x, near, wrap) {
  return wrap ? x + wrap * Math.round((near - x) / wrap) : x;
}

/**
 * The same for a point, or for anything that has a place.
 * @template {Point} T
 * @param {T} point
 * @param {Point} near
 * @param {Point} wrap
 */
export function copyNear(point, near, wrap) {
  return { ...point, x: nearestCopy(point.x, near.x, wrap.x), y: nearestCopy(point.y, near.y, wrap.y) };
}

/**
 * The distance between two points, the short way round if the map repeats.
 * @param {Point} a
 * @param {Point} b
 * @param {Point} wrap
 */
export function gap(a, b, wrap) {
  return Math.sqrt((nearestCopy(a.x, b.x, wrap.x) - b.x) ** 2 + (nearestCopy(a.y, b.y, wrap.y) - b.y) ** 2);
}

/**
 * Where a frame has a point that is given in its own pixels from its centre.
 * @param {Frame} frame
 * @param {Point} point
 * @returns {Point}
 */
export function onMap(frame, point) {
  const { x, y } = turned(point, frame.rotation_deg);
  return { x: frame.x + x * frame.scale, y: frame.y + y * frame.scale };
}

/**
 * The reverse of `onMap`.
 * @param {Frame} frame
 * @param {Point} point
 */
export function inFrame(frame, point) {
  return turned({ x: (point.x - frame.x) / frame.scale, y: (point.y - frame.y) / frame.scale }, -frame.rotation_deg);
}

/**
 * A frame moved so that its subject does not stray.
 * @param {Frame} frame
 */
export function steadied(frame) {
  const { subject, orbiting = 0 } = frame;
  return subject ? { ...frame, x: frame.x - orbiting * subject.x, y: frame.y - orbiting * subject.y } : frame;
}

/**
 * How far the frames reach along an axis.
 * @param {Point[]} frames
 * @param {"x" | "y"} axis
 */
export function extent(frames, axis) {
  const low = frames.reduce((least, frame) => Math.min(least, frame[axis]), Infinity);
  return { low, length: frames.reduce((most, frame) => Math.max(most, frame[axis]), -Infinity) - low };
}
