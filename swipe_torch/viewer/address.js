// The view as the part of the address after "#". Pure functions.
import { frameNearest } from "./choice.js";

/**
 * @param {import("./camera.js").Camera} camera
 * @returns {string} the frame, with the zoom and place only when zoomed
 */
export function addressOf({ mosaic, row, view, fitZoom, inPicasso }) {
  const frame = `#frame=${mosaic.frames[row].index}`;
  if (inPicasso) return `${frame}&view=all`;
  if (Math.abs(view.zoom / fitZoom - 1) < 0.01) return frame;
  return `${frame}&zoom=${(view.zoom / fitZoom).toFixed(3)}&x=${view.x.toFixed(1)}&y=${view.y.toFixed(1)}`;
}

/**
 * What an address asks for. Anything unreadable in it falls back to the usual.
 * @param {string} hash
 * @param {import("./camera.js").Camera} camera
 */
export function parseAddress(hash, camera) {
  const parts = new URLSearchParams(hash.slice(1));
  /** @type {(name: string, usual: number) => number} */
  const number = (name, usual) => {
    const value = Number.parseFloat(parts.get(name) ?? "");
    return Math.abs(value) < 1e9 ? value : usual;
  };
  const row = frameNearest(camera.track, (frame) => frame.index, number("frame", 0));
  const { x, y } = camera.mosaic.frames[row];
  const zoom = camera.allowedZoom(number("zoom", 1) * camera.fitZoom);
  return { row, view: { x: number("x", x), y: number("y", y), zoom }, all: parts.get("view") === "all" };
}
