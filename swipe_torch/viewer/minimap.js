// The camera's path in a corner, with the current frame marked.
import { copyNear } from "./geometry.js";
import { contextOf, traceFrame } from "./stage.js";

const MINIMAP_PADDING = 8;

export class Minimap {
  /**
   * @param {HTMLCanvasElement} canvas
   * @param {import("./geometry.js").Mosaic} mosaic
   */
  constructor(canvas, mosaic) {
    this.canvas = canvas;
    this.mosaic = mosaic;
    /** The picture and the path, which change only with the window. */
    this.base = document.createElement("canvas");
    /** @type {HTMLImageElement | null} */
    this.overview = null;
    this.scale = 1;
    this.corner = { x: 0, y: 0 };
  }

  resize() {
    const area = this.mosaic.overview;
    const room = { width: Math.min(240, 0.4 * window.innerWidth), height: Math.min(140, 0.14 * window.innerHeight) };
    this.scale = Math.max(1e-9, Math.min(room.width / area.width, room.height / area.height));
    // However thin the map, it stays large enough to tap.
    const [width, height] = [area.width, area.height].map((side) => Math.max(window.innerHeight > 400 ? 44 : 28, Math.round(side * this.scale) + 2 * MINIMAP_PADDING));
    this.corner = { x: area.left + (area.width - width / this.scale) / 2, y: area.top + (area.height - height / this.scale) / 2 };
    Object.assign(this.canvas.style, { width: `${width}px`, height: `${height}px` });
    for (const canvas of [this.canvas, this.base]) {
      [canvas.width, canvas.height] = [Math.ceil(width * window.devicePixelRatio), Math.ceil(height * window.devicePixelRatio)];
    }
    const context = this.inMapUnits(this.base);
    [context.globalAlpha, context.imageSmoothingQuality] = [0.6, "high"];
    if (this.overview) context.drawImage(this.overview, area.left, area.top, area.width, area.height);
    [context.globalAlpha, context.lineCap] = [1, "round"];
    this.drawPath(context, false, "#fff", this.mosaic.frames[0].time === null ? 2.5 : 1.5);
    this.drawPath(context, true, "#ff9f1a", 4);
  }

  /**
   * On a map that repeats, the copy of a frame that is within the overview.
   * @param {import("./geometry.js").Frame} frame
   */
  within(frame) {
    const { left, top, width, height } = this.mosaic.overview;
    return copyNear(frame, { x: left + width / 2, y: top + height / 2 }, this.mosaic.wrap);
  }

  /** @param {HTMLCanvasElement} canvas */
  inMapUnits(canvas) {
    const [context, zoom] = [contextOf(canvas), this.scale * window.devicePixelRatio];
    context.setTransform(zoom, 0, 0, zoom, -this.corner.x * zoom, -this.corner.y * zoom);
    return context;
  }

  /**
   * @param {CanvasRenderingContext2D} context
   * @param {boolean} guessed which steps to draw
   * @param {string} colour
   * @param {number} thickness
   */
  drawPath(context, guessed, colour, thickness) {
    const { frames } = this.mosaic;
    context.beginPath();
    frames.forEach((frame, row) => {
      const before = Math.max(0, row - 1);
      if (frame.guessed !== guessed || (frame.time !== null && frame.segment !== frames[before].segment)) return;
      const to = this.within(frame);
      // Photos come in any order, so the way from one to the next means nothing unless it was guessed.
      const from = copyNear(frame.time === null && !guessed ? frame : frames[before], to, this.mosaic.wrap);
      context.moveTo(from.x - 1e-3, from.y);
      context.lineTo(to.x, to.y);
    });
    [context.strokeStyle, context.lineWidth] = [colour, thickness / this.scale];
    context.stroke();
  }

  /** @param {import("./geometry.js").Frame} frame */
  draw(frame) {
    const context = contextOf(this.canvas);
    context.resetTransform();
    context.clearRect(0, 0, this.canvas.width, this.canvas.height);
    context.drawImage(this.base, 0, 0);
    this.inMapUnits(this.canvas);
    [context.strokeStyle, context.fillStyle, context.lineWidth] = ["#6cb8ff", "#6cb8ff", 1.5 / this.scale];
    context.beginPath();
    const shown = this.within(frame);
    traceFrame(context, shown, this.mosaic);
    context.stroke();
    context.beginPath();
    context.arc(shown.x, shown.y, 3.5 / this.scale, 0, 2 * Math.PI);
    context.fill();
  }

  /**
   * @param {MouseEvent} event
   * @returns {import("./geometry.js").Point}
   */
  placeOf(event) {
    return { x: this.corner.x + event.offsetX / this.scale, y: this.corner.y + event.offsetY / this.scale };
  }
}
