// The view and the frame it shows. Drags, flights and playback move it, each from its own module.
import { chooseFrame, makeTrack, nearestFrame } from "./choice.js";
import { homeZoom, shareInView, trailing } from "./framing.js";
import { clamp, copyNear, distance, extent, steadied } from "./geometry.js";
import { withinReach } from "./physics.js";
import { allFramesView, withinAllFrames } from "./picasso.js";
import { columnTrack, levelled, mainAxis, ringTrack } from "./rails.js";
import { ringThrough } from "./ring.js";

/** @typedef {import("./geometry.js").Point} Point */

// How far from a frame's centre the view may rest, and may go with no resistance, as shares of the frame.
export const REST_REACH = 0.05;
export const FREE_REACH = 0.36;
// An orbit's frames are close together, and give no sign of a view that has run past the last.
const ORBIT_REACH = 0.25;
const RESCALE_MS = 140;

export class Camera {
  /**
   * @param {import("./geometry.js").Mosaic} mosaic
   * @param {import("./geometry.js").Size} screen
   * @param {{matches: boolean}} reducedMotion
   */
  constructor(mosaic, screen, reducedMotion) {
    this.mosaic = mosaic;
    this.screen = screen;
    this.reducedMotion = reducedMotion;
    this.map = makeTrack(mosaic);
    /** The map; or, until the view is at rest again, the map as a grab has bent it or one rail of an orbit. */
    this.track = this.map;
    /** @type {import("./ring.js").Ring | null} Kept from one drag to the next, or each would start from a new height. */
    this.ring = null;
    /** @type {import("./field.js").Field | null} */
    this.field = null;
    /** The numbers of the photos that line up with a neighbour. */
    this.tiles = new Set(mosaic.frames[0].time === null ? mosaic.joins.flatMap(({ first, second }) => [first, second]) : []);
    this.extents = [extent(mosaic.frames, "x"), extent(mosaic.frames, "y")];
    this.row = 0;
    /** Set when a frame was asked for by number or time, so that a neighbour does not take its place. */
    this.holdsFrame = true;
    /** The scale of frame that the zoom suits. It follows the frame shown. */
    this.scale = 1;
    /** @type {import("./geometry.js").View} */
    this.view = { x: mosaic.frames[0].x, y: mosaic.frames[0].y, zoom: this.fitZoom };
    /** @type {Point} The place that frames are chosen for. Zoomed in, the view pans within the frame before this moves. */
    this.focus = this.view;
    this.velocity = { x: 0, y: 0 };
    /** @type {import("./drag.js").Grip | null} */
    this.grip = null;
    /** @type {import("./flight.js").Flight | null} */
    this.flight = null;
    /** @type {number | null} seconds */
    this.playing = null;
    /** @type {import("./spin.js").Spin | null} While an orbit turns by itself. */
    this.spin = null;
    this.inPicasso = false;
    /** From 0, one frame, to 1, all frames. */
    this.picasso = 0;
  }

  get fitZoom() {
    return homeZoom(this.mosaic, this.screen) / this.scale;
  }

  /** An orbit is gone round or climbed, one at a time. Zoomed in, the view has to pan freely. */
  get runsOnRails() {
    return this.mosaic.shape === "orbit" && !this.inPicasso && this.view.zoom < 1.05 * this.fitZoom;
  }

  /**
   * Keep to the frames that a move along an axis should meet, from the current one.
   * @param {"x" | "y"} axis
   */
  takeRail(axis) {
    const { mosaic, row } = this;
    // Parts that share nothing lie side by side, and only a free drag crosses to the next.
    if (mosaic.frames.some((frame) => frame.segment !== mosaic.frames[row].segment)) return;
    if (axis !== mainAxis(mosaic)) return void ([this.ring, this.track] = [null, columnTrack(mosaic, row)]);
    if (!this.ring?.rows.includes(row)) this.ring = ringThrough(levelled(mosaic), row);
    this.track = ringTrack(mosaic, this.track, this.ring, row, this.focus);
  }

  /** Past either end of an unrolled clip, go on along the nearest lap. Its pictures stay put, so nothing is seen to move. */
  keepToTheLaps() {
    const { rail } = this.track;
    if (!rail?.laps) return;
    const [{ low, high, length }, along] = [rail.laps, this.view[rail.axis]];
    const shift = length * (Math.max(0, Math.ceil((low - along) / length)) - Math.max(0, Math.ceil((along - high) / length)));
    /** @type {<T extends Point>(point: T) => T} */
    const moved = (point) => ({ ...point, [rail.axis]: point[rail.axis] + shift });
    [this.view, this.focus] = [moved(this.view), moved(this.focus)];
    if (this.grip) this.grip.point = moved(this.grip.point);
    if (this.flight) Object.assign(this.flight, { from: moved(this.flight.from), to: moved(this.flight.to) });
    if (shift) this.row = nearestFrame(this.track, this.focus);
  }

  /** Where the view will be once any flight has landed, and once it has left the whole map. */
  get destination() {
    if (this.inPicasso) return { ...this.frameNear(this.row), zoom: this.fitZoom };
    return this.flight?.to ?? this.view;
  }

  /**
   * A frame at its place on the track: on a map that repeats, the one nearest to a point.
   * @param {number} row
   * @param {Point} near
   */
  frameNear(row, near = this.view) {
    return copyNear(this.track.frames[row], near, this.track.wrap);
  }

  /**
   * A frame where it is to be drawn. An orbit's stay put, and hold their subject there.
   * @param {number} row
   */
  drawn(row) {
    const [frame, { x, y }] = [this.frameNear(row), this.focus];
    const share = frame.orbiting ?? 0;
    return steadied({ ...frame, x: frame.x + share * (x - frame.x), y: frame.y + share * (y - frame.y) });
  }

  /** How far the track has moved the current frame from its place on the map. */
  get bend() {
    const [bent, straight] = [this.track.frames[this.row], this.map.frames[this.row]];
    return { x: bent.x - straight.x, y: bent.y - straight.y };
  }

  /** Go back to the map, with no change on the screen. */
  straighten() {
    const { bend, view, focus } = this;
    [this.view, this.focus] = [{ ...view, x: view.x - bend.x, y: view.y - bend.y }, { x: focus.x - bend.x, y: focus.y - bend.y }];
    this.track = this.map;
  }

  /** @param {number} zoom */
  allowedZoom(zoom) {
    const { fitZoom, mosaic, screen, scale } = this;
    const widest = allFramesView(this).zoom;
    if (this.inPicasso) return clamp(zoom, widest, Math.max(fitZoom, 3 * widest));
    const whole = Math.min(fitZoom, screen.width / mosaic.width / scale, screen.height / mosaic.height / scale);
    return clamp(zoom, 0.5 * whole, Math.max(2 / scale, 4 * fitZoom));
  }

  /**
   * The nearest place to `point` that the view may take. It reaches whatever of a frame is off the screen.
   * @param {Point} point
   * @param {number} zoom
   * @param {number} share
   */
  allowed(point, zoom, share) {
    if (this.inPicasso) return withinAllFrames(this.mosaic, point);
    const [frame, { rail }] = [this.frameNear(nearestFrame(this.track, point), point), this.track];
    // A closed ring has no end, and a gap in it is no reason to hold the view back.
    if (rail && this.mosaic.wrap[rail.axis] && share >= FREE_REACH) return { x: frame.x, y: frame.y, [rail.axis]: point[rail.axis] };
    const seen = shareInView(this.mosaic, this.screen, zoom / this.fitZoom);
    /** @type {(part: number) => number} */
    const reach = (part) => frame.scale * ((1 - part) / 2 + share * part * (this.mosaic.shape === "orbit" ? ORBIT_REACH : 1));
    const { width, height } = this.mosaic;
    // Photos that line up are drawn as one picture, so the view may rest anywhere between them.
    const among = this.tiles.has(frame.index) ? this.amongFrames(withinReach(point, frame, { x: width / 2, y: height / 2 }), 0) : frame;
    return withinReach(point, { ...frame, x: among.x, y: among.y }, { x: reach(seen.x) * width, y: reach(seen.y) * height });
  }

  /**
   * The nearest place that is between the outermost frames' centres.
   * @param {Point} point
   * @param {number} inset from them, sideways
   */
  amongFrames({ x, y }, inset) {
    const [{ wrap }, [across, down]] = [this.mosaic, this.extents];
    const margin = clamp(inset, 0, across.length / 2);
    return { x: wrap.x ? x : clamp(x, across.low + margin, across.low + across.length - margin), y: wrap.y ? y : clamp(y, down.low, down.low + down.length) };
  }

  /**
   * Where the view goes to show a frame. At the edge of a scan it leans inward, to keep the screen full.
   * @param {number} row
   * @returns {Point}
   */
  homeOf(row) {
    const [frame, { mosaic, screen }] = [this.map.frames[row], this];
    const beside = (frame.scale * Math.min(mosaic.width, screen.width / homeZoom(mosaic, screen) - mosaic.width)) / 2;
    return this.tiles.has(frame.index) ? this.amongFrames(frame, beside) : frame;
  }

  stop() {
    this.straighten();
    this.velocity = { x: 0, y: 0 };
    this.flight = this.playing = this.spin = null;
    this.picasso = Number(this.inPicasso);
  }

  /**
   * @param {number} row
   * @param {Point & {magnification: number}} [where]
   */
  show(row, where) {
    const magnification = where?.magnification ?? this.destination.zoom / this.fitZoom;
    [this.row, this.holdsFrame, this.inPicasso] = [row, true, false];
    this.stop();
    [this.focus, this.scale] = [this.map.frames[row], this.map.frames[row].scale];
    const { x, y } = where ?? this.homeOf(row);
    this.view = { x, y, zoom: this.allowedZoom(magnification * this.fitZoom) };
  }

  /** @param {import("./geometry.js").Size} screen */
  resize(screen) {
    this.flight?.landed?.();
    const [view, before] = [this.flight?.to ?? this.view, this.fitZoom];
    this.screen = screen;
    this.flight = null;
    this.picasso = Number(this.inPicasso);
    this.view = this.inPicasso ? allFramesView(this) : { ...view, zoom: (view.zoom * this.fitZoom) / before };
  }

  /** @param {Point} place */
  moveFocus(place) {
    if (!this.holdsFrame && distance(place, this.focus) > 0) this.row = chooseFrame(this.track, place, this.row);
    this.focus = { x: place.x, y: place.y };
  }

  followView() {
    this.keepToTheLaps();
    const { mosaic, screen, scale, view } = this;
    const [home, now] = [shareInView(mosaic, screen, 1), shareInView(mosaic, screen, view.zoom / this.fitZoom)];
    const [x, y] = [(home.x - now.x) * mosaic.width, (home.y - now.y) * mosaic.height].map((side) => Math.max(0, (side * scale) / 2));
    this.moveFocus(trailing(this.focus, view, { x, y }));
  }

  get isRescaling() {
    return !this.inPicasso && Math.abs(this.track.frames[this.row].scale / this.scale - 1) >= 0.002;
  }

  /**
   * Where the film zooms, the view zooms with it, so that the frame keeps its size on the screen.
   * @param {number} elapsed
   */
  followScale(elapsed) {
    const behind = this.track.frames[this.row].scale / this.scale;
    const factor = this.isRescaling && !this.reducedMotion.matches ? behind ** (1 - Math.exp(-elapsed / RESCALE_MS)) : behind;
    this.scale *= factor;
    if (this.picasso === 0) this.view = { ...this.view, zoom: this.view.zoom / factor };
    if (this.grip) this.grip.zoom /= factor;
    if (this.flight) this.flight.to = { ...this.flight.to, zoom: this.flight.to.zoom / factor };
  }
}
