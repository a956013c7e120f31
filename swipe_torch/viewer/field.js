// The motion that the map leaves out: how far each spot of a frame lies from its place in the next one.
import { clamp } from "./geometry.js";
import { persistently } from "./network.js";

/** @typedef {{rows: number, columns: number, units: number[], data: string, links?: number[][], clean?: number[]}} PackedField */

export class Field {
  /**
   * @param {Omit<PackedField, "data">} grid
   * @param {Int8Array} levels for each step, the x offsets and then the y offsets, row by row
   */
  constructor({ rows, columns, units, links = [], clean = [] }, levels) {
    this.rows = rows;
    this.columns = columns;
    this.units = units;
    this.levels = levels;
    const inOrder = units.length - links.length;
    /** The steps that pictures may be drawn along, by the two frames of each. */
    this.clean = new Map(clean.flatMap((is, step) => (is ? [[String(step < inOrder ? [step, step + 1] : links[step - inOrder]), step]] : [])));
  }

  /**
   * The step that leads from one frame to another, if pictures may be drawn along it.
   * @param {number | null} from
   * @param {number | null} to
   */
  cleanStep(from, to) {
    return this.clean.get(`${from},${to}`);
  }

  /** @param {PackedField} packed */
  static async unpack(packed) {
    const bytes = Uint8Array.from(atob(packed.data), (letter) => letter.charCodeAt(0));
    const inflater = new (/** @type {any} */ (globalThis).DecompressionStream)("deflate");
    const levels = new Int8Array(await new Response(new Blob([bytes]).stream().pipeThrough(inflater)).arrayBuffer());
    for (let at = 1; at < levels.length; at++) levels[at] += levels[at - 1];
    return new Field(packed, levels);
  }

  /**
   * In the frame's own pixels.
   * @param {number} step
   * @param {import("./geometry.js").Point} share of the frame's width and height, from its centre
   */
  at(step, share) {
    const { rows, columns, levels } = this;
    const [x, y] = [clamp((share.x + 0.5) * columns - 0.5, 0, columns - 1), clamp((share.y + 0.5) * rows - 0.5, 0, rows - 1)];
    const [left, top] = [Math.floor(x), Math.floor(y)];
    /** @type {(axis: number) => number} */
    const read = (axis) => {
      const start = (2 * step + axis) * rows * columns;
      const [upper, lower] = [top, Math.ceil(y)].map((row) => {
        const first = levels[start + row * columns + left];
        return first + (levels[start + row * columns + Math.ceil(x)] - first) * (x - left);
      });
      return (upper + (lower - upper) * (y - top)) * this.units[step];
    };
    return { x: read(0), y: read(1) };
  }

  /**
   * How far apart most of the picture would be seen, in pixels, if two frames were laid over each other.
   * @param {number} from
   * @param {number} to
   */
  parallax(from, to) {
    const size = 2 * this.rows * this.columns;
    let total = 0;
    for (let step = Math.min(from, to); step < Math.max(from, to); step++) {
      const sum = this.levels.subarray(step * size, (step + 1) * size).reduce((part, level) => part + Math.abs(level), 0);
      // A step with no unit was too long to measure.
      total += this.units[step] ? (3 * sum * this.units[step]) / size : Infinity;
    }
    return total;
  }
}

/**
 * The viewer works without a field, so one that is missing, or that this browser cannot inflate, is passed over.
 * @param {string | null} script null if the page calls `swipeMotion` itself, or has no field
 * @param {(field: Field) => void} use
 */
export function loadField(script, use) {
  Object.assign(window, { swipeMotion: (/** @type {PackedField} */ packed) => Field.unpack(packed).then(use, () => {}) });
  if (!script) return;
  const attempt = () =>
    new Promise((done) => {
      document.head.append(Object.assign(document.createElement("script"), { src: script, onload: done, onerror: () => done(null) }));
    });
  persistently(script, attempt);
}
