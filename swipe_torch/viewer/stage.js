// Drawing the scene.
import { Meshes, drawPieces } from "./between.js";
import { loadImage } from "./cache.js";
import { copyNear } from "./geometry.js";
import { persistently } from "./network.js";
import { say } from "./words.js";

const MAX_CANVAS_SIDE = 4096;
// How many pixels across a frame is in the blurred surroundings.
const BLURRED_FRAME_SIDE = 72;
const BLUR_PASSES = [[1, 0], [-1, 0], [0, 1], [0, -1]];

/** @param {HTMLCanvasElement} canvas */
export function contextOf(canvas) {
  return /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
}

/**
 * Add a frame's edge to the path. The context must be in map coordinates.
 * @param {CanvasRenderingContext2D} context
 * @param {import("./geometry.js").Frame} frame
 * @param {import("./geometry.js").Size} size
 */
export function traceFrame(context, frame, { width, height }) {
  context.save();
  enterFrame(context, frame);
  context.rect(-width / 2, -height / 2, width, height);
  context.restore();
}

/**
 * @param {CanvasRenderingContext2D} context
 * @param {import("./geometry.js").Frame} frame
 */
function enterFrame(context, frame) {
  context.translate(frame.x, frame.y);
  context.rotate((frame.rotation_deg * Math.PI) / 180);
  context.scale(frame.scale, frame.scale);
}

export class Stage {
  /**
   * @param {HTMLCanvasElement} canvas
   * @param {import("./geometry.js").Mosaic} mosaic
   * @param {(overview: HTMLImageElement) => void} onOverview
   */
  constructor(canvas, mosaic, onOverview) {
    this.canvas = canvas;
    this.context = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d", { alpha: mosaic.background === "none" }));
    this.mosaic = mosaic;
    this.density = 1;
    this.middle = { x: 0, y: 0 };
    this.surroundings = mosaic.shape !== "orbit" && mosaic.background !== "none";
    /** @type {HTMLImageElement | null} */
    this.overview = null;
    this.blurred = document.createElement("canvas");
    this.meshes = new Meshes();
    persistently(mosaic.overview.image, () => loadImage(mosaic.overview.image)).then((sharp) => {
      if (!sharp) return;
      this.overview = sharp;
      this.blur();
      onOverview(sharp);
    });
  }

  /** Paint the blurred copy of the overview. */
  blur() {
    const { overview, blurred: small } = this;
    if (!overview) return;
    const { width, height, overview: area } = this.mosaic;
    const scale = Math.min(BLURRED_FRAME_SIDE / Math.max(width, height), overview.naturalWidth / area.width);
    [small.width, small.height] = [Math.ceil(area.width * scale), Math.ceil(area.height * scale)];
    const context = contextOf(small);
    context.imageSmoothingQuality = "high";
    context.drawImage(overview, 0, 0, small.width, small.height);
    // WebKit has no canvas filter. Each pass averages the picture with itself, a pixel along.
    context.globalAlpha = 0.5;
    for (const [x, y] of [...BLUR_PASSES, ...BLUR_PASSES]) context.drawImage(small, x, y);
  }

  /**
   * Match the canvas to the window.
   * @returns {import("./geometry.js").Size}
   */
  resize() {
    const [width, height] = [Math.max(1, this.canvas.clientWidth), Math.max(1, this.canvas.clientHeight)];
    this.density = Math.min(window.devicePixelRatio, MAX_CANVAS_SIDE / Math.max(width, height));
    [this.canvas.width, this.canvas.height] = [Math.round(width * this.density), Math.round(height * this.density)];
    this.middle = { x: width / 2, y: height / 2 };
    return { width, height };
  }

  /**
   * @param {import("./camera.js").Camera} camera
   * @param {import("./pictures.js").Pictures} pictures
   * @param {import("./between.js").Between | null} between
   */
  draw(camera, pictures, between) {
    const { context, density, middle } = this;
    const { x, y, zoom } = camera.view;
    context.resetTransform();
    context.globalAlpha = 1;
    context.fillStyle = this.mosaic.background;
    context[this.mosaic.background === "none" ? "clearRect" : "fillRect"](0, 0, this.canvas.width, this.canvas.height);
    context.setTransform(zoom * density, 0, 0, zoom * density, (middle.x - x * zoom) * density, (middle.y - y * zoom) * density);

    const image = between && pictures.best(camera.row);
    if (image) return this.drawBetween(camera, image, between);
    const { layers } = pictures;
    const { width, height, shape } = this.mosaic;
    const shown = layers.length ? camera.drawn(layers[layers.length - 1].row) : null;
    // If the drag has outrun the images, the overview stands in for them.
    const outrun = !shown || Math.max(Math.abs(shown.x - x) / width, Math.abs(shown.y - y) / height) > shown.scale / 2;
    this.drawOverview(camera, outrun && layers.at(-1)?.row !== camera.row && shape !== "orbit" ? 1 : camera.picasso);
    layers.forEach((layer, level) => {
      // A frame's uncovered edge fades away late, once the frame over it is nearly solid.
      const leaving = Math.min(1, 3 * (1 - (layers[level + 1]?.opacity ?? 0)));
      context.globalAlpha = layer.opacity * leaving * (shape === "orbit" ? (1 - camera.picasso) ** 4 : 1);
      this.drawFrame(camera.drawn(layer.row), pictures.best(layer.row), zoom);
    });
    if (camera.picasso > 0 && shape !== "orbit") this.drawOutlines(camera);
  }

  /**
   * Only the nearer frame is drawn, so that nothing can be seen double.
   * @param {import("./camera.js").Camera} camera
   * @param {HTMLImageElement} image
   * @param {import("./between.js").Between} between
   */
  drawBetween(camera, image, between) {
    const { context, mosaic } = this;
    const { width, height } = mosaic;
    context.save();
    enterFrame(context, camera.drawn(camera.row));
    context.beginPath();
    context.rect(-width / 2, -height / 2, width, height);
    context.clip();
    // This shows only along an edge that the pieces have left.
    if (mosaic.background !== "none") context.drawImage(image, -width / 2, -height / 2, width, height);
    drawPieces(context, image, mosaic, this.meshes.of(camera, between), between.share);
    context.restore();
  }

  /**
   * @param {import("./camera.js").Camera} camera
   * @param {number} sharpness
   */
  drawOverview({ view, bend, row }, sharpness) {
    if (!this.overview) return;
    const { context, mosaic } = this;
    const { left, top, width, height } = mosaic.overview;
    const middle = copyNear({ x: left + width / 2 + bend.x, y: top + height / 2 + bend.y }, view, mosaic.wrap);
    for (const laps of mosaic.wrap.x || mosaic.wrap.y ? [-1, 0, 1] : [0]) {
      const [x, y] = [middle.x + laps * mosaic.wrap.x, middle.y + laps * mosaic.wrap.y];
      if (Math.abs(x - view.x) > width / 2 + this.middle.x / view.zoom) continue;
      // Round a corner the picture stays put, and a map sliding behind it would belie that.
      context.globalAlpha = 0.42 * (1 - 0.7 * (mosaic.frames[row].orbiting ?? 0));
      if (this.surroundings && sharpness < 1) context.drawImage(this.blurred, x - width / 2, y - height / 2, width, height);
      context.globalAlpha = sharpness;
      if (sharpness > 0) context.drawImage(this.overview, x - width / 2, y - height / 2, width, height);
    }
  }

  /**
   * @param {import("./geometry.js").Frame} frame
   * @param {HTMLImageElement | undefined} image
   * @param {number} zoom
   */
  drawFrame(frame, image, zoom) {
    const { context } = this;
    const { width, height } = this.mosaic;
    context.save();
    enterFrame(context, frame);
    if (image) context.drawImage(image, -width / 2, -height / 2, width, height);
    else {
      context.fillStyle = "#2a2d35";
      context.fillRect(-width / 2, -height / 2, width, height);
      context.scale(1 / zoom / frame.scale, 1 / zoom / frame.scale);
      [context.fillStyle, context.font, context.textAlign] = ["#d5d8de", "16px system-ui, sans-serif", "center"];
      context.fillText(say(this.mosaic, "missing", { number: frame.index }), 0, 0);
    }
    context.restore();
  }

  /** @param {import("./camera.js").Camera} camera */
  drawOutlines(camera) {
    const { context, mosaic } = this;
    const { travelled, unit } = camera.track;
    const spacing = Math.max(0.25 * unit, travelled[travelled.length - 1] / 150);
    context.beginPath();
    mosaic.frames.forEach((_, row) => {
      if (!row || Math.floor(travelled[row] / spacing) > Math.floor(travelled[row - 1] / spacing)) traceFrame(context, camera.frameNear(row), mosaic);
    });
    [context.globalAlpha, context.strokeStyle, context.lineWidth] = [0.13 * camera.picasso, "#fff", 1 / camera.view.zoom];
    context.stroke();
    context.beginPath();
    traceFrame(context, camera.frameNear(camera.row), mosaic);
    [context.globalAlpha, context.strokeStyle, context.lineWidth] = [camera.picasso, "#6cb8ff", 2.5 / camera.view.zoom];
    context.stroke();
  }
}
