// The view as the part of the address after "#". Pure functions.
import { frameNearest } from "./choice.js";

/**
 * @param {import("./camera.js").Camera} camera
 * @returns {{frame: number, x: number, y: number, zoom: number}} the zoom counts from 1, at home
 */
export function viewOf(camera) {
  const { row, view, focus, fitZoom, inPicasso } = camera;
  const [frame, placed] = [camera.mosaic.frames[row], camera.frameNear(row)];
  if (inPicasso) return { frame: frame.index, x: frame.x, y: frame.y, zoom: 1 };
  /** @type {(axis: "x" | "y") => number} */
  const along = (axis) => frame[axis] + view[axis] - placed[axis] - (frame.orbiting ?? 0) * (focus[axis] - placed[axis]);
  return { frame: frame.index, x: Number(along("x").toFixed(1)), y: Number(along("y").toFixed(1)), zoom: Number((view.zoom / fitZoom).toFixed(3)) };
}

/**
 * @param {import("./camera.js").Camera} camera
 * @returns {string} the frame, with the zoom and place only when zoomed
 */
export function addressOf(camera) {
  const { frame, x, y, zoom } = viewOf(camera);
  if (camera.inPicasso) return `#frame=${frame}&view=all`;
  return Math.abs(zoom - 1) < 0.01 ? `#frame=${frame}` : `#frame=${frame}&zoom=${zoom.toFixed(3)}&x=${x.toFixed(1)}&y=${y.toFixed(1)}`;
}

/**
 * @param {unknown} given
 * @param {number} usual for anything unreadable
 */
export function numberOr(given, usual) {
  const value = Number.parseFloat(String(given));
  return Math.abs(value) < 1e9 ? value : usual;
}

/**
 * What an address asks for.
 * @param {string} hash
 * @param {import("./camera.js").Camera} camera
 */
export function parseAddress(hash, camera) {
  const { map, mosaic } = camera;
  const parts = new URLSearchParams(hash.slice(1));
  const play = parts.has("play");
  const usual = play || parts.has("frame") ? { frame: play ? 0 : mosaic.opening.frame, x: 0, y: 0, zoom: 1 } : mosaic.opening;
  const row = frameNearest(map, (frame) => frame.index, numberOr(parts.get("frame"), usual.frame));
  const { x, y } = usual.zoom > 1 ? map.frames[row] : camera.homeOf(row);
  const where = { x: numberOr(parts.get("x"), x + usual.x), y: numberOr(parts.get("y"), y + usual.y), magnification: numberOr(parts.get("zoom"), usual.zoom) };
  return { row, where, all: parts.get("view") === "all", play, pin: mosaic.pins[numberOr(parts.get("pin"), 0) - 1] };
}

/**
 * Warnings and file names are for whoever made the mosaic: they open it from disk, or ask.
 * @param {{protocol: string, search: string, hash: string}} address
 * @param {boolean} sent
 */
export function isAuthor({ protocol, search, hash }, sent) {
  return (protocol === "file:" && !sent) || [search, hash].some((part) => new URLSearchParams(part.slice(1)).has("author"));
}
