// The sheet on which frames are dropped, kept, trimmed and put in order. Nothing changes until it is applied.
import { mend, pictureAt } from "./api.js";
import { button, byId, make } from "./dom.js";
import { captionOf, openSheet, thumbnail } from "./sheet.js";

/** @typedef {import("./api.js").Details} Details */
/**
 * @typedef {object} Tile
 * @property {string} key what names it in an option
 * @property {string} caption
 * @property {string | null} picture
 * @property {"mapped" | "apart" | "dropped" | "aside"} was
 * @property {boolean} used
 * @property {HTMLElement} element
 */

/** @type {Record<string, string>} */
const REASONS = { copy: "a smaller copy", companion: "not a colour picture", stack: "another shot of a stop", empty: "the backdrop alone", stranger: "not of the subject", close_up: "a close-up" };
const RANGE = /^(\d+)(?:-(\d+))?$/;

/** @param {Details} details */
function tilesOf(details) {
  const { frames, photos, options, name } = details;
  const apart = new Set(details.set_aside.map((one) => one.name));
  const photo = (/** @type {string} */ file) => `about/${encodeURIComponent(name)}/photo?name=${encodeURIComponent(file)}`;
  /** @type {(key: string, caption: string, picture: string | null, was: Tile["was"]) => Tile} */
  const tile = (key, caption, picture, was) => ({ key, caption, picture, was, used: was === "mapped" || was === "apart", element: make("li", {}) });
  const mapped = frames.flatMap((frame, row) => {
    // A video's picture stands for the frames around it.
    const first = row ? Math.floor((frames[row - 1].index + frame.index) / 2) + 1 : frame.index;
    const last = row + 1 < frames.length ? Math.floor((frame.index + frames[row + 1].index) / 2) : details.last;
    const key = frame.name ?? (photos ? String(frame.index) : `${first}-${last}`);
    return apart.has(key) ? [] : [tile(key, captionOf(frame), pictureAt(details, frame.small), "mapped")];
  });
  const dropped = options.drop.map((key) => (RANGE.test(key) ? tile(key, `Frames ${key}`, null, "dropped") : tile(key, key, photo(key), "dropped")));
  const aside = details.set_aside.map((one) => tile(one.name, `${one.name}: ${REASONS[one.reason]}`, photo(one.name), one.reason === "close_up" ? "apart" : "aside"));
  return [...mapped, ...dropped, ...aside];
}

/**
 * Ranges that touch become one.
 * @param {string[]} keys
 */
export function merged(keys) {
  const ranges = keys.flatMap((key) => (RANGE.test(key) ? [key.split("-").map(Number)] : [])).sort((one, other) => one[0] - other[0]);
  /** @type {number[][]} */
  const joined = [];
  for (const [first, last = first] of ranges) {
    const before = joined.at(-1);
    if (before && first <= before[1] + 1) before[1] = Math.max(before[1], last);
    else joined.push([first, last]);
  }
  return [...keys.filter((key) => !RANGE.test(key)), ...joined.map((range) => range.join("-"))];
}

class FrameSheet {
  /** @param {Details} details */
  constructor(details) {
    this.details = details;
    this.tiles = tilesOf(details);
    this.canOrder = details.photos && details.shape === "orbit";
    this.isReordered = false;
    /** @type {Tile | null} */
    this.dragged = null;
    for (const tile of this.tiles) this.fill(tile);
  }

  /** @param {Tile} tile */
  fill(tile) {
    const { element, caption, picture } = tile;
    const named = (/** @type {string} */ text, /** @type {() => void} */ action, label = text) => button(text, action, `${label}: ${caption}`);
    /** @type {HTMLInputElement} */
    const use = make("input", { type: "checkbox", onchange: () => this.use([tile], use.checked) });
    const mapped = () => this.tiles.filter((one) => one.was === "mapped");
    const tools = make("p", { className: "row" });
    if (this.canOrder) tools.append(named("←", () => this.nudge(tile, -1), "Earlier"), named("→", () => this.nudge(tile, 1), "Later"));
    else if (tile.was === "mapped") {
      tools.append(named("Start here", () => this.use(mapped().slice(0, mapped().indexOf(tile)), false)));
      tools.append(named("End here", () => this.use(mapped().slice(mapped().indexOf(tile) + 1), false)));
    }
    element.append(make("label", {}, picture ? thumbnail(picture) : make("div", { className: "blank" }), use, ` ${caption}`), tools);
    this.use([tile], tile.used);
    element.draggable = this.canOrder;
    element.ondragstart = () => (this.dragged = tile);
    element.ondragover = (event) => this.dragged && event.preventDefault();
    element.ondrop = () => this.dragged && this.move(this.dragged, this.tiles.indexOf(tile));
    element.ondragend = () => (this.dragged = null);
  }

  /**
   * @param {Tile[]} tiles
   * @param {boolean} used
   */
  use(tiles, used) {
    for (const tile of tiles) {
      tile.used = /** @type {HTMLInputElement} */ (tile.element.querySelector("input")).checked = used;
      tile.element.classList.toggle("unused", !used);
    }
  }

  /**
   * @param {Tile} tile
   * @param {number} way
   */
  nudge(tile, way) {
    const focused = /** @type {HTMLElement} */ (document.activeElement);
    this.move(tile, Math.max(0, this.tiles.indexOf(tile) + way));
    focused.focus();
  }

  /**
   * @param {Tile} tile
   * @param {number} place
   */
  move(tile, place) {
    if (place === this.tiles.indexOf(tile)) return;
    this.tiles.splice(this.tiles.indexOf(tile), 1);
    this.tiles.splice(place, 0, tile);
    byId("tiles").insertBefore(tile.element, this.tiles[place + 1]?.element ?? null);
    this.isReordered = true;
  }

  /** @returns {import("./api.js").Mends} */
  mends() {
    const { options, rings, closed } = this.details;
    const keys = (/** @type {(tile: Tile) => boolean} */ wanted) => this.tiles.filter(wanted).map((tile) => tile.key);
    const drop = merged(keys((tile) => !tile.used && tile.was !== "aside"));
    const keep = [...options.keep, ...keys((tile) => tile.used && tile.was === "aside")];
    const order = this.isReordered || options.order.length ? keys((tile) => tile.used && tile.was !== "apart") : [];
    const spaced = order.length > 0 && { order, closed, rings: order.length % rings ? null : rings };
    return { drop: drop.length ? drop : null, keep: keep.length ? keep : null, ...spaced };
  }
}

/** @param {Details} details */
export function openFrames(details) {
  const sheet = new FrameSheet(details);
  const help = `Untick what should be left out.${sheet.canOrder ? " Drag a photo to another place to change the order." : ""}`;
  openSheet("Frames", help, sheet.tiles.map((tile) => tile.element), () => mend(details, "Choose the frames", sheet.mends()));
}
