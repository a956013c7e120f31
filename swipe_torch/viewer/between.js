// Pictures between two frames of an orbit: the nearer is cut into pieces that move along the motion field.
import { copyNear, steadied, turned } from "./geometry.js";
import { mainAxis } from "./rails.js";

/** @typedef {import("./geometry.js").Point} Point */
/**
 * @typedef {object} Between
 * @property {number} other The row that the view is heading for from the camera's.
 * @property {number} share How far it has gone.
 * @property {number} step The field's step between the two.
 * @property {boolean} backward Whether that step leads from the other.
 */
/**
 * A rectangle of a frame, in its pixels from the centre. By the other frame its middle has moved by `move`, and the
 * rest by `across` and `down` more for each pixel from there.
 * @typedef {{x: number, y: number, width: number, height: number, move: Point, across: Point, down: Point, miss: number}} Piece
 */

// A frame is cut into at most this many pieces to a side. A piece is cut again if it is off by this share of the frame.
const CELLS = 32;
const TOLERANCE = 0.003;
// A step of fewer screen pixels than this is smooth as it is.
const SMOOTH_PIXELS = 5;
const REMEMBERED = 8;

/**
 * Where the view lies between its frame and the next on its ring, or in playback. Null if the frame should show alone.
 * @param {import("./camera.js").Camera} camera
 * @returns {Between | null}
 */
export function betweenFrames(camera) {
  const { track, field, row, focus, mosaic, view } = camera;
  const isPlayed = camera.playing !== null && mosaic.shape === "orbit";
  if (!field || !(track.rail || isPlayed)) return null;
  const [axis, own] = [track.rail?.axis ?? mainAxis(mosaic), camera.frameNear(row, focus)];
  for (const other of track.rail?.beside.get(row) ?? [row - 1, row + 1].filter((next) => next in mosaic.frames)) {
    const length = camera.frameNear(other, own)[axis] - own[axis];
    const share = (focus[axis] - own[axis]) / length;
    if (!(share > 0 && share < 1) || Math.abs(length) * view.zoom < SMOOTH_PIXELS) continue;
    const [forward, back] = [field.cleanStep(mosaic.frames[row].step, mosaic.frames[other].step), field.cleanStep(mosaic.frames[other].step, mosaic.frames[row].step)];
    if (forward !== undefined) return { other, share, step: forward, backward: false };
    if (back !== undefined) return { other, share, step: back, backward: true };
  }
  return null;
}

/**
 * Cut a frame until each piece moves as one.
 * @param {(spot: Point) => Point} moveAt for a share of the frame's width and height, from its centre
 * @param {import("./geometry.js").Size} size
 */
export function cutUp(moveAt, { width, height }) {
  const lattice = Array.from({ length: (CELLS + 1) ** 2 }, (_, at) => moveAt({ x: (at % (CELLS + 1)) / CELLS - 0.5, y: Math.floor(at / (CELLS + 1)) / CELLS - 0.5 }));
  /** @type {(column: number, line: number) => Point} */
  const at = (column, line) => lattice[line * (CELLS + 1) + column];
  /** @type {(left: number, top: number, side: number) => Piece[]} */
  const cut = (left, top, side) => {
    const [a, b, c, d] = [at(left, top), at(left + side, top), at(left, top + side), at(left + side, top + side)];
    const move = { x: (a.x + b.x + c.x + d.x) / 4, y: (a.y + b.y + c.y + d.y) / 4 };
    const [across, down] = [{ x: (b.x + d.x - a.x - c.x) / 2, y: (b.y + d.y - a.y - c.y) / 2 }, { x: (c.x + d.x - a.x - b.x) / 2, y: (c.y + d.y - a.y - b.y) / 2 }];
    let miss = 0;
    for (let line = 0; line <= side; line++) {
      for (let column = 0; column <= side; column++) {
        const [own, u, v] = [at(left + column, top + line), column / side - 0.5, line / side - 0.5];
        miss = Math.max(miss, Math.abs(move.x + u * across.x + v * down.x - own.x), Math.abs(move.y + u * across.y + v * down.y - own.y));
      }
    }
    const half = side / 2;
    if (side > 1 && miss > TOLERANCE * Math.max(width, height)) return [0, 1, 2, 3].flatMap((part) => cut(left + half * (part % 2), top + half * (part >> 1), half));
    const [x, y, wide, high] = [((left + half) / CELLS - 0.5) * width, ((top + half) / CELLS - 0.5) * height, (side / CELLS) * width, (side / CELLS) * height];
    return [{ x, y, width: wide, height: high, move, across: { x: across.x / wide, y: across.y / wide }, down: { x: down.x / high, y: down.y / high }, miss }];
  };
  return cut(0, 0, CELLS);
}

export class Meshes {
  /** @type {Map<string, Piece[]>} */
  #made = new Map();

  /**
   * The pieces of the camera's frame.
   * @param {import("./camera.js").Camera} camera
   * @param {Between} between
   */
  of({ mosaic, field, row }, { other, step, backward: isBackward }) {
    const [from, to] = isBackward ? [other, row] : [row, other];
    const [key, first] = [`${step} ${row}`, steadied(mosaic.frames[from])];
    const known = this.#made.get(key);
    if (known || !field) return known ?? [];
    // The field is what the map leaves out, and an orbit's pictures do not follow the map.
    const second = copyNear(steadied(mosaic.frames[to]), first, mosaic.wrap);
    const onMap = turned({ x: second.x - first.x, y: second.y - first.y }, -first.rotation_deg);
    /** @type {(spot: Point) => Point} */
    const forward = (spot) => {
      const { x, y } = field.at(step, spot);
      return { x: x - onMap.x, y: y - onMap.y };
    };
    /** @type {(spot: Point) => Point} */
    const backward = (spot) => {
      let move = forward(spot);
      for (let round = 0; round < 2; round++) move = forward({ x: spot.x - move.x / mosaic.width, y: spot.y - move.y / mosaic.height });
      return { x: -move.x, y: -move.y };
    };
    const pieces = cutUp(isBackward ? backward : forward, mosaic);
    this.#made.set(key, pieces);
    if (this.#made.size > REMEMBERED) this.#made.delete(this.#made.keys().next().value);
    return pieces;
  }
}

/**
 * Draw a picture with its pieces a share of their way along. The context must be in the frame's pixels.
 * @param {CanvasRenderingContext2D} context
 * @param {HTMLImageElement} image
 * @param {import("./geometry.js").Size} size of the frame
 * @param {Piece[]} pieces
 * @param {number} share
 */
export function drawPieces(context, image, size, pieces, share) {
  const { a, b, c, d, e, f } = context.getTransform();
  const [pixel, ratioX, ratioY] = [1 / Math.hypot(a, b), image.naturalWidth / size.width, image.naturalHeight / size.height];
  for (const { x, y, width, height, move, across, down, miss } of pieces) {
    const [xx, xy, yx, yy] = [1 + share * across.x, share * across.y, share * down.x, 1 + share * down.y];
    // A piece that would fold over is going behind something.
    if (xx * yy - xy * yx < 0.1) continue;
    const [toX, toY] = [x + share * move.x, y + share * move.y];
    context.setTransform(a * xx + c * xy, b * xx + d * xy, a * yx + c * yy, b * yx + d * yy, a * toX + c * toY + e, b * toX + d * toY + f);
    // Neighbours overlap by as much as they may disagree, so that no crack shows.
    const lap = pixel + share * miss;
    const [halfWide, halfHigh] = [width / 2 + lap, height / 2 + lap];
    const [left, top] = [(x - halfWide + size.width / 2) * ratioX, (y - halfHigh + size.height / 2) * ratioY];
    context.drawImage(image, left, top, 2 * halfWide * ratioX, 2 * halfHigh * ratioY, -halfWide, -halfHigh, 2 * halfWide, 2 * halfHigh);
  }
}
