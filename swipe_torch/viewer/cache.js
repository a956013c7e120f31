// Decoded images, loaded most wanted first and dropped least recently wanted first.
import { backOff, isGone } from "./network.js";

// As many as a browser sends to one server at once. The spread leaves some free for what a drag asks for.
const PARALLEL_LOADS = 6;
const SPREAD_LOADS = 4;
// A small image that is no longer wanted gets this long to arrive: it may still be the nearest, and stopping has a cost.
const PATIENCE_MS = 600;

export class ImageCache {
  /**
   * @param {number} budget bytes of decoded pixels
   * @param {string[]} spread to load in this order when nothing else is wanted, and to keep
   * @param {(name: string) => boolean} isLarge
   * @param {(name: string) => void} onSettled called when an image has loaded or failed
   */
  constructor(budget, spread, isLarge, onSettled) {
    this.budget = budget;
    this.spread = new Set(spread);
    this.unasked = [...spread].reverse();
    this.isLarge = isLarge;
    this.onSettled = onSettled;
    /** @type {Map<string, HTMLImageElement>} oldest first */
    this.ready = new Map();
    /** @type {Map<string, {image: HTMLImageElement, since: number}>} */
    this.loading = new Map();
    /** @type {Set<string>} */
    this.missing = new Set();
    /** @type {Set<string>} Those that failed, until it is time to try again. */
    this.waiting = new Set();
    /** @type {Map<string, number>} */
    this.failures = new Map();
    /** @type {string[]} */
    this.wanted = [];
    this.bytes = 0;
    window.addEventListener("load", () => this.startLoads());
  }

  /**
   * Replace the wish list. Whatever the last one asked for and did not get is forgotten.
   * @param {string[]} names most urgent first
   */
  want(names) {
    this.wanted = names;
    for (const name of [...names].reverse()) {
      const image = this.ready.get(name);
      if (image && this.ready.delete(name)) this.ready.set(name, image);
    }
    for (const [name, { image, since }] of this.loading) {
      const stale = this.isLarge(name) || performance.now() - since > PATIENCE_MS;
      if (stale && !names.includes(name) && !this.spread.has(name) && this.loading.delete(name)) image.removeAttribute("src");
    }
    this.startLoads();
  }

  startLoads() {
    for (const name of this.wanted) if (this.loading.size < PARALLEL_LOADS) this.load(name);
    // The spread must not compete with the first picture, nor hold up the page's own loading.
    const begun = document.readyState === "complete" && this.ready.size + this.missing.size > 0;
    while (begun && this.loading.size < SPREAD_LOADS && this.waiting.size < PARALLEL_LOADS && this.unasked.length) {
      this.load(/** @type {string} */ (this.unasked.pop()));
    }
  }

  /** @param {string} name */
  load(name) {
    if (this.ready.has(name) || this.loading.has(name) || this.missing.has(name) || this.waiting.has(name)) return;
    const request = { image: new Image(), since: performance.now() };
    this.loading.set(name, request);
    loadImage(name, request.image).then((image) => {
      if (this.loading.get(name) !== request) return;
      this.loading.delete(name);
      if (image) this.keep(name, image);
      else this.retry(name);
      this.startLoads();
      this.onSettled(name);
    });
  }

  /** @param {string} name */
  async retry(name) {
    const failures = (this.failures.get(name) ?? 0) + 1;
    this.failures.set(name, failures);
    this.waiting.add(name);
    if (await isGone(name)) this.missing.add(name);
    else await backOff(failures);
    if (this.spread.has(name)) this.unasked.push(name);
    this.waiting.delete(name);
    this.startLoads();
    this.onSettled(name);
  }

  get isBusy() {
    return this.loading.size + this.waiting.size > 0;
  }

  /**
   * @param {string} name
   * @param {HTMLImageElement} image
   */
  keep(name, image) {
    this.ready.set(name, image);
    this.bytes += 4 * image.naturalWidth * image.naturalHeight;
    for (const [oldName, old] of this.ready) {
      if (this.bytes <= this.budget) return;
      if (this.spread.has(oldName) || this.wanted.includes(oldName)) continue;
      this.bytes -= 4 * old.naturalWidth * old.naturalHeight;
      this.ready.delete(oldName);
      // Browsers keep the pixels for as long as an element points at them.
      old.removeAttribute("src");
    }
  }
}

/**
 * @param {string} name a path beside the page, or the id of an image embedded in it
 * @returns {Promise<HTMLImageElement | null>} null if it is missing or damaged
 */
export function loadImage(name, image = new Image()) {
  const embedded = document.getElementById(name);
  image.src = embedded ? `data:${embedded.getAttribute("type")};base64,${embedded.textContent}` : name;
  // Decoding can be refused for a very large image that will still draw.
  return image.decode().then(
    () => image,
    () => (image.naturalWidth ? image : null),
  );
}
