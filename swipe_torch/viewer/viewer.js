// The one animation loop. It runs only while something is changing.
import { addressOf, isAuthor, parseAddress } from "./address.js";
import { betweenFrames } from "./between.js";
import { Camera } from "./camera.js";
import { nearestFrame } from "./choice.js";
import { Controls } from "./controls.js";
import { Dial } from "./dial.js";
import { followGrip, glide } from "./drag.js";
import { Embedding, followPageOptions } from "./embedding.js";
import { loadField } from "./field.js";
import { Filling } from "./filling.js";
import { followFlight, togglePicasso } from "./flight.js";
import { copyNear } from "./geometry.js";
import { listenForGestures } from "./gestures.js";
import { Minimap } from "./minimap.js";
import { byId, ifAllowed } from "./page.js";
import { Pictures } from "./pictures.js";
import { Pins, bestView } from "./pins.js";
import { followClock, setPlaying } from "./playback.js";
import { Remote } from "./remote.js";
import { offerSharing } from "./sharing.js";
import { followSpin } from "./spin.js";
import { Stage } from "./stage.js";

// Above this many screen pixels a millisecond, previews are all that can be seen.
const HURRIED_SPEED = 0.6;
// Below this, blur would be seen sooner than a frame that comes a little late.
const SLOW_SPEED = 0.12;
const LOOK_AHEAD_MS = 160;

/**
 * Input only records wishes. This applies them, once for each drawn frame.
 * @param {Camera} camera
 * @param {number} elapsed
 * @returns {boolean} whether it will move again with no further input
 */
function advance(camera, elapsed) {
  let moving = true;
  if (!camera.inPicasso) camera.followScale(elapsed);
  if (camera.playing !== null) followClock(camera, camera.playing + elapsed / 1000);
  else if (camera.spin) followSpin(camera, camera.spin, elapsed);
  else if (camera.flight) followFlight(camera, camera.flight, elapsed);
  else if (camera.grip) {
    followGrip(camera);
    moving = false;
  } else moving = glide(camera, elapsed);
  if (camera.picasso === 0 && !camera.inPicasso) camera.followView();
  if (!moving && !camera.grip) camera.straighten();
  return moving || camera.isRescaling;
}

export function startViewer() {
  /** @type {import("./geometry.js").Mosaic} */
  const mosaic = JSON.parse(byId("mosaic-data").textContent ?? "");
  followPageOptions(mosaic);
  const minimap = new (mosaic.shape === "orbit" ? Dial : Minimap)(/** @type {HTMLCanvasElement} */ (byId("minimap")), mosaic);
  const stage = new Stage(/** @type {HTMLCanvasElement} */ (byId("stage")), mosaic, (overview) => {
    if (minimap instanceof Minimap) minimap.overview = overview;
    minimap.resize();
    wake();
  });
  const camera = new Camera(mosaic, stage.resize(), window.matchMedia("(prefers-reduced-motion: reduce)"));
  const pictures = new Pictures(camera, wake, (loading) => byId("loading").classList.toggle("on", loading));
  const controls = new Controls(camera, stage, minimap, isAuthor(location, mosaic.sent), used);
  let scheduled = false;
  /** @type {number | null} */
  let lastTick = null;
  let lastPlace = camera.focus;
  const filling = new Filling(byId("filling"), mosaic);
  const pins = new Pins(camera, wake);
  const remote = new Remote(camera, pins, wake);
  const shownRow = () => pictures.layers.at(-1)?.row;

  function wake() {
    if (scheduled) return;
    scheduled = true;
    stage.canvas.setAttribute("aria-busy", "true");
    requestAnimationFrame(tick);
  }

  function used() {
    controls.dismissHint();
    wake();
  }

  /** @param {number} now */
  function tick(now) {
    const elapsed = lastTick === null ? 16 : Math.min(Math.max(now - lastTick, 1), 100);
    const moving = advance(camera, elapsed);
    const { view, focus } = camera;
    const last = copyNear(lastPlace, focus, mosaic.wrap);
    const velocity = { x: (focus.x - last.x) / elapsed, y: (focus.y - last.y) / elapsed };
    const [pace, zoom] = [Math.hypot(velocity.x, velocity.y) * view.zoom, view.zoom * camera.scale * stage.density];
    // Rounding can move a view at rest by a hair on every tick, which would keep the page drawing for ever.
    const speed = pace > 1e-9 ? pace : 0;
    const hurried = camera.playing === null && speed > HURRIED_SPEED;
    const heading = camera.flight?.to ?? { x: focus.x + velocity.x * LOOK_AHEAD_MS, y: focus.y + velocity.y * LOOK_AHEAD_MS };
    const fading = pictures.advance(camera.reducedMotion.matches ? Infinity : elapsed, zoom, speed < SLOW_SPEED && (moving || camera.grip !== null));
    const beside = filling.choose(camera, stage.surroundings ? shownRow() : undefined, speed > 0 ? elapsed : null);
    pictures.request(nearestFrame(camera.track, heading), zoom, hurried, beside);
    // In a hurry, the frames themselves come faster than the screen can show them.
    const between = hurried || camera.reducedMotion.matches || shownRow() !== camera.row ? null : betweenFrames(camera);
    stage.draw(camera, pictures, between);
    filling.draw(camera, pictures, shownRow() ?? camera.row);
    pins.draw(shownRow(), between);
    remote.report(shownRow() !== undefined);
    minimap.draw(mosaic.frames[camera.row]);
    controls.update();
    stage.canvas.dataset.view = camera.inPicasso ? "picasso" : "frame";

    const busy = moving || fading || speed > 0;
    [scheduled, lastPlace, lastTick] = [false, focus, busy ? now : null];
    if (busy) return wake();
    if (camera.grip) return;
    const address = addressOf(camera) + (pins.open ? `&pin=${mosaic.pins.indexOf(pins.open) + 1}` : "");
    if (location.hash !== address) ifAllowed(() => history.replaceState(null, "", address));
    if (!pins.open) controls.announce();
    stage.canvas.setAttribute("aria-busy", String(!pictures.isSettled(zoom)));
  }

  function followAddress() {
    const { all, play, pin, ...asked } = parseAddress(location.hash, camera);
    const { row, where } = pin && !location.hash.includes("frame=") ? bestView(camera, pin) : asked;
    camera.show(row, where);
    pins.select(pin ?? null);
    lastPlace = camera.focus;
    if (all) togglePicasso(camera);
    else if (play && !camera.reducedMotion.matches) setPlaying(camera, true);
    wake();
  }

  window.addEventListener("hashchange", followAddress);
  window.addEventListener("resize", () => {
    camera.resize(stage.resize());
    minimap.resize();
    wake();
  });
  // A browser short of memory may drop its canvases, and give them back blank.
  for (const canvas of [stage.canvas, minimap.canvas, minimap.base, stage.blurred]) {
    canvas.addEventListener("contextrestored", () => {
      stage.blur();
      minimap.resize();
      wake();
    });
  }
  listenForGestures(stage, camera, new Embedding(), used);
  offerSharing(camera);
  loadField(mosaic.motion, (field) => (camera.field = field));
  minimap.resize();
  followAddress();
  return { camera, pins, shownRow };
}
