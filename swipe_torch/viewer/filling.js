// Sharp neighbours round the current frame. They are elements, since only CSS can put a picture from disk in perspective.
import { inFrame } from "./geometry.js";
import { Joins, composed } from "./joins.js";
import { mapPoint } from "./physics.js";

// The screen is tried for bare places on a grid of this many spots to a side.
const SPOTS = 13;
// The frame shows through a hole in the layer, whose edge is soft over this share of its side.
const SOFT_EDGE = 0.05;
// Without a GPU this layer is slow to draw. If the ticks of a move take this long, it waits for the view to rest.
const SLOW_TICK_MS = 40;

export class Filling {
  /**
   * @param {HTMLElement} layer
   * @param {import("./geometry.js").Mosaic} mosaic
   */
  constructor(layer, mosaic) {
    this.layer = layer;
    this.joins = new Joins(mosaic);
    /** @type {import("./joins.js").Neighbour[]} */
    this.neighbours = [];
    this.tickTime = 16;
  }

  /**
   * @param {import("./camera.js").Camera} camera
   * @param {number | undefined} row the frame on the screen, or nothing if no neighbours are wanted
   * @param {number | null} elapsed since the last tick, if the view is moving
   */
  choose(camera, row, elapsed) {
    const { screen, view } = camera;
    if (elapsed && this.layer.childElementCount) this.tickTime += 0.3 * (elapsed - this.tickTime);
    this.neighbours = [];
    if (row === undefined || !this.joins.rows.length || camera.picasso > 0 || (elapsed && this.tickTime > SLOW_TICK_MS)) return [];
    const [frame, shares] = [camera.drawn(row), Array.from({ length: SPOTS }, (_, at) => at / (SPOTS - 1) - 0.5)];
    const spots = shares.flatMap((x) => shares.map((y) => inFrame(frame, mapPoint(view, { x: x * screen.width, y: y * screen.height }))));
    this.neighbours = this.joins.neighbours(row, spots);
    return this.neighbours.map((neighbour) => neighbour.row);
  }

  /**
   * @param {import("./camera.js").Camera} camera
   * @param {import("./pictures.js").Pictures} pictures
   * @param {number} row
   */
  draw(camera, pictures, row) {
    const { layer } = this;
    const shown = this.neighbours.flatMap((neighbour) => {
      const image = pictures.best(neighbour.row);
      return image ? [{ ...neighbour, image }] : [];
    });
    for (const child of Array.from(layer.children)) if (!shown.some(({ image }) => image === child)) child.remove();
    layer.hidden = !shown.length;
    if (layer.hidden) return;

    // The layer is turned as the frame is, so that its hole can be a plain rectangle.
    const [{ view, screen, mosaic }, frame] = [camera, camera.drawn(row)];
    const [zoom, radians] = [view.zoom * frame.scale, (frame.rotation_deg * Math.PI) / 180];
    const [cos, sin] = [Math.abs(Math.cos(radians)), Math.abs(Math.sin(radians))];
    const [width, height] = [cos * screen.width + sin * screen.height, sin * screen.width + cos * screen.height];
    const middle = inFrame(frame, view);
    const centre = { x: width / 2 - zoom * middle.x, y: height / 2 - zoom * middle.y };
    /** @type {(way: string, at: number, side: number) => string} */
    const hole = (way, at, side) => {
      const stops = [-0.5, SOFT_EDGE - 0.5, 0.5 - SOFT_EDGE, 0.5].map((share, stop) => `${stop % 3 ? "#0000" : "#000"} ${at + share * side * zoom}px`);
      return `linear-gradient(to ${way}, ${stops.join()})`;
    };
    const mask = `${hole("right", centre.x, mosaic.width)}, ${hole("bottom", centre.y, mosaic.height)}`;
    layer.style.cssText = `width: ${width}px; height: ${height}px; rotate: ${radians}rad; -webkit-mask-image: ${mask}; mask-image: ${mask}`;

    const toLayer = [zoom, 0, centre.x, 0, zoom, centre.y, 0, 0, 1];
    const fromImage = [1 / zoom, 0, -mosaic.width / 2, 0, 1 / zoom, -mosaic.height / 2, 0, 0, 1];
    shown.forEach(({ image, matrix, gain }, rank) => {
      const [a, b, c, d, e, f, g, h, i] = composed(toLayer, composed(matrix, fromImage));
      const size = `width: ${zoom * mosaic.width}px; height: ${zoom * mosaic.height}px; z-index: ${shown.length - rank}`;
      image.style.cssText = `${size}; filter: brightness(${gain}); transform: matrix3d(${[a, d, 0, g, b, e, 0, h, 0, 0, 1, 0, c, f, 0, i]})`;
      if (image.parentNode !== layer) layer.append(Object.assign(image, { alt: "" }));
    });
  }
}
