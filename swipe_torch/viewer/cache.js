// Decoded images, loaded most wanted first and dropped least recently wanted first.

const PARALLEL_LOADS = 4;

export class ImageCache {
  /**
   * @param {number} budget bytes of decoded pixels
   * @param {(name: string) => void} onSettled called when an image has loaded or failed
   */
  constructor(budget, onSettled) {
    this.budget = budget;
    this.onSettled = onSettled;
    /** @type {Map<string, HTMLImageElement>} oldest first */
    this.ready = new Map();
    /** @type {Set<string>} */
    this.loading = new Set();
    /** @type {Set<string>} */
    this.missing = new Set();
    /** @type {string[]} */
    this.wanted = [];
    this.bytes = 0;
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
    this.startLoads();
  }

  startLoads() {
    for (const name of this.wanted) {
      if (this.loading.size >= PARALLEL_LOADS) return;
      if (this.ready.has(name) || this.loading.has(name) || this.missing.has(name)) continue;
      this.loading.add(name);
      loadImage(name).then((image) => {
        this.loading.delete(name);
        if (image) this.keep(name, image);
        else this.missing.add(name);
        this.startLoads();
        this.onSettled(name);
      });
    }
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
      if (this.wanted.includes(oldName)) continue;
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
export function loadImage(name) {
  const embedded = document.getElementById(name);
  const image = new Image();
  image.src = embedded ? `data:image/jpeg;base64,${embedded.textContent}` : name;
  // Decoding can be refused for a very large image that will still draw.
  return image.decode().then(
    () => image,
    () => (image.naturalWidth ? image : null),
  );
}
