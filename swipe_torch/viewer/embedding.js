// Inside another page, the wheel and an upright swipe scroll that page until the visitor engages, as on a map.
import { pageOptions } from "./page.js";

const RELEASE_MS = 5000;
// A page that is brighter than this gets dark controls.
const LIGHT_LEVEL = 150;

export class Embedding {
  constructor() {
    this.inside = window.self !== window.top;
    this.timer = 0;
    this.engaged = false;
    document.documentElement.classList.toggle("embedded", this.inside);
    window.addEventListener("blur", () => this.set(false));
    document.documentElement.addEventListener("pointerleave", (event) => event.pointerType === "mouse" && this.set(false));
  }

  /** Whether the viewer may take the wheel. */
  get hasWheel() {
    return !this.inside || this.engaged || Boolean(document.fullscreenElement);
  }

  /** @param {boolean} engaged */
  set(engaged) {
    clearTimeout(this.timer);
    this.engaged = engaged;
    document.documentElement.classList.toggle("engaged", engaged);
  }

  /** @param {PointerEvent} event the end of a tap or a drag */
  engage(event) {
    this.set(true);
    // A finger never leaves as a mouse does, so the page gets its swipes back after a while.
    if (event.pointerType !== "mouse") this.timer = window.setTimeout(() => this.set(false), RELEASE_MS);
  }
}

/**
 * The page around may choose the background, and do without the controls.
 * @param {import("./geometry.js").Mosaic} mosaic
 */
export function followPageOptions(mosaic) {
  const options = pageOptions();
  const colour = (options.get("background") ?? "").replace("transparent", "none");
  if (colour === "none" || CSS.supports("color", colour)) mosaic.background = colour;
  document.documentElement.classList.toggle("clear", mosaic.background === "none");
  document.body.style.background = mosaic.background;
  const [red, green, blue] = (getComputedStyle(document.body).backgroundColor.match(/[\d.]+/g) ?? []).map(Number);
  document.documentElement.classList.toggle("light", 0.3 * red + 0.59 * green + 0.11 * blue > LIGHT_LEVEL);
  document.body.classList.toggle("bare", options.get("controls") === "false");
}
