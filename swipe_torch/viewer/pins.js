// The markers on the scene, the note that one opens, and the list of them all.
import { frameNearest } from "./choice.js";
import { flyToFrame } from "./flight.js";
import { clamp, onMap } from "./geometry.js";
import { byId } from "./page.js";
import { say } from "./words.js";

/** @typedef {import("./geometry.js").Pin} Pin */

const SAFE_LINK = /^(https?:\/\/|mailto:)/i;
const TOUR_LINK = /^\.\.\/[^./\\?#][^/\\?#]*\/index\.html(#|$)/;
// Screen pixels between a note and its marker, and between it and the window's edge.
const NOTE_GAP = 20;
const NOTE_MARGIN = 8;

/**
 * The frame that has the pin nearest to its middle, which in an orbit is the one that faces it.
 * @param {import("./camera.js").Camera} camera
 * @param {Pin} pin
 */
export function bestView({ mosaic, map, screen, fitZoom }, pin) {
  /** @type {(frame: import("./geometry.js").Frame) => number} */
  const cost = ({ index, step, orbiting }) => {
    const [x, y] = pin.seen[index] ?? [Infinity, Infinity];
    // From another ring the pin may be more central, but the author chose this height.
    const off = orbiting ? Math.abs(x / mosaic.width - 0.5) + 0.5 * Math.abs((y - (pin.seen[pin.frame]?.[1] ?? pin.y)) / mosaic.height) : Math.hypot(x / mosaic.width - 0.5, y / mosaic.height - 0.5);
    return off + Number(step === null);
  };
  const own = frameNearest(map, (frame) => frame.index, pin.frame);
  const row = mosaic.frames.reduce((best, frame, other) => (cost(frame) < cost(mosaic.frames[best]) ? other : best), own);
  const frame = mosaic.frames[row];
  const [x, y] = pin.seen[frame.index] ?? [mosaic.width / 2, mosaic.height / 2];
  const spot = onMap(frame, { x: x - mosaic.width / 2, y: y - mosaic.height / 2 });
  // A phone shows only the middle of a frame.
  const [across, down] = [screen.width, screen.height].map((side) => (0.45 * side) / fitZoom);
  return { row, where: { x: clamp(frame.x, spot.x - across, spot.x + across), y: clamp(frame.y, spot.y - down, spot.y + down), magnification: 1 } };
}

export class Pins extends EventTarget {
  /**
   * @param {import("./camera.js").Camera} camera
   * @param {() => void} changed
   */
  constructor(camera, changed) {
    super();
    this.camera = camera;
    this.changed = changed;
    /** @type {Pin | null} */
    this.open = null;
    /** @type {HTMLButtonElement[]} */
    this.markers = [];
    this.note = byId("note");
    this.list = /** @type {HTMLDialogElement} */ (byId("pin-list"));
    byId("list-pins").addEventListener("click", () => this.list.showModal());
    byId("stage").addEventListener("tap", () => this.select(null));
    window.addEventListener("keydown", (event) => event.key === "Escape" && this.select(null));
    this.rebuild();
  }

  /** After the mosaic's pins have changed. */
  rebuild() {
    const { pins } = this.camera.mosaic;
    /** @type {(text: string, action: () => void) => HTMLButtonElement} */
    const button = (text, action) => Object.assign(document.createElement("button"), { textContent: text, onclick: action });
    this.markers = pins.map((pin, at) => {
      const marker = button(String(at + 1), () => this.select(this.open === pin ? null : pin));
      marker.setAttribute("aria-label", say(this.camera.mosaic, "pin", { number: at + 1, text: pin.text }));
      return marker;
    });
    byId("pins").replaceChildren(...this.markers, this.note);
    const entries = pins.map((pin) => {
      const entry = document.createElement("li");
      entry.append(button(pin.text, () => this.flyTo(pin)));
      return entry;
    });
    this.list.children[0].replaceChildren(...entries);
    byId("list-pins").hidden = !pins.length;
    this.select(null);
  }

  /** @param {Pin} pin */
  flyTo(pin) {
    const { row, where } = bestView(this.camera, pin);
    this.list.close();
    flyToFrame(this.camera, row, where);
    this.select(pin);
  }

  /** @param {Pin | null} pin */
  select(pin) {
    const at = pin ? this.camera.mosaic.pins.indexOf(pin) : -1;
    this.open = pin;
    this.markers.forEach((marker, own) => marker.setAttribute("aria-expanded", String(own === at)));
    this.note.replaceChildren();
    if (pin) {
      const text = Object.assign(document.createElement("p"), { textContent: pin.text });
      // In this window, so that the back button returns. A single file has no mosaic beside it.
      if (pin.link && TOUR_LINK.test(pin.link) && !this.camera.mosaic.sent) {
        text.replaceChildren(Object.assign(document.createElement("a"), { href: pin.link.replace(/#|$/, (mark) => location.search + mark), textContent: `${pin.text} →` }));
      }
      this.note.append(text);
      const link = Object.assign(document.createElement("a"), { target: "_blank", rel: "noopener noreferrer" });
      if (pin.link && SAFE_LINK.test(pin.link)) this.note.append(Object.assign(link, { href: pin.link, textContent: pin.link.replace(SAFE_LINK, "") }));
      // Straight after its marker, so that Tab and a screen reader come to it next.
      this.markers[at].after(this.note);
      byId("status").textContent = pin.text;
      this.dispatchEvent(new CustomEvent("select", { detail: { number: at + 1, frame: pin.frame, x: pin.x, y: pin.y, text: pin.text, link: pin.link } }));
    }
    this.changed();
  }

  /**
   * Where on the map a frame shows a pin, if it does.
   * @param {Pin} pin
   * @param {number} row
   */
  spotIn(pin, row) {
    const { width, height, frames } = this.camera.mosaic;
    const seen = pin.seen[frames[row].index];
    return seen && onMap(this.camera.drawn(row), { x: seen[0] - width / 2, y: seen[1] - height / 2 });
  }

  /**
   * @param {number | undefined} row the frame on the screen
   * @param {import("./between.js").Between | null} between
   */
  draw(row, between) {
    const { mosaic, view, screen, picasso } = this.camera;
    let noted = false;
    mosaic.pins.forEach((pin, at) => {
      const marker = this.markers[at];
      let spot = row === undefined || picasso > 0 ? null : this.spotIn(pin, row);
      const next = between && this.spotIn(pin, between.other);
      if (spot && next) spot = { x: spot.x + between.share * (next.x - spot.x), y: spot.y + between.share * (next.y - spot.y) };
      const [x, y] = spot ? [screen.width / 2 + (spot.x - view.x) * view.zoom, screen.height / 2 + (spot.y - view.y) * view.zoom] : [-1, -1];
      marker.hidden = x < 0 || y < 0 || x > screen.width || y > screen.height;
      marker.style.translate = `${x}px ${y}px`;
      if (pin !== this.open || marker.hidden) return;
      [noted, this.note.hidden] = [true, false];
      const { offsetWidth: width, offsetHeight: height } = this.note;
      const top = y - NOTE_GAP - height > NOTE_MARGIN ? y - NOTE_GAP - height : y + NOTE_GAP;
      this.note.style.translate = `${clamp(x - width / 2, NOTE_MARGIN, screen.width - width - NOTE_MARGIN)}px ${top}px`;
    });
    this.note.hidden = !noted;
  }
}
