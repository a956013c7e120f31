// Mouse, touch, pen and wheel.
import { drag, grab, release } from "./drag.js";
import { magnify, nudge, visit } from "./flight.js";
import { distance } from "./geometry.js";
import { mapPoint, releaseVelocity } from "./physics.js";

/** @typedef {import("./geometry.js").Point} Point */

const TAP_PIXELS = 8;
const DOUBLE_TAP_MS = 350;

/**
 * @param {import("./stage.js").Stage} stage
 * @param {import("./camera.js").Camera} camera
 * @param {import("./embedding.js").Embedding} embedding
 * @param {() => void} changed
 */
export function listenForGestures(stage, camera, embedding, changed) {
  const { canvas } = stage;
  /** @type {Map<number, Point>} */
  const pointers = new Map();
  /** @type {(Point & {time: number})[]} */
  let trail = [];
  /** @type {Point | null} where a press began, for as long as it could still be a tap */
  let tapStart = null;
  let lastTap = { x: 0, y: 0, time: -Infinity };

  /** @param {MouseEvent} event */
  const offsetOf = (event) => ({ x: event.clientX - stage.middle.x, y: event.clientY - stage.middle.y });

  function fingers() {
    const held = [...pointers.values()];
    const [first, second] = [held[0], held[1] ?? held[0]];
    return { middle: { x: (first.x + second.x) / 2, y: (first.y + second.y) / 2 }, spread: distance(first, second) };
  }

  /**
   * @param {Point} offset
   * @param {number} time
   */
  function tap(offset, time) {
    const double = time - lastTap.time < DOUBLE_TAP_MS && distance(offset, lastTap) < 4 * TAP_PIXELS;
    lastTap = { ...offset, time: double || camera.inPicasso ? -Infinity : time };
    const zoomedIn = camera.view.zoom > 1.2 * camera.fitZoom;
    if (!camera.inPicasso && !canvas.dispatchEvent(new CustomEvent("tap", { detail: offset, cancelable: true }))) return;
    if (camera.inPicasso) visit(camera, mapPoint(camera.view, offset), 600);
    else if (double) magnify(camera, offset, (zoomedIn ? camera.fitZoom : Math.max(1 / camera.scale, 2.5 * camera.fitZoom)) / camera.view.zoom, 280);
  }

  canvas.addEventListener("pointerdown", (event) => {
    // The second click of a double click must not strand the view halfway in from the whole map.
    if (event.button !== 0 || (camera.picasso > 0 && !camera.inPicasso)) return;
    canvas.setPointerCapture(event.pointerId);
    release(camera, { x: 0, y: 0 });
    pointers.set(event.pointerId, offsetOf(event));
    [trail, tapStart] = [[], pointers.size === 1 ? offsetOf(event) : null];
    grab(camera, fingers().middle);
    changed();
  });

  canvas.addEventListener("pointermove", (event) => {
    if (!pointers.has(event.pointerId)) return;
    const before = fingers().spread;
    pointers.set(event.pointerId, offsetOf(event));
    const { middle, spread } = fingers();
    if (tapStart && distance(tapStart, middle) > TAP_PIXELS) tapStart = null;
    trail = [...trail.slice(-31), { ...middle, time: event.timeStamp }];
    drag(camera, middle, before > 0 && spread > 0 ? spread / before : 1);
    changed();
  });

  for (const type of /** @type {const} */ (["pointerup", "pointercancel"])) {
    canvas.addEventListener(type, (event) => {
      if (!pointers.delete(event.pointerId)) return;
      if (type === "pointerup") embedding.engage(event);
      const thrown = type === "pointerup" && !pointers.size && !tapStart;
      release(camera, releaseVelocity(thrown ? trail : [], event.timeStamp));
      if (pointers.size) grab(camera, fingers().middle);
      else if (tapStart && type === "pointerup") tap(tapStart, event.timeStamp);
      trail = [];
      changed();
    });
  }

  canvas.addEventListener(
    "wheel",
    (event) => {
      const sideways = Math.abs(event.deltaX) > Math.abs(event.deltaY);
      if (!embedding.hasWheel && !sideways && !event.ctrlKey) return;
      event.preventDefault();
      if (pointers.size) return;
      const pixels = [1, 30, 400][event.deltaMode];
      // A trackpad sends a sideways swipe as deltaX, and a pinch as a wheel with Ctrl held.
      if (sideways) nudge(camera, { x: event.deltaX * pixels, y: 0 }, 0);
      else magnify(camera, offsetOf(event), Math.exp(-event.deltaY * pixels * (event.ctrlKey ? 0.01 : 0.002)), 120);
      changed();
    },
    { passive: false },
  );
}
