// The one animation loop. It runs only while something is changing.
import { addressOf, isAuthor, parseAddress } from "./address.js";
import { Camera } from "./camera.js";
import { nearestFrame } from "./choice.js";
import { Controls } from "./controls.js";
import { Embedding } from "./embedding.js";
import { loadField } from "./field.js";
import { listenForGestures } from "./gestures.js";
import { Minimap } from "./minimap.js";
import { byId, ifAllowed } from "./page.js";
import { Pictures } from "./pictures.js";
import { offerSharing } from "./sharing.js";
import { Stage } from "./stage.js";

// Above this many screen pixels a millisecond, previews are all that can be seen.
const HURRIED_SPEED = 0.6;
// Below this, blur would be seen sooner than a frame that comes a little late.
const SLOW_SPEED = 0.12;
const LOOK_AHEAD_MS = 160;

function start() {
  /** @type {import("./geometry.js").Mosaic} */
  const mosaic = JSON.parse(byId("mosaic-data").textContent ?? "");
  const minimap = new Minimap(/** @type {HTMLCanvasElement} */ (byId("minimap")), mosaic);
  const stage = new Stage(/** @type {HTMLCanvasElement} */ (byId("stage")), mosaic, (overview) => {
    minimap.overview = overview;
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
    const moving = camera.advance(elapsed);
    const { view, focus } = camera;
    const velocity = { x: (focus.x - lastPlace.x) / elapsed, y: (focus.y - lastPlace.y) / elapsed };
    const [speed, zoom] = [Math.hypot(velocity.x, velocity.y) * view.zoom, view.zoom * camera.scale * stage.density];
    const hurried = camera.playing === null && speed > HURRIED_SPEED;
    const heading = camera.flight?.to ?? { x: focus.x + velocity.x * LOOK_AHEAD_MS, y: focus.y + velocity.y * LOOK_AHEAD_MS };
    pictures.request(nearestFrame(camera.track, heading), zoom, hurried);
    const fading = pictures.advance(camera.reducedMotion.matches ? Infinity : elapsed, zoom, speed < SLOW_SPEED && (moving || camera.grip !== null));
    stage.draw(camera, pictures);
    minimap.draw(mosaic.frames[camera.row]);
    controls.update();
    stage.canvas.dataset.view = camera.inPicasso ? "picasso" : "frame";

    const busy = moving || fading || hurried;
    [scheduled, lastPlace, lastTick] = [false, focus, busy ? now : null];
    if (busy) return wake();
    if (camera.grip) return;
    if (location.hash !== addressOf(camera)) ifAllowed(() => history.replaceState(null, "", addressOf(camera)));
    controls.announce();
    stage.canvas.setAttribute("aria-busy", String(!pictures.isSettled(zoom)));
  }

  function followAddress() {
    const { row, where, all, play } = parseAddress(location.hash, camera);
    camera.show(row, where);
    lastPlace = camera.focus;
    if (all) camera.togglePicasso();
    else if (play && !camera.reducedMotion.matches) camera.togglePlay();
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
}

start();
