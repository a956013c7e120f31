// The view as the part of the address after "#". Pure functions.
import { frameNearest } from "./choice.js";

/**
 * @param {import("./camera.js").Camera} camera
 * @returns {string} the frame, with the zoom and place only when zoomed
 */
export function addressOf(camera) {
  const { row, view, fitZoom, inPicasso } = camera;
  const [frame, drawn] = [camera.mosaic.frames[row], camera.mosaic.shape === "orbit" ? camera.focus : camera.frameNear(row)];
  if (inPicasso) return `#frame=${frame.index}&view=all`;
  if (Math.abs(view.zoom / fitZoom - 1) < 0.01) return `#frame=${frame.index}`;
  const [x, y] = [frame.x + view.x - drawn.x, frame.y + view.y - drawn.y];
  return `#frame=${frame.index}&zoom=${(view.zoom / fitZoom).toFixed(3)}&x=${x.toFixed(1)}&y=${y.toFixed(1)}`;
}

/**
 * What an address asks for. Anything unreadable in it falls back to the usual.
 * @param {string} hash
 * @param {import("./camera.js").Camera} camera
 */
export function parseAddress(hash, { map, mosaic }) {
  const parts = new URLSearchParams(hash.slice(1));
  /** @type {(name: string, usual: number) => number} */
  const number = (name, usual) => {
    const value = Number.parseFloat(parts.get(name) ?? "");
    return Math.abs(value) < 1e9 ? value : usual;
  };
  const play = parts.has("play");
  const row = frameNearest(map, (frame) => frame.index, number("frame", play ? 0 : mosaic.opening));
  const { x, y } = map.frames[row];
  return { row, where: { x: number("x", x), y: number("y", y), magnification: number("zoom", 1) }, all: parts.get("view") === "all", play };
}

/**
 * Warnings and file names are for whoever made the mosaic: they open it from disk, or ask.
 * @param {{protocol: string, search: string, hash: string}} address
 * @param {boolean} sent
 */
export function isAuthor({ protocol, search, hash }, sent) {
  return (protocol === "file:" && !sent) || [search, hash].some((part) => new URLSearchParams(part.slice(1)).has("author"));
}
