// What the run was unsure of: in words with remedies, and as numbered marks on a small map of the frames.
import { mend } from "./api.js";
import { button, byId, make, redraw } from "./dom.js";
import { openFrames } from "./frames.js";
import { frameNear, goToFrame } from "./stage.js";

/** @typedef {import("./api.js").Details} Details */

const MOST_DOTS = 400;

/** @param {Details} details */
function marksOf(details) {
  const { frames, warnings } = details;
  const [xs, ys] = [frames.map((frame) => frame.x), frames.map((frame) => frame.y)];
  const [left, top] = [Math.min(...xs), Math.min(...ys)];
  const [width, height] = [Math.max(...xs) - left, Math.max(...ys) - top];
  // A path that hardly rises is drawn so.
  const [across, down] = [Math.max(width, height / 10, 1), Math.max(height, width / 10, 1)];
  /** @type {(element: HTMLElement, frame: import("./api.js").Frame) => HTMLElement} */
  const placed = (element, { x, y }) => {
    Object.assign(element.style, { left: `${50 + (96 * (x - left - width / 2)) / across}%`, top: `${50 + (64 * (y - top - height / 2)) / down}%` });
    return element;
  };
  const dots = frames.filter((_, row) => row % Math.ceil(frames.length / MOST_DOTS) === 0).map((frame) => placed(make("i", {}), frame));
  const marks = warnings.flatMap((warning, place) =>
    warning.frames.filter((_, at) => at % 2 === 0).map((index) => placed(button(String(place + 1), () => goToFrame(index), `Warning ${place + 1}, at frame ${index}`), frameNear(details, index))),
  );
  return [...dots, ...marks];
}

/**
 * @param {Details} details
 * @param {import("./api.js").Warning} warning
 */
function entryOf(details, { text, frames, remedies }) {
  const buttons = (details.no_source ? [] : remedies).map(({ label, mends }) => button(label, () => (mends ? mend(details, label, mends) : openFrames(details))));
  return make("li", {}, make("p", {}, text), make("p", { className: "row" }, frames.length > 0 && button("Show me", () => goToFrame(frames[0])), ...buttons));
}

/** @param {Details} details */
export function showWarnings(details) {
  const shown = [details.name, details.revision];
  redraw(byId("warnings"), shown, () => details.warnings.map((warning) => entryOf(details, warning)));
  byId("map").hidden = !details.warnings.some((warning) => warning.frames.length);
  redraw(byId("map"), shown, () => marksOf(details));
}
