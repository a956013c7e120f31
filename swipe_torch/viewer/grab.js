// Bending the map round a grabbed point, so that every frame has that point in one place. Pure functions.
import { makeTrack } from "./choice.js";
import { copyNear, gap, inFrame, steadied, turned } from "./geometry.js";

/** @typedef {import("./geometry.js").Point} Point */
/** @typedef {import("./geometry.js").Mosaic} Mosaic */

// A point that stays with the camera, such as a caption, would fold the whole map up. It keeps this share of the motion.
const LEAST_PACE = 0.15;
// An orbit's point is let go below this share: it is going round the side, or is behind the subject.
const LEAST_ORBIT_PACE = 0.4;
// Frames on other passes bend as the nearest of this many frames that were followed.
const ANCHORS = 24;

/**
 * Where a point of the map, as one frame shows it, lies as the next or the previous frame shows it.
 * @param {Mosaic} mosaic
 * @param {import("./field.js").Field} field
 * @param {number} row
 * @param {number} way 1 or -1
 * @param {Point} point
 * @returns {Point | null} null once it has left the picture
 */
function carried({ frames, width, height, wrap }, field, row, way, point) {
  const step = Math.min(row, row + way);
  const [frame, next] = [frames[step], frames[step + 1]];
  /** @type {(at: Point) => Point | null} */
  const offsetAt = (at) => {
    const own = inFrame(copyNear(frame, at, wrap), at);
    const share = { x: own.x / width, y: own.y / height };
    if (Math.max(Math.abs(share.x), Math.abs(share.y)) > 0.5) return null;
    const { x, y } = turned(field.at(step, share), frame.rotation_deg);
    return { x: x * frame.scale, y: y * frame.scale };
  };
  let offset = frame.segment === next.segment && (field.units[step] || !frame.orbiting) ? offsetAt(point) : null;
  // The field is given in the earlier frame, so going back it is read where the point will be.
  if (offset && way < 0) offset = offsetAt({ x: point.x - offset.x, y: point.y - offset.y });
  if (!offset) return null;
  const beside = copyNear(next, frame, wrap);
  const move = { x: beside.x - frame.x, y: beside.y - frame.y };
  const keptUp = (offset.x * move.x + offset.y * move.y) / (move.x ** 2 + move.y ** 2 + 1e-9);
  if (frame.orbiting && keptUp > 1 - LEAST_ORBIT_PACE) return null;
  const excess = Math.max(0, keptUp - (1 - LEAST_PACE));
  return { x: point.x + way * (offset.x - excess * move.x), y: point.y + way * (offset.y - excess * move.y) };
}

/**
 * The track on which `point`, as the frame in `row` shows it, stays put whichever frame is shown.
 * @param {Mosaic} mosaic
 * @param {import("./field.js").Field} field
 * @param {number} row
 * @param {Point} point
 */
export function bentTrack(mosaic, field, row, point) {
  const { frames, wrap } = mosaic;
  const rows = [...frames.keys()].filter((own) => frames[own].step !== null);
  const dragged = { ...mosaic, frames: rows.map((own) => steadied(frames[own])) };
  /** @type {Map<number, Point>} */
  const seen = new Map([[row, point]]);
  for (const way of [1, -1]) {
    /** @type {Point | null} */
    let at = point;
    for (let from = rows.indexOf(row); from + way in rows && (at = carried(dragged, field, from, way, at)); from += way) seen.set(rows[from + way], at);
  }
  const followed = [...seen.keys()].sort((a, b) => a - b);
  const anchors = followed.filter((_, position) => position % Math.ceil(followed.length / ANCHORS) === 0 || position === followed.length - 1);
  const bent = frames.map((frame, own) => {
    let [nearest, distance] = [own, seen.has(own) ? 0 : Infinity];
    for (const anchor of distance ? anchors : []) {
      const apart = gap(frame, frames[anchor], wrap);
      if (apart < distance) [nearest, distance] = [anchor, apart];
    }
    // Round a circle the bend has to die away, or the two ways round would not meet.
    const share = Math.max(0, 1 - (4 * distance) / (wrap.x || wrap.y || Infinity));
    const { x, y } = /** @type {Point} */ (seen.get(nearest));
    return { ...frame, x: frame.x + (point.x - x) * share, y: frame.y + (point.y - y) * share };
  });
  return makeTrack({ ...mosaic, frames: bent });
}
