// The view and the frame it shows. Input only records wishes here; `advance` applies them once for each drawn frame.
import { chooseFrame, frameNearest, makeTrack, nearestFrame, playTime } from "./choice.js";
import { homeZoom, shareInView, trailing } from "./framing.js";
import { clamp, distance, nearestCopy } from "./geometry.js";
import { bentTrack } from "./grab.js";
import { between, coast, mapPoint, rubberBand, viewHolding, withinReach } from "./physics.js";

/** @typedef {import("./geometry.js").Point} Point */
/** @typedef {import("./geometry.js").View} View */
/** @typedef {{from: View, to: View, elapsed: number, duration: number, picassoFrom: number, toFrame: boolean}} Flight */

// How far from a frame's centre the view may rest, and may go with no resistance, as shares of the frame.
const REST_REACH = 0.05;
const FREE_REACH = 0.36;
// An orbit's frames are close together, and give no sign of a view that has run past the last.
const ORBIT_REACH = 0.25;
// Screen pixels a millisecond.
const FLING_SPEED = 0.25;
const REST_SPEED = 0.012;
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
    /** The map, or from a grab until the view is at rest again, the map bent round the grabbed point. */
    this.track = this.map;
    /** @type {import("./field.js").Field | null} */
    this.field = null;
    this.row = 0;
    /** Set when a frame was asked for by number or time, so that a neighbour does not take its place. */
    this.pinned = true;
    /** The scale of frame that the zoom suits. It follows the frame shown. */
    this.scale = 1;
    /** @type {View} */
    this.view = { x: mosaic.frames[0].x, y: mosaic.frames[0].y, zoom: this.fitZoom };
    /** @type {Point} The place that frames are chosen for. Zoomed in, the view pans within the frame before this moves. */
    this.focus = this.view;
    this.velocity = { x: 0, y: 0 };
    /** @type {{point: Point, offset: Point, zoom: number} | null} */
    this.grip = null;
    /** @type {Flight | null} */
    this.flight = null;
    /** @type {number | null} seconds */
    this.playing = null;
    this.inPicasso = false;
    /** From 0, one frame, to 1, all frames. */
    this.picasso = 0;
  }

  get fitZoom() {
    return homeZoom(this.mosaic, this.screen) / this.scale;
  }

  /** The whole map. */
  get picassoView() {
    const { left, top, width, height } = this.mosaic.overview;
    const zoom = 0.9 * Math.min(this.screen.width / width, this.screen.height / height);
    return { x: nearestCopy(left + width / 2, this.view.x, this.track.wrap), y: top + height / 2, zoom };
  }

  /**
   * A frame at its place on the track: on a map that repeats, the one nearest to a point.
   * @param {number} row
   * @param {Point} near
   */
  frameNear(row, near = this.view) {
    const frame = this.track.frames[row];
    return { ...frame, x: nearestCopy(frame.x, near.x, this.track.wrap) };
  }

  /**
   * A frame where it is to be drawn. An orbit's stay put, and hold their subject there.
   * @param {number} row
   */
  drawn(row) {
    const frame = this.frameNear(row);
    return frame.subject ? { ...frame, x: this.focus.x - frame.subject.x, y: this.focus.y - frame.subject.y } : frame;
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
    if (this.inPicasso) return clamp(zoom, this.picassoView.zoom, Math.max(fitZoom, 3 * this.picassoView.zoom));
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
    const { width, height, shape, overview } = this.mosaic;
    if (this.inPicasso) {
      const x = this.track.wrap ? point.x : clamp(point.x, overview.left, overview.left + overview.width);
      return { x, y: clamp(point.y, overview.top, overview.top + overview.height) };
    }
    const frame = this.frameNear(nearestFrame(this.track, point), point);
    const seen = shareInView(this.mosaic, this.screen, zoom / this.fitZoom);
    /** @type {(part: number) => number} */
    const reach = (part) => frame.scale * ((1 - part) / 2 + share * part * (shape === "orbit" ? ORBIT_REACH : 1));
    return withinReach(point, frame, { x: reach(seen.x) * width, y: reach(seen.y) * height });
  }

  stop() {
    this.straighten();
    this.velocity = { x: 0, y: 0 };
    this.flight = this.playing = null;
    this.picasso = Number(this.inPicasso);
  }

  /** @param {Point} offset */
  grab(offset) {
    if (this.inPicasso && this.flight) this.view = this.flight.to;
    this.stop();
    this.grip = { point: mapPoint(this.view, offset), offset, zoom: this.view.zoom };
    if (this.mosaic.frames[this.row].step === null) this.row = nearestFrame(this.map, this.focus);
    if (this.field && !this.inPicasso) this.track = bentTrack(this.mosaic, this.field, this.row, this.grip.point);
  }

  /**
   * @param {Point} offset
   * @param {number} magnification since the last call
   */
  drag(offset, magnification) {
    if (!this.grip) return;
    this.pinned = this.inPicasso;
    this.grip = { point: this.grip.point, offset, zoom: this.allowedZoom(this.grip.zoom * magnification) };
  }

  /** @param {Point} velocity of the pointer */
  release(velocity) {
    if (!this.grip) return;
    this.followGrip();
    this.grip = null;
    if (!this.reducedMotion.matches) this.velocity = { x: -velocity.x / this.view.zoom, y: -velocity.y / this.view.zoom };
  }

  /**
   * @param {View} to on the track as it is now
   * @param {number} duration
   * @param {{inPicasso?: boolean, toFrame?: boolean}} how
   */
  fly(to, duration, { inPicasso = false, toFrame = false } = {}) {
    const { picasso: picassoFrom, bend } = this;
    this.stop();
    [this.inPicasso, this.grip] = [inPicasso, null];
    const straight = { x: to.x - bend.x, y: to.y - bend.y, zoom: to.zoom };
    this.flight = { from: this.view, to: straight, elapsed: 0, duration: this.reducedMotion.matches ? 0 : duration, picassoFrom, toFrame };
  }

  /** Where the view will be once any flight has landed, and once it has left the whole map. */
  get destination() {
    if (this.inPicasso) return { ...this.frameNear(this.row), zoom: this.fitZoom };
    return this.flight?.to ?? this.view;
  }

  /**
   * Go to the frame nearest a place on the map.
   * @param {Point} point
   * @param {number} duration
   */
  visit(point, duration) {
    this.straighten();
    const { x, y } = this.frameNear(nearestFrame(this.map, point), this.inPicasso ? point : this.view);
    this.pinned = false;
    this.fly({ x, y, zoom: this.destination.zoom }, duration, { toFrame: true });
  }

  /**
   * @param {Point} offset in screen pixels
   * @param {number} duration
   */
  nudge(offset, duration) {
    const { zoom } = this.destination;
    if (this.inPicasso) return this.togglePicasso();
    const wanted = mapPoint(this.destination, offset);
    const resting = this.allowed(wanted, zoom, REST_REACH);
    // Between rows or sparse photos a small step would spring back, so it goes on to the next frame that way.
    const stuck = duration > 0 && distance(resting, this.destination) * zoom < 0.6 * Math.hypot(offset.x, offset.y);
    const leaps = stuck ? [2, 4, 7].map((times) => mapPoint(this.destination, { x: offset.x * times, y: offset.y * times })) : [];
    const onward = leaps
      .map((leap) => this.allowed(leap, zoom, REST_REACH))
      .find((place) => (place.x - wanted.x) * offset.x + (place.y - wanted.y) * offset.y > 0);
    this.pinned = false;
    this.fly({ ...(onward ?? resting), zoom }, duration);
  }

  /**
   * Zoom about a spot on the screen, staying on the same frame: the user is looking at something in it.
   * @param {Point} offset
   * @param {number} factor
   * @param {number} duration
   */
  magnify(offset, factor, duration) {
    const from = this.flight?.to ?? this.view;
    const [point, zoom] = [mapPoint(from, offset), this.allowedZoom(from.zoom * factor)];
    if (this.inPicasso && factor > 1 && zoom === from.zoom) return this.visit(point, 500);
    this.pinned = true;
    this.fly(viewHolding(point, offset, zoom), duration, { inPicasso: this.inPicasso });
  }

  /**
   * @param {number} row
   * @param {Point & {magnification: number}} [where]
   */
  show(row, where) {
    const magnification = where?.magnification ?? this.destination.zoom / this.fitZoom;
    [this.row, this.pinned, this.inPicasso] = [row, true, false];
    this.stop();
    [this.focus, this.scale] = [this.map.frames[row], this.map.frames[row].scale];
    const { x, y } = where ?? this.focus;
    this.view = { x, y, zoom: this.allowedZoom(magnification * this.fitZoom) };
  }

  togglePicasso() {
    this.straighten();
    this.pinned = true;
    this.fly(this.inPicasso ? this.destination : this.picassoView, 600, { inPicasso: !this.inPicasso, toFrame: this.inPicasso });
  }

  togglePlay() {
    const wasPlaying = this.playing !== null;
    this.show(!wasPlaying && this.row === this.mosaic.frames.length - 1 ? 0 : this.row);
    if (!wasPlaying) this.playing = playTime(this.mosaic.frames[this.row]);
  }

  /** @param {import("./geometry.js").Size} screen */
  resize(screen) {
    const [view, before] = [this.flight?.to ?? this.view, this.fitZoom];
    this.screen = screen;
    this.flight = null;
    this.picasso = Number(this.inPicasso);
    this.view = this.inPicasso ? this.picassoView : { ...view, zoom: (view.zoom * this.fitZoom) / before };
  }

  followGrip() {
    if (!this.grip) return;
    const wanted = viewHolding(this.grip.point, this.grip.offset, this.grip.zoom);
    const limit = (0.2 * Math.min(this.screen.width, this.screen.height)) / wanted.zoom;
    this.view = { ...rubberBand(wanted, this.allowed(wanted, wanted.zoom, FREE_REACH), limit), zoom: wanted.zoom };
  }

  /**
   * @param {Flight} flight
   * @param {number} elapsed
   */
  followFlight(flight, elapsed) {
    flight.elapsed += elapsed;
    const done = flight.elapsed >= flight.duration;
    const share = done ? 1 : 1 - (1 - flight.elapsed / flight.duration) ** 3;
    this.view = done ? flight.to : between(flight.from, flight.to, share);
    this.picasso = flight.picassoFrom + (Number(this.inPicasso) - flight.picassoFrom) * share;
    // On the way in from the whole map, only the destination's frame matters.
    if (flight.toFrame) this.moveFocus(flight.picassoFrom > 0 ? flight.to : this.view);
    if (done) this.flight = null;
  }

  /** @param {number} seconds */
  followClock(seconds) {
    this.row = frameNearest(this.track, playTime, seconds);
    const here = this.frameNear(this.row);
    const otherRow = this.row + (seconds < playTime(here) ? -1 : 1);
    const joined = this.track.frames[otherRow]?.segment === here.segment;
    const other = joined ? this.frameNear(otherRow, here) : here;
    const share = joined ? (seconds - playTime(here)) / (playTime(other) - playTime(here)) : 0;
    this.focus = this.view = between({ x: here.x, y: here.y, zoom: this.view.zoom }, { x: other.x, y: other.y, zoom: this.view.zoom }, share);
    this.playing = this.row === this.track.frames.length - 1 && !joined ? null : seconds;
  }

  /**
   * @param {number} elapsed
   * @returns {boolean} whether it is still moving
   */
  glide(elapsed) {
    const { zoom } = this.view;
    const speed = Math.hypot(this.velocity.x, this.velocity.y) * zoom;
    const home = this.allowed(this.view, zoom, speed > FLING_SPEED ? FREE_REACH : REST_REACH);
    const resting = this.reducedMotion.matches || (speed < REST_SPEED && distance(home, this.view) * zoom < 0.5);
    const next = resting ? { position: home, velocity: { x: 0, y: 0 } } : coast(this.view, this.velocity, home, elapsed);
    [this.view, this.velocity] = [{ x: next.position.x, y: next.position.y, zoom }, next.velocity];
    return !resting;
  }

  /** @param {Point} place */
  moveFocus(place) {
    if (!this.pinned && distance(place, this.focus) > 0) this.row = chooseFrame(this.track, place, this.row);
    this.focus = { x: place.x, y: place.y };
  }

  followView() {
    const { mosaic, screen, scale, view } = this;
    const [home, now] = [shareInView(mosaic, screen, 1), shareInView(mosaic, screen, view.zoom / this.fitZoom)];
    const [x, y] = [(home.x - now.x) * mosaic.width, (home.y - now.y) * mosaic.height].map((side) => Math.max(0, (side * scale) / 2));
    this.moveFocus(trailing(this.focus, view, { x, y }));
  }

  /**
   * Where the film zooms, the view zooms with it, so that the frame keeps its size on the screen.
   * @param {number} elapsed
   * @returns {boolean} whether that goes on
   */
  followScale(elapsed) {
    const behind = this.track.frames[this.row].scale / this.scale;
    const done = Math.abs(behind - 1) < 0.002 || this.reducedMotion.matches;
    const factor = done ? behind : behind ** (1 - Math.exp(-elapsed / RESCALE_MS));
    this.scale *= factor;
    if (this.picasso === 0) this.view = { ...this.view, zoom: this.view.zoom / factor };
    if (this.grip) this.grip.zoom /= factor;
    if (this.flight) this.flight.to = { ...this.flight.to, zoom: this.flight.to.zoom / factor };
    return !done;
  }

  /**
   * @param {number} elapsed
   * @returns {boolean} whether it will move again with no further input
   */
  advance(elapsed) {
    let moving = true;
    const rescaling = !this.inPicasso && this.followScale(elapsed);
    if (this.playing !== null) this.followClock(this.playing + elapsed / 1000);
    else if (this.flight) this.followFlight(this.flight, elapsed);
    else if (this.grip) {
      this.followGrip();
      moving = false;
    } else moving = this.glide(elapsed);
    if (this.picasso === 0 && !this.inPicasso) this.followView();
    if (!moving && !this.grip) this.straighten();
    return moving || rescaling || (!this.inPicasso && Math.abs(this.track.frames[this.row].scale / this.scale - 1) > 0.002);
  }
}
