// The page's end of the <swipe-mosaic> element: it obeys its parent, and tells it what happens.
import { numberOr, viewOf } from "./address.js";
import { frameNearest, nearestFrame } from "./choice.js";
import { flyToFrame } from "./flight.js";
import { pageOptions } from "./page.js";
import { setPlaying } from "./playback.js";
import { startSpin } from "./spin.js";

export class Remote {
  /**
   * @param {import("./camera.js").Camera} camera
   * @param {import("./pins.js").Pins} pins
   * @param {() => void} changed
   */
  constructor(camera, pins, changed) {
    this.camera = camera;
    this.active = window.parent !== window && pageOptions().has("element");
    /** The view that the parent last heard of. */
    this.told = "";
    /** @type {unknown[]} The flights that it is waiting for. */
    this.awaited = [];
    if (!this.active) return;
    this.tell("loading", null);
    pins.addEventListener("select", (event) => this.tell("pinselect", /** @type {CustomEvent} */ (event).detail));
    window.addEventListener("message", ({ source, data }) => {
      if (source !== window.parent || typeof data?.swipeMosaic !== "string") return;
      this.obey(data.swipeMosaic, data.detail ?? {});
      changed();
    });
  }

  /**
   * The parent may be of any origin, and hears nothing that the page does not show.
   * @param {string} kind
   * @param {unknown} detail
   */
  tell(kind, detail) {
    window.parent.postMessage({ swipeMosaic: kind, detail }, "*");
  }

  /**
   * @param {string} order
   * @param {Record<string, unknown>} detail
   */
  obey(order, detail) {
    const { camera } = this;
    if (order === "goTo") this.goTo(detail);
    else if (order === "play" && camera.playing === null) setPlaying(camera, true);
    else if (order === "pause" && camera.playing !== null) setPlaying(camera, false);
    else if (order === "autorotate" && detail.on) startSpin(camera, detail.value);
    else if ((order === "autorotate" || order === "pause") && camera.spin) camera.stop();
    else if (order === "controls") document.body.classList.toggle("bare", !detail.on);
  }

  /** @param {Record<string, unknown>} wanted */
  goTo(wanted) {
    const [{ camera }, now] = [this, viewOf(this.camera)];
    const [index, point] = [numberOr(wanted.frame, NaN), { x: numberOr(wanted.x, now.x), y: numberOr(wanted.y, now.y) }];
    const byPlace = point.x === now.x && point.y === now.y ? camera.row : nearestFrame(camera.map, point);
    const row = Number.isNaN(index) ? byPlace : frameNearest(camera.map, (frame) => frame.index, index);
    const frame = camera.map.frames[row];
    const where = Number.isNaN(index) ? point : { x: numberOr(wanted.x, frame.x), y: numberOr(wanted.y, frame.y) };
    flyToFrame(camera, row, { ...where, magnification: Math.max(0.01, numberOr(wanted.zoom, now.zoom)) });
    this.awaited.push(wanted.id);
  }

  /** @param {boolean} showing whether any picture is on the screen */
  report(showing) {
    if (!this.active || !showing) return;
    const [view, { width, height }] = [viewOf(this.camera), this.camera.mosaic];
    if (!this.told) this.tell("ready", { view, width, height, title: document.title });
    else if (JSON.stringify(view) !== this.told) this.tell("viewchange", view);
    this.told = JSON.stringify(view);
    // A flight that the visitor cuts short has ended too.
    if (!this.camera.flight) for (const id of this.awaited.splice(0)) this.tell("arrived", id);
  }
}
