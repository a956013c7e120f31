// Which size of which frames to load, and which of those that have arrived to show.
import { ImageCache } from "./cache.js";
import { gap } from "./geometry.js";

/** @typedef {{row: number, opacity: number}} Layer */

const CACHE_BYTES = 128e6;
const SPREAD_BYTES = 56e6;
const PREVIEW_SIDE = 480;
const MEDIUM_SIDE = 1920;
const PREVIEWS_AHEAD = 14;
// A heading more rows away than this is on another pass.
const FARTHEST_AHEAD = 60;
const FADE_MS = 110;
// Frames fade into each other only if they are this few steps apart, and would be seen double by less than this many pixels.
const FADE_STEPS = 3;
const DOUBLE_PIXELS = 2;
// In a slow drag, a sharp frame within this share of a frame's side is better than the right one blurred.
const SHARP_REACH = 0.04;

/**
 * Up to `most` of `count` rows: first a few far apart, then those halfway between, and so on.
 * @param {number} count
 * @param {number} most
 */
export function coarseToFine(count, most) {
  const [taken, rows] = [Math.min(count, most), new Set([0, count - 1])];
  for (let stride = 2 ** Math.ceil(Math.log2(taken)); stride >= 1; stride /= 2) {
    for (let at = 0; at < taken; at += stride) rows.add(Math.floor((at * count) / taken));
  }
  return [...rows];
}

export class Pictures {
  /**
   * @param {import("./camera.js").Camera} camera
   * @param {() => void} redraw
   * @param {(loading: boolean) => void} report
   */
  constructor(camera, redraw, report) {
    const { frames, width, height } = camera.mosaic;
    this.camera = camera;
    this.report = report;
    /** @type {Layer[]} bottom first */
    this.layers = [];
    /** @type {number[]} */
    this.beside = [];
    /** @type {Map<string, number>} */
    this.rowOf = new Map(frames.flatMap((_, row) => this.sizes(row).map((name) => [name, row])));
    const previewBytes = 4 * width * height * Math.min(1, PREVIEW_SIDE / Math.max(width, height)) ** 2;
    const dragged = frames.filter((frame) => frame.step !== null).map((frame) => frame.preview ?? frame.medium ?? frame.image);
    const spread = coarseToFine(dragged.length, Math.floor(SPREAD_BYTES / previewBytes)).map((step) => dragged[step]);
    const isLarge = (/** @type {string} */ name) => this.sizes(this.rowOf.get(name) ?? 0)[0] !== name;
    this.cache = new ImageCache(CACHE_BYTES, spread, isLarge, (name) => {
      report(this.cache.isBusy);
      const inView = [...this.layers.map((layer) => layer.row), ...this.beside];
      if (this.layers.at(-1)?.row !== camera.row || inView.includes(this.rowOf.get(name) ?? -1)) redraw();
    });
  }

  /**
   * @param {number} row
   * @returns {string[]} smallest first
   */
  sizes(row) {
    const { preview, medium, image } = this.camera.mosaic.frames[row];
    return [...(preview ? [preview] : []), ...(medium ? [medium] : []), image];
  }

  /**
   * The largest size of a frame that has loaded.
   * @param {number} row
   */
  best(row) {
    return this.sizes(row).reduce(
      (found, name) => this.cache.ready.get(name) ?? found,
      /** @type {HTMLImageElement | undefined} */ (undefined),
    );
  }

  /** @param {number} row */
  isMissing(row) {
    return this.sizes(row).every((name) => this.cache.missing.has(name));
  }

  /**
   * The size that looks sharp at `zoom` device pixels for each pixel of the frame.
   * @param {number} row
   * @param {number} zoom
   */
  sharpSize(row, zoom) {
    const { frames, width, height } = this.camera.mosaic;
    const { medium, image } = frames[row];
    return medium && zoom * Math.max(width, height) <= MEDIUM_SIDE && !this.cache.missing.has(medium) ? medium : image;
  }

  /**
   * Ask for the camera's frame and its neighbours. Full sizes wait until the view slows down.
   * @param {number} ahead the frame that the view is heading for
   * @param {number} zoom
   * @param {boolean} hurried
   * @param {number[]} beside the rows that are drawn round it
   */
  request(ahead, zoom, hurried, beside) {
    const { row, mosaic } = this.camera;
    const { frames, width, height } = mosaic;
    this.beside = beside;
    const onward = ahead < row ? -1 : 1;
    /** @type {(middle: number, reach: number) => number[]} */
    const around = (middle, reach) =>
      Array.from({ length: 2 * reach }, (_, step) => middle + (step % 2 ? -onward : onward) * ((step >> 1) + 1)).filter(
        (other) => other in frames,
      );
    const smallest = (/** @type {number} */ other) => this.sizes(other)[0];
    const affordable = frames[row].medium ? 0 : Math.min(4, Math.floor(CACHE_BYTES / (24 * width * height)));
    const sharp = hurried ? (this.cache.missing.has(smallest(row)) ? [row] : []) : [row, ahead];
    // Requests that start together arrive together, so in a hurry they are spaced out along the way ahead.
    const stride = hurried && Math.abs(ahead - row) <= FARTHEST_AHEAD ? Math.round((ahead - row) / 3) : 0;
    const coming = stride ? [3, 4, 5, 6, 7, 2, 1].map((count) => stride * (Math.round(row / stride) + count)) : [];
    this.cache.want([
      ...coming.filter((other) => other in frames).map(smallest),
      smallest(row),
      ...sharp.map((other) => this.sharpSize(other, zoom)),
      ...this.layers.flatMap((layer) => this.sizes(layer.row).filter((name) => this.cache.ready.has(name))),
      ...[ahead, ...around(ahead, 2), ...around(row, 2), ...beside].map(smallest),
      ...beside.map((other) => frames[other].medium ?? frames[other].image).filter((name) => !hurried || this.cache.ready.has(name)),
      ...around(row, hurried ? 0 : affordable).map((other) => this.sharpSize(other, zoom)),
      ...around(row, hurried ? 0 : PREVIEWS_AHEAD).map(smallest),
    ]);
    this.report(this.cache.isBusy);
  }

  /**
   * The camera's frame, or else the nearest to it that has arrived.
   * @param {number} zoom
   * @param {boolean} slow
   */
  nearestArrived(zoom, slow) {
    const { row, track, scale } = this.camera;
    const { frames } = this.camera.mosaic;
    const isSharp = (/** @type {number} */ other) => this.cache.ready.has(this.sharpSize(other, zoom));
    if (isSharp(row) || this.isMissing(row) || (!slow && this.best(row))) return row;
    let [nearest, lowest] = [-1, Infinity];
    for (const name of this.cache.ready.keys()) {
      const other = this.rowOf.get(name) ?? row;
      // A replay is small and shows another moment, so it stands in only during playback.
      if (frames[other].step === null && frames[row].step !== null) continue;
      const cost = gap(track.frames[other], track.frames[row], track.wrap) + (slow && !isSharp(other) ? SHARP_REACH * track.unit * scale : 0);
      if (cost < lowest || (cost === lowest && other === row)) [nearest, lowest] = [other, cost];
    }
    return nearest;
  }

  /**
   * Frames that would be seen double are cut, not faded.
   * @param {number} from
   * @param {number} to
   */
  canFade(from, to) {
    const { field, view, scale, mosaic } = this.camera;
    const [first, last] = [mosaic.frames[from].step, mosaic.frames[to].step];
    if (mosaic.background === "none" || field === null || first === null || last === null || mosaic.frames[to].orbiting) return false;
    return Math.abs(last - first) <= FADE_STEPS && field.parallax(first, last) * view.zoom * scale < DOUBLE_PIXELS;
  }

  /**
   * @param {number} elapsed
   * @param {number} zoom
   * @param {boolean} slow whether the view is moving, but not fast
   * @returns {boolean} whether a fade goes on
   */
  advance(elapsed, zoom, slow) {
    const row = this.nearestArrived(zoom, slow);
    if (row >= 0 && row !== this.layers.at(-1)?.row) {
      const beneath = this.layers.slice(-2);
      this.layers = [...(beneath.every((layer) => this.canFade(layer.row, row)) ? beneath : []), { row, opacity: 0 }];
    }
    for (const layer of this.layers) layer.opacity = Math.min(1, layer.opacity + elapsed / FADE_MS);
    if (this.layers.length) this.layers[0].opacity = 1;
    while (this.layers[1]?.opacity === 1) this.layers.shift();
    return this.layers.length > 1;
  }

  /**
   * Whether the camera's frame alone is showing, as sharp as it will get.
   * @param {number} zoom
   */
  isSettled(zoom) {
    const name = this.sharpSize(this.camera.row, zoom);
    const alone = this.layers.length === 1 && this.layers[0].row === this.camera.row;
    const { frames } = this.camera.mosaic;
    const names = [name, ...this.beside.map((row) => frames[row].medium ?? frames[row].image)];
    return alone && names.every((own) => this.cache.ready.has(own) || this.cache.missing.has(own));
  }
}
