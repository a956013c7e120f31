// Which size of which frames to load, and the crossfade between them.
import { ImageCache } from "./cache.js";

/** @typedef {{row: number, opacity: number}} Layer */

const CACHE_BYTES = 128e6;
const FADE_MS = 110;
const PREVIEWS_AHEAD = 14;
const MEDIUM_SIDE = 1920;

export class Pictures {
  /**
   * @param {import("./geometry.js").Mosaic} mosaic
   * @param {() => void} redraw
   */
  constructor(mosaic, redraw) {
    this.mosaic = mosaic;
    /** @type {Layer[]} bottom first */
    this.layers = [];
    this.row = 0;
    this.cache = new ImageCache(CACHE_BYTES, (name) => {
      const showing = [this.row, ...this.layers.map((layer) => layer.row)];
      if (this.layers.at(-1)?.row !== this.row || showing.some((row) => this.sizes(row).includes(name))) redraw();
    });
  }

  /**
   * @param {number} row
   * @returns {string[]} smallest first
   */
  sizes(row) {
    const { preview, medium, image } = this.mosaic.frames[row];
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
   * The size that looks sharp at `zoom` device pixels for each source pixel.
   * @param {number} row
   * @param {number} zoom
   */
  sharpSize(row, zoom) {
    const { medium, image } = this.mosaic.frames[row];
    const shownSide = zoom * Math.max(this.mosaic.width, this.mosaic.height);
    return medium && shownSide <= MEDIUM_SIDE && !this.cache.missing.has(medium) ? medium : image;
  }

  /**
   * Ask for a frame and its neighbours. Full sizes wait until the view slows down.
   * @param {number} row
   * @param {number} ahead the frame that the view is heading for
   * @param {number} zoom
   * @param {boolean} hurried
   */
  request(row, ahead, zoom, hurried) {
    const { frames, width, height } = this.mosaic;
    /** @type {(middle: number, reach: number) => number[]} */
    const around = (middle, reach) =>
      Array.from({ length: 2 * reach }, (_, step) => middle + (step % 2 ? -1 : 1) * ((step >> 1) + 1)).filter(
        (other) => other in frames,
      );
    const smallest = (/** @type {number} */ other) => this.sizes(other)[0];
    const affordable = frames[row].medium ? 0 : Math.min(3, Math.floor(CACHE_BYTES / (24 * width * height)));
    const sharp = hurried && !this.cache.missing.has(smallest(row)) ? [] : [row];
    this.row = row;
    this.cache.want([
      smallest(row),
      ...sharp.map((other) => this.sharpSize(other, zoom)),
      ...this.layers.flatMap((layer) => this.sizes(layer.row).filter((name) => this.cache.ready.has(name))),
      ...[ahead, ...around(row, 2), ...around(ahead, 2)].map(smallest),
      ...around(row, hurried ? 0 : affordable).map((other) => this.sharpSize(other, zoom)),
      ...around(row, hurried ? 0 : PREVIEWS_AHEAD).map(smallest),
    ]);
  }

  /**
   * Fade towards the requested frame, or the nearest to it that has loaded.
   * @param {number} elapsed
   * @returns {boolean} whether the fade goes on
   */
  advance(elapsed) {
    const showing = this.layers.at(-1)?.row ?? Infinity;
    const row = [0, 1, -1, 2, -2]
      .map((step) => this.row + step)
      .filter((other) => other in this.mosaic.frames && Math.abs(other - this.row) < Math.abs(showing - this.row))
      .find((other) => this.best(other) || (other === this.row && this.isMissing(other)));
    if (row !== undefined) this.layers = [...this.layers.slice(-2), { row, opacity: 0 }];
    for (const layer of this.layers) layer.opacity = Math.min(1, layer.opacity + elapsed / FADE_MS);
    if (this.layers.length) this.layers[0].opacity = 1;
    while (this.layers[1]?.opacity === 1) this.layers.shift();
    return this.layers.length > 1;
  }

  /**
   * Whether the requested frame alone is showing, as sharp as it will get.
   * @param {number} zoom
   */
  isSettled(zoom) {
    const name = this.sharpSize(this.row, zoom);
    const alone = this.layers.length === 1 && this.layers[0].row === this.row;
    return alone && (this.cache.ready.has(name) || this.cache.missing.has(name));
  }
}
