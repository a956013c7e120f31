// The one animation loop. It runs only while something is changing.
import { addressOf, parseAddress } from "./address.js";
import { Camera } from "./camera.js";
import { nearestFrame } from "./choice.js";
import { Controls, byId, ifAllowed } from "./controls.js";
import { listenForGestures } from "./gestures.js";
import { Minimap } from "./minimap.js";
import { Pictures } from "./pictures.js";
import { Stage } from "./stage.js";

// Above this many screen pixels a millisecond, previews are all that can be seen.
const HURRIED_SPEED = 0.6;
const LOOK_AHEAD_MS = 120;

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
  const pictures = new Pictures(mosaic, wake);
  const controls = new Controls(camera, stage, minimap, used);
  let scheduled = false;
  /** @type {number | null} */
  let lastTick = null;
  let drawn = camera.view;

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
    const { view } = camera;
    const velocity = { x: (view.x - drawn.x) / elapsed, y: (view.y - drawn.y) / elapsed };
    const hurried = camera.playing === null && Math.hypot(velocity.x, velocity.y) * view.zoom > HURRIED_SPEED;
    const heading = camera.flight?.to ?? { x: view.x + velocity.x * LOOK_AHEAD_MS, y: view.y + velocity.y * LOOK_AHEAD_MS };
    pictures.request(camera.row, nearestFrame(camera.track, heading), view.zoom * stage.density, hurried);
    const fading = pictures.advance(camera.reducedMotion.matches ? Infinity : elapsed);
    stage.draw(camera, pictures);
    minimap.draw(mosaic.frames[camera.row]);
    controls.update();
    stage.canvas.dataset.view = camera.inPicasso ? "picasso" : "frame";

    const busy = moving || fading || hurried;
    [scheduled, drawn, lastTick] = [false, view, busy ? now : null];
    if (busy) return wake();
    if (camera.grip) return;
    if (location.hash !== addressOf(camera)) ifAllowed(() => history.replaceState(null, "", addressOf(camera)));
    stage.canvas.setAttribute("aria-busy", String(!pictures.isSettled(view.zoom * stage.density)));
  }

  function followAddress() {
    const { row, view, all } = parseAddress(location.hash, camera);
    camera.show(row, (drawn = view));
    if (all) camera.togglePicasso();
    wake();
  }

  window.addEventListener("hashchange", followAddress);
  window.addEventListener("resize", () => {
    camera.resize(stage.resize());
    minimap.resize();
    wake();
  });
  listenForGestures(stage, camera, used);
  minimap.resize();
  followAddress();
}

start();
