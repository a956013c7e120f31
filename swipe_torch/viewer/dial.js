// An orbit's minimap, seen from above: round it is the angle, and higher rings lie further in.
import { extent } from "./geometry.js";
import { themeColour } from "./page.js";
import { mainAxis } from "./rails.js";
import { contextOf } from "./stage.js";
import { say } from "./words.js";

// As shares of the dial's side: the lowest ring's radius, and how much less the highest may have.
const RIM = 0.41;
const RINGS_WIDTH = 0.27;
// Fewer degrees of height than this use only part of that width, so that a hand's wobble does not look like rings.
const FULL_HEIGHT = 40;

export class Dial {
  /**
   * @param {HTMLCanvasElement} canvas
   * @param {import("./geometry.js").Mosaic} mosaic
   */
  constructor(canvas, mosaic) {
    this.canvas = canvas;
    this.mosaic = mosaic;
    /** The frames, which change only with the window. */
    this.base = document.createElement("canvas");
    this.side = 1;
    this.accent = themeColour("--accent");
    this.along = mainAxis(mosaic);
    /** @type {"x" | "y"} */
    this.across = this.along === "x" ? "y" : "x";
    const [around, heights] = [extent(mosaic.frames, this.along), extent(mosaic.frames, this.across)];
    this.circle = mosaic.wrap[this.along] || Math.max(360 * mosaic.degree, 1.05 * around.length);
    /** The place that is at the bottom of the dial, on its rim. */
    this.front = { along: mosaic.wrap[this.along] ? mosaic.frames[0][this.along] : around.low + around.length / 2, across: heights.low + heights.length };
    this.inward = RINGS_WIDTH / Math.max(heights.length, FULL_HEIGHT * mosaic.degree);
    canvas.classList.add("dial");
    canvas.setAttribute("aria-label", say(mosaic, "dial"));
  }

  /**
   * In shares of the side, from the dial's middle.
   * @param {import("./geometry.js").Point} place
   * @returns {[number, number]}
   */
  spotOf(place) {
    const angle = (2 * Math.PI * (place[this.along] - this.front.along)) / this.circle;
    const radius = RIM - this.inward * (this.front.across - place[this.across]);
    return [radius * Math.sin(angle), radius * Math.cos(angle)];
  }

  /** @param {MouseEvent} event */
  placeOf({ offsetX, offsetY }) {
    const [x, y] = [offsetX / this.side - 0.5, offsetY / this.side - 0.5];
    const along = this.front.along + (Math.atan2(x, y) * this.circle) / (2 * Math.PI);
    const across = this.front.across - Math.min(RINGS_WIDTH, Math.max(0, RIM - Math.hypot(x, y))) / this.inward;
    return this.along === "x" ? { x: along, y: across } : { x: across, y: along };
  }

  /** @param {HTMLCanvasElement} canvas */
  inDialUnits(canvas) {
    const context = contextOf(canvas);
    context.setTransform(canvas.width, 0, 0, canvas.width, canvas.width / 2, canvas.width / 2);
    return context;
  }

  resize() {
    this.side = Math.round(Math.max(44, Math.min(112, 0.24 * window.innerWidth, 0.16 * window.innerHeight)));
    Object.assign(this.canvas.style, { width: `${this.side}px`, height: `${this.side}px` });
    for (const canvas of [this.canvas, this.base]) canvas.width = canvas.height = Math.ceil(this.side * window.devicePixelRatio);
    const context = this.inDialUnits(this.base);
    const dim = themeColour("--dim");
    for (const frame of this.mosaic.frames) {
      context.fillStyle = frame.guessed ? "#ff9f1a" : dim;
      context.beginPath();
      context.arc(...this.spotOf(frame), 0.012, 0, 2 * Math.PI);
      context.fill();
    }
  }

  /** @param {import("./geometry.js").Frame} frame */
  draw(frame) {
    const context = this.inDialUnits(this.canvas);
    context.clearRect(-0.5, -0.5, 1, 1);
    context.drawImage(this.base, -0.5, -0.5, 1, 1);
    [context.strokeStyle, context.fillStyle, context.lineWidth] = [this.accent, this.accent, 0.015];
    context.beginPath();
    context.moveTo(0, 0);
    context.lineTo(...this.spotOf(frame));
    context.stroke();
    context.beginPath();
    context.arc(...this.spotOf(frame), 0.045, 0, 2 * Math.PI);
    context.fill();
  }
}
