// Buttons, keys, the time slider, the minimap's clicks and the first-use hint.
import { magnify, nudge, togglePicasso, visit } from "./flight.js";
import { extent } from "./geometry.js";
import { byId, ifAllowed } from "./page.js";
import { setPlaying } from "./playback.js";
import { mainAxis } from "./rails.js";
import { say } from "./words.js";

const IDLE_MS = 3000;
const HINT_KEY = "swipe-mosaic-hint-seen";
/** @type {Record<string, [number, number]>} */
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
/** @type {Record<string, string>} */
const SHORTCUTS = { " ": "play", "+": "zoom-in", "=": "zoom-in", "-": "zoom-out", s: "surroundings", o: "picasso", f: "fullscreen", "?": "help" };

/**
 * Whether the first drag should go up or down.
 * @param {import("./geometry.js").Mosaic} mosaic
 */
function runsUpright(mosaic) {
  const { shape, frames, width, height } = mosaic;
  return shape === "flat" ? extent(frames, "y").length / height > (2 * extent(frames, "x").length) / width : mainAxis(mosaic) === "y";
}

/**
 * @param {import("./geometry.js").Mosaic} mosaic
 * @param {number} row
 * @param {boolean} author
 */
function clockText(mosaic, row, author) {
  const { time, name, index } = mosaic.frames[row];
  if (time === null) return (author && name) || say(mosaic, "photo", { number: index + 1 });
  const tenths = Math.round(time * 10);
  return `${Math.floor(tenths / 600)}:${((tenths % 600) / 10).toFixed(1).padStart(4, "0")}`;
}

export class Controls {
  /**
   * @param {import("./camera.js").Camera} camera
   * @param {import("./stage.js").Stage} stage
   * @param {import("./minimap.js").Minimap | import("./dial.js").Dial} minimap
   * @param {boolean} author
   * @param {() => void} changed
   */
  constructor(camera, stage, minimap, author, changed) {
    this.author = author;
    this.idleTimer = 0;
    this.camera = camera;
    this.stage = stage;
    this.shown = "";
    this.slider = /** @type {HTMLInputElement} */ (byId("time"));
    this.slider.max = String(camera.mosaic.frames.length - 1);
    byId("fullscreen").hidden = !document.fullscreenEnabled;
    byId("hint").hidden = Boolean(ifAllowed(() => localStorage.getItem(HINT_KEY)));
    byId("surroundings").hidden = camera.mosaic.shape === "orbit";
    byId("hint").classList.toggle("upright", runsUpright(camera.mosaic));
    this.listWarnings(author ? camera.mosaic.warnings : []);
    for (const type of ["pointermove", "pointerdown", "keydown"]) window.addEventListener(type, () => this.rouse());
    this.rouse();

    /** @type {(target: EventTarget, type: string, action: (event: any) => void) => void} */
    const on = (target, type, action) =>
      target.addEventListener(type, (event) => {
        action(event);
        changed();
      });
    const middle = { x: 0, y: 0 };
    on(byId("play"), "click", () => setPlaying(camera, camera.playing === null));
    on(byId("zoom-in"), "click", () => magnify(camera, middle, 1.6, 220));
    on(byId("zoom-out"), "click", () => magnify(camera, middle, 1 / 1.6, 220));
    on(byId("surroundings"), "click", () => (stage.surroundings = !stage.surroundings));
    on(byId("picasso"), "click", () => togglePicasso(camera));
    on(byId("fullscreen"), "click", () =>
      (document.fullscreenElement ? document.exitFullscreen() : document.documentElement.requestFullscreen()).catch(() => {}),
    );
    on(byId("help"), "click", () => /** @type {HTMLDialogElement} */ (byId("keys")).showModal());
    // A form could not close its dialog in a sandboxed frame.
    for (const button of document.querySelectorAll("dialog .close")) button.addEventListener("click", () => button.closest("dialog")?.close());
    on(this.slider, "input", () => camera.show(this.slider.valueAsNumber));
    on(window, "keydown", (event) => this.press(event));
    on(minimap.canvas, "pointerdown", (event) => {
      minimap.canvas.setPointerCapture(event.pointerId);
      visit(camera, minimap.placeOf(event), 400);
    });
    minimap.canvas.addEventListener("pointermove", (event) => {
      if (!minimap.canvas.hasPointerCapture(event.pointerId)) return;
      visit(camera, minimap.placeOf(event), 80);
      changed();
    });
  }

  /** @param {string[]} warnings */
  listWarnings(warnings) {
    const [summary, list] = byId("notes").children;
    byId("notes").hidden = !warnings.length;
    summary.textContent = warnings.length === 1 ? "1 warning" : `${warnings.length} warnings`;
    list.append(...warnings.map((text) => Object.assign(document.createElement("li"), { textContent: text })));
  }

  /** Show the controls, until the visitor has been idle for a while. */
  rouse() {
    document.body.classList.remove("idle");
    clearTimeout(this.idleTimer);
    this.idleTimer = window.setTimeout(() => document.body.classList.add("idle"), IDLE_MS);
  }

  /** Tell a screen reader where the view came to rest. */
  announce() {
    const { row, mosaic, inPicasso } = this.camera;
    const text = say(mosaic, inPicasso ? "all_frames" : "frame", { number: row + 1, count: mosaic.frames.length });
    if (byId("status").textContent !== text) byId("status").textContent = text;
  }

  dismissHint() {
    if (byId("hint").hidden) return;
    byId("hint").hidden = true;
    ifAllowed(() => localStorage.setItem(HINT_KEY, "1"));
  }

  /** @param {KeyboardEvent} event */
  press(event) {
    const { camera } = this;
    const { key, target } = event;
    const ownKey = target === this.slider ? /^(Arrow|Home|End)/.test(key) : key === " " && target instanceof Element && target.matches("button, summary");
    if (target instanceof Element && target.matches("textarea, input:not(#time)")) return;
    if (event.ctrlKey || event.metaKey || event.altKey || ownKey || document.querySelector("dialog[open]")) return;
    const step = 0.095 * Math.min(camera.screen.width, camera.screen.height);
    if (key in ARROWS) nudge(camera, { x: ARROWS[key][0] * step, y: ARROWS[key][1] * step }, 200);
    else if (key in SHORTCUTS) byId(SHORTCUTS[key]).click();
    else if (key === "Home" || key === "End") camera.show(key === "Home" ? 0 : camera.mosaic.frames.length - 1);
    else if (key === "Escape" && camera.inPicasso) togglePicasso(camera);
    else return;
    event.preventDefault();
  }

  /** Touches the page only when something it shows has changed. */
  update() {
    const { row, mosaic, playing, inPicasso } = this.camera;
    const pressed = { play: playing !== null, picasso: inPicasso, surroundings: this.stage.surroundings };
    const state = JSON.stringify([row, pressed]);
    if (state === this.shown) return;
    this.shown = state;
    for (const [id, on] of Object.entries(pressed)) byId(id).setAttribute("aria-pressed", String(on));
    this.slider.value = String(row);
    byId("clock").textContent = clockText(mosaic, row, this.author);
    this.slider.setAttribute("aria-valuetext", clockText(mosaic, row, this.author));
  }
}
