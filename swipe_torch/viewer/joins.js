// Which frames line up round a frame, and under what homography. Pure functions.
import { copyNear, inFrame, onMap } from "./geometry.js";

/** @typedef {number[]} Homography Row by row, between pixels counted from the frames' centres. */
/** @typedef {{row: number, matrix: Homography, gain: number}} Neighbour `matrix` and `gain` bring it into the other frame. */

const MOST_NEIGHBOURS = 12;
const MOST_VISITED = 60;
const FILM_STEPS = 5;
// A neighbour is left out once perspective stretches a corner of it by more than this.
const MOST_STRETCH = 3;
const CORNERS = [[-0.5, -0.5], [0.5, -0.5], [0.5, 0.5], [-0.5, 0.5]];

/** @type {(a: Homography, b: Homography) => Homography} `b` first, then `a`. */
export const composed = (a, b) => a.map((_, at) => [0, 1, 2].reduce((sum, k) => sum + a[at - (at % 3) + k] * b[3 * k + (at % 3)], 0));

/** @param {Homography} matrix */
export function inverted([a, b, c, d, e, f, g, h, i]) {
  const adjugate = [e * i - f * h, c * h - b * i, b * f - c * e, f * g - d * i, a * i - c * g, c * d - a * f, d * h - e * g, b * g - a * h, a * e - b * d];
  return adjugate.map((value) => value / (a * adjugate[0] + b * adjugate[3] + c * adjugate[6]));
}

/** @type {(matrix: Homography, x: number, y: number) => {x: number, y: number, depth: number}} */
export const projected = (matrix, x, y) => {
  const [across, down, depth] = [0, 3, 6].map((at) => matrix[at] * x + matrix[at + 1] * y + matrix[at + 2]);
  return { x: across / depth, y: down / depth, depth };
};

export class Joins {
  /** @param {import("./geometry.js").Mosaic} mosaic */
  constructor(mosaic) {
    this.mosaic = mosaic;
    const rowOf = new Map(mosaic.frames.map((frame, row) => [frame.index, row]));
    /** @type {Map<number, Neighbour[]>} */
    this.around = new Map();
    for (const { first, second, matrix, gain } of mosaic.joins) {
      const [from, to] = [rowOf.get(first), rowOf.get(second)];
      if (from === undefined || to === undefined) continue;
      this.around.set(to, [...(this.around.get(to) ?? []), { row: from, matrix, gain }]);
      this.around.set(from, [...(this.around.get(from) ?? []), { row: to, matrix: inverted(matrix), gain: 1 / gain }]);
    }
    this.rows = [...this.around.keys()].sort((a, b) => a - b);
  }

  /**
   * From one frame into another, as the map lays them.
   * @param {number} from
   * @param {number} to
   * @returns {Homography}
   */
  byMap(from, to) {
    const { frames, wrap } = this.mosaic;
    const source = copyNear(frames[from], frames[to], wrap);
    const [at, right] = [0, 1].map((x) => inFrame(frames[to], onMap(source, { x, y: 0 })));
    return [right.x - at.x, at.y - right.y, at.x, right.y - at.y, right.x - at.x, at.y, 0, 0, 1];
  }

  /**
   * The joined frame that a search from `row` starts at. A frame between two takes its share of what the map leaves out.
   * @param {number} row
   * @returns {Neighbour | null}
   */
  foothold(row) {
    if (this.around.has(row)) return { row, matrix: this.byMap(row, row), gain: 1 };
    const next = this.rows.findIndex((own) => own > row);
    const [before, after] = [this.rows[next - 1], this.rows[next]];
    const join = this.around.get(after)?.find((neighbour) => neighbour.row === before);
    const { time, step } = this.mosaic.frames[row];
    // Photos are all tried, unless they follow each other as closely as a film's frames.
    if (!join || step === null || (time === null && after - before < FILM_STEPS)) return null;
    const [whole, part] = [this.byMap(after, before), this.byMap(row, before)];
    const share = Math.min(1, Math.max(0, (part[2] * whole[2] + part[5] * whole[5]) / (whole[2] ** 2 + whole[5] ** 2 + 1e-9)));
    const leftOut = composed(join.matrix, whole);
    const partly = leftOut.map((value, at) => (share * value) / leftOut[8] + (at % 4 ? 0 : 1 - share));
    return { row: before, matrix: composed(partly, inverted(part)), gain: join.gain ** share };
  }

  /**
   * The frames to draw round the one in `row`, nearest first. Each adds something to the `spots` that are on the screen.
   * @param {number} row
   * @param {import("./geometry.js").Point[]} spots in that frame's pixels
   */
  neighbours(row, spots) {
    const { width, height } = this.mosaic;
    /** @type {(matrix: Homography, inset: number) => import("./geometry.js").Point[]} */
    const beyond = (matrix, inset) => {
      const back = inverted(matrix);
      return bare.filter((spot) => {
        const { x, y, depth } = projected(back, spot.x, spot.y);
        return depth <= 0 || Math.max(Math.abs(x) / width, Math.abs(y) / height) > 0.5 - inset;
      });
    };
    /** @type {(neighbour: Neighbour) => number} */
    const away = ({ matrix }) => Math.hypot(matrix[2] / width, matrix[5] / height) / matrix[8];
    let bare = spots;
    bare = beyond(this.byMap(row, row), 0.04);
    const start = this.foothold(row);
    const [queue, seen, chosen] = [start ? [start] : [], new Set(), /** @type {Neighbour[]} */ ([])];
    while (queue.length && bare.length && chosen.length < MOST_NEIGHBOURS && seen.size < MOST_VISITED) {
      const next = /** @type {Neighbour} */ (queue.sort((a, b) => away(b) - away(a)).pop());
      const depths = CORNERS.map(([x, y]) => projected(next.matrix, x * width, y * height).depth);
      if (seen.has(next.row) || Math.min(...depths) * MOST_STRETCH < Math.max(...depths)) continue;
      seen.add(next.row);
      const left = beyond(next.matrix, 0.04);
      if (next.row !== row && left.length < bare.length) chosen.push(next);
      bare = left;
      for (const { row: own, matrix, gain } of this.around.get(next.row) ?? []) {
        if (!seen.has(own)) queue.push({ row: own, matrix: composed(next.matrix, matrix), gain: next.gain * gain });
      }
    }
    return chosen;
  }
}
