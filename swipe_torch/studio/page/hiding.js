// Drawing a box round something private, and then looking over every picture.
import { ask, inMosaic, pictureAt } from "./api.js";
import { byId, dialog, make } from "./dom.js";
import { whenDone } from "./jobs.js";
import { captionOf, openSheet, thumbnail } from "./sheet.js";

/** @typedef {import("./api.js").Details} Details */
/** @typedef {import("./api.js").Frame} Frame */

// In shares of the picture: how far a key moves the box, and its least side.
const [KEY_STEP, SMALLEST] = [0.01, 0.005];
/** @type {Record<string, number[]>} */
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

/**
 * @param {number[]} box left, top, right and bottom, in shares of a picture of this `size`
 * @param {number[]} size
 * @param {number[]} matrix row by row, from its pixels to the source's
 * @returns {number[]} the box round it in the source
 */
export function inSource([left, top, right, bottom], [width, height], matrix) {
  const corners = [left, right].flatMap((x) => [top, bottom].map((y) => [0, 3, 6].map((row) => matrix[row] * x * width + matrix[row + 1] * y * height + matrix[row + 2])));
  const [xs, ys] = [0, 1].map((axis) => corners.map((corner) => corner[axis] / corner[2]));
  return [Math.min(...xs), Math.min(...ys), Math.max(...xs), Math.max(...ys)];
}

/**
 * @param {Details} details
 * @param {Frame} frame
 */
export function drawBox(details, frame) {
  const [canvas, outline] = [byId("canvas"), byId("box")];
  let box = [0.4, 0.4, 0.6, 0.6];
  /** @param {number[]} sides */
  const set = (sides) => {
    const [left, top, right, bottom] = sides.map((side) => Math.min(1, Math.max(0, side)));
    if (right - left < SMALLEST || bottom - top < SMALLEST) return;
    box = [left, top, right, bottom];
    outline.style.inset = [top, 1 - right, 1 - bottom, left].map((share) => `${100 * share}%`).join(" ");
  };
  /** @param {PointerEvent} event */
  const share = ({ clientX, clientY }) => {
    const { x, y, width, height } = canvas.getBoundingClientRect();
    return [(clientX - x) / width, (clientY - y) / height];
  };
  canvas.onpointerdown = (down) => {
    const [x, y] = share(down);
    canvas.setPointerCapture(down.pointerId);
    canvas.onpointermove = (move) => {
      const [toX, toY] = share(move);
      set([Math.min(x, toX), Math.min(y, toY), Math.max(x, toX), Math.max(y, toY)]);
    };
    canvas.onlostpointercapture = () => {
      canvas.onpointermove = null;
      outline.focus();
    };
  };
  outline.onkeydown = (event) => {
    if (event.key === "Enter") return byId("boxing-apply").click();
    const way = ARROWS[event.key];
    if (!way) return;
    event.preventDefault();
    set(box.map((side, at) => side + (event.shiftKey && at < 2 ? 0 : KEY_STEP * way[at % 2])));
  };
  byId("boxing-close").onclick = () => dialog("boxing").close();
  byId("boxing-apply").onclick = async () => {
    dialog("boxing").close();
    dialog("sheet").close();
    const key = await ask(inMosaic(details.name, "hide"), { frame: frame.index, box: inSource(box, details.window, frame.to_source) });
    whenDone(key, async () => dialog("boxing").open || openCovers(await ask(`about/${encodeURIComponent(details.name)}`)));
  };
  byId("large").setAttribute("src", pictureAt(details, frame.large));
  canvas.style.setProperty("--shape", String(details.window[0] / details.window[1]));
  set(box);
  dialog("boxing").showModal();
  outline.focus();
}

/** @param {Details} details */
export function openCovers(details) {
  const tiles = details.frames.map((frame) => {
    const caption = `${captionOf(frame)}${frame.covered ? ", covered" : ""}`;
    return make("li", {}, make("button", { onclick: () => drawBox(details, frame) }, thumbnail(pictureAt(details, frame.small)), caption));
  });
  openSheet("Every picture that is published", "If something private still shows in one, click it and draw another box.", tiles, null);
}
