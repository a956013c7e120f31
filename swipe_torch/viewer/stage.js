// Drawing the scene.
import { loadImage } from "./cache.js";

const BACKGROUND = "#101114";
const MAX_CANVAS_SIDE = 4096;
// How many pixels across a frame is in the blurred surroundings.
const BLURRED_FRAME_SIDE = 72;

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
}

export class Stage {
  /**
   * @param {HTMLCanvasElement} canvas
   * @param {import("./geometry.js").Mosaic} mosaic
   * @param {(overview: HTMLImageElement) => void} onOverview
   */
  constructor(canvas, mosaic, onOverview) {
    this.canvas = canvas;
    this.context = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d", { alpha: false }));
    this.mosaic = mosaic;
    this.density = 1;
    this.middle = { x: 0, y: 0 };
    this.surroundings = true;
    /** @type {{sharp: HTMLImageElement, blurred: HTMLCanvasElement} | null} */
    this.overview = null;
    loadImage(mosaic.overview.image).then((sharp) => {
      if (!sharp) return;
      this.overview = { sharp, blurred: this.blur(sharp) };
      onOverview(sharp);
    });
  }

  /** @param {HTMLImageElement} overview */
  blur(overview) {
    const { width, height, overview: area } = this.mosaic;
    const scale = Math.min(BLURRED_FRAME_SIDE / Math.max(width, height), overview.naturalWidth / area.width);
    const small = document.createElement("canvas");
    [small.width, small.height] = [Math.ceil(area.width * scale), Math.ceil(area.height * scale)];
    const context = contextOf(small);
    context.imageSmoothingQuality = "high";
    // Where filters are unsupported, the small size alone does the blurring.
    context.filter = "blur(1.2px)";
    context.drawImage(overview, 0, 0, small.width, small.height);
    return small;
  }

  /**
   * Match the canvas to the window.
   * @returns {import("./geometry.js").Size} the room that a frame has between the title and the controls
   */
  resize() {
    const [width, height] = [Math.max(1, this.canvas.clientWidth), Math.max(1, this.canvas.clientHeight)];
    this.density = Math.min(window.devicePixelRatio, MAX_CANVAS_SIDE / Math.max(width, height));
    [this.canvas.width, this.canvas.height] = [Math.round(width * this.density), Math.round(height * this.density)];
    this.middle = { x: width / 2, y: height / 2 };
    return { width: width * (width > height ? 0.86 : 0.96), height: height > 480 ? height - 150 : height };
  }

  /**
   * @param {import("./camera.js").Camera} camera
   * @param {import("./pictures.js").Pictures} pictures
   */
  draw(camera, pictures) {
    const { context, density, middle } = this;
    const { x, y, zoom } = camera.view;
    context.resetTransform();
    context.globalAlpha = 1;
    context.fillStyle = BACKGROUND;
    context.fillRect(0, 0, this.canvas.width, this.canvas.height);
    context.setTransform(zoom * density, 0, 0, zoom * density, (middle.x - x * zoom) * density, (middle.y - y * zoom) * density);

    const { layers } = pictures;
    const shown = layers.length ? this.mosaic.frames[layers[layers.length - 1].row] : null;
    // If the drag has outrun the images, the overview stands in for them.
    const outrun = !shown || Math.abs(shown.x - x) > this.mosaic.width / 2 || Math.abs(shown.y - y) > this.mosaic.height / 2;
    this.drawOverview(outrun && layers.at(-1)?.row !== camera.row ? 1 : camera.picasso);
    layers.forEach((layer, level) => {
      // A frame's uncovered edge fades away late, once the frame over it is nearly solid.
      const leaving = Math.min(1, 3 * (1 - (layers[level + 1]?.opacity ?? 0)));
      context.globalAlpha = layer.opacity * leaving;
      this.drawFrame(this.mosaic.frames[layer.row], pictures.best(layer.row), zoom);
    });
    if (camera.picasso > 0) this.drawOutlines(camera);
  }

  /** @param {number} sharpness */
  drawOverview(sharpness) {
    if (!this.overview) return;
    const { left, top, width, height } = this.mosaic.overview;
    this.context.globalAlpha = 0.42;
    if (this.surroundings && sharpness < 1) this.context.drawImage(this.overview.blurred, left, top, width, height);
    this.context.globalAlpha = sharpness;
    if (sharpness > 0) this.context.drawImage(this.overview.sharp, left, top, width, height);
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
      context.scale(1 / zoom, 1 / zoom);
      [context.fillStyle, context.font, context.textAlign] = ["#d5d8de", "16px system-ui, sans-serif", "center"];
      context.fillText(`The image for frame ${frame.index} is missing`, 0, 0);
    }
    context.restore();
  }

  /** @param {import("./camera.js").Camera} camera */
  drawOutlines(camera) {
    const { context, mosaic } = this;
    const { travelled, unit } = camera.track;
    const spacing = Math.max(0.25 * unit, travelled[travelled.length - 1] / 150);
    context.beginPath();
    mosaic.frames.forEach((frame, row) => {
      if (!row || Math.floor(travelled[row] / spacing) > Math.floor(travelled[row - 1] / spacing)) traceFrame(context, frame, mosaic);
    });
    [context.globalAlpha, context.strokeStyle, context.lineWidth] = [0.13 * camera.picasso, "#fff", 1 / camera.view.zoom];
    context.stroke();
    context.beginPath();
    traceFrame(context, mosaic.frames[camera.row], mosaic);
    [context.globalAlpha, context.strokeStyle, context.lineWidth] = [camera.picasso, "#6cb8ff", 2.5 / camera.view.zoom];
    context.stroke();
  }
}
