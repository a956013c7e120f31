// How the view moves. Pure functions.
import { clamp, distance, turned } from "./geometry.js";

/** @typedef {import("./geometry.js").Point} Point */
/** @typedef {import("./geometry.js").View} View */

const FRICTION_MS = 280;
const SPRING_MS = 70;
const VELOCITY_WINDOW_MS = 90;

/**
 * The map point at an offset from the middle of the screen.
 * @param {View} view
 * @param {Point} offset
 * @returns {Point}
 */
export function mapPoint(view, offset) {
  return { x: view.x + offset.x / view.zoom, y: view.y + offset.y / view.zoom };
}

/**
 * The view that shows a map point at an offset from the middle of the screen.
 * @param {Point} point
 * @param {Point} offset
 * @param {number} zoom
 * @returns {View}
 */
export function viewHolding(point, offset, zoom) {
  return { x: point.x - offset.x / zoom, y: point.y - offset.y / zoom, zoom };
}

/**
 * The nearest point that is within `reach` of a frame's centre, along the frame's own axes.
 * @param {Point} point
 * @param {Point & {rotation_deg: number}} frame
 * @param {Point} reach
 * @returns {Point}
 */
export function withinReach(point, frame, reach) {
  const own = turned({ x: point.x - frame.x, y: point.y - frame.y }, -frame.rotation_deg);
  if (Math.abs(own.x) <= reach.x && Math.abs(own.y) <= reach.y) return { x: point.x, y: point.y };
  const held = turned({ x: clamp(own.x, -reach.x, reach.x), y: clamp(own.y, -reach.y, reach.y) }, frame.rotation_deg);
  return { x: frame.x + held.x, y: frame.y + held.y };
}

/**
 * Past an edge the view gives less and less, and never more than `limit`.
 * @param {Point} wanted
 * @param {Point} edge
 * @param {number} limit
 * @returns {Point}
 */
export function rubberBand(wanted, edge, limit) {
  const give = limit / (limit + distance(wanted, edge));
  return { x: edge.x + (wanted.x - edge.x) * give, y: edge.y + (wanted.y - edge.y) * give };
}

/**
 * The pointer's velocity as it lets go; none if it had paused.
 * @param {(Point & {time: number})[]} trail
 * @param {number} now
 * @returns {Point}
 */
export function releaseVelocity(trail, now) {
  const recent = trail.filter((sample) => now - sample.time <= VELOCITY_WINDOW_MS);
  if (recent.length < 2) return { x: 0, y: 0 };
  const [first, last] = [recent[0], recent[recent.length - 1]];
  const elapsed = Math.max(now - first.time, 8);
  return { x: (last.x - first.x) / elapsed, y: (last.y - first.y) / elapsed };
}

/**
 * Coast for `elapsed`, pulled back to `home` if away from it. Friction is exact, so any frame rate goes as far.
 * @param {Point} position
 * @param {Point} velocity
 * @param {Point} home
 * @param {number} elapsed
 * @returns {{position: Point, velocity: Point}}
 */
export function coast(position, velocity, home, elapsed) {
  const [friction, spring] = [Math.exp(-elapsed / FRICTION_MS), Math.exp(-elapsed / SPRING_MS)];
  const away = distance(position, home);
  const out = away > 0 ? { x: (position.x - home.x) / away, y: (position.y - home.y) / away } : { x: 0, y: 0 };
  // Only the outward part meets the spring, so a fling along an edge keeps going.
  const outward = velocity.x * out.x + velocity.y * out.y;
  const along = { x: velocity.x - outward * out.x, y: velocity.y - outward * out.y };
  const push = outward + away / SPRING_MS;
  const [gap, speed] = [(away + push * elapsed) * spring, (outward - (push * elapsed) / SPRING_MS) * spring];
  const glide = FRICTION_MS * (1 - friction);
  return {
    position: { x: home.x + out.x * gap + along.x * glide, y: home.y + out.y * gap + along.y * glide },
    velocity: { x: along.x * friction + out.x * speed, y: along.y * friction + out.y * speed },
  };
}

/**
 * Part of the way between two views. The one map point that both show at the same spot stays there.
 * @param {View} from
 * @param {View} to
 * @param {number} share
 * @returns {View}
 */
export function between(from, to, share) {
  const zoom = from.zoom * (to.zoom / from.zoom) ** share;
  const span = 1 / to.zoom - 1 / from.zoom;
  const moved = Math.abs(span * zoom) > 1e-6 ? (1 / zoom - 1 / from.zoom) / span : share;
  return { x: from.x + (to.x - from.x) * moved, y: from.y + (to.y - from.y) * moved, zoom };
}
