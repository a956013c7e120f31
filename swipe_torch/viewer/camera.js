// The view and the frame it shows. Input only records wishes here; `advance` applies them once for each drawn frame.
import { chooseFrame, frameNearest, makeTrack, nearestFrame, playTime } from "./choice.js";
import { clamp, distance } from "./geometry.js";
import { between, coast, mapPoint, rubberBand, viewHolding, withinReach } from "./physics.js";

/** @typedef {import("./geometry.js").Point} Point */
/** @typedef {import("./geometry.js").View} View */
/** @typedef {{from: View, to: View, elapsed: number, duration: number, picassoFrom: number}} Flight */

// How far from a frame's centre the view may rest, and may go with no resistance, as shares of the frame.
const REST_REACH = 0.05;
const FREE_REACH = 0.36;
// Screen pixels a millisecond.
const FLING_SPEED = 0.25;
const REST_SPEED = 0.012;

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
    this.track = makeTrack(mosaic);
    this.row = 0;
    /** Set when a frame was asked for by number or time, so that a neighbour does not take its place. */
    this.pinned = true;
    /** @type {View} */
    this.view = { x: mosaic.frames[0].x, y: mosaic.frames[0].y, zoom: this.fitZoom };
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
    return Math.min(this.screen.width / this.mosaic.width, this.screen.height / this.mosaic.height);
  }

  /** The whole map. */
  get picassoView() {
    const { left, top, width, height } = this.mosaic.overview;
    const zoom = 0.92 * Math.min(this.screen.width / width, this.screen.height / height);
    return { x: left + width / 2, y: top + height / 2, zoom };
  }

  /** @param {number} zoom */
  allowedZoom(zoom) {
    return clamp(zoom, 0.5 * this.fitZoom, Math.max(2, 4 * this.fitZoom));
  }

  /**
   * The nearest place to `point` that the view may take. Zooming in widens it to the frames' edges.
   * @param {Point} point
   * @param {number} zoom
   * @param {number} share
   */
  allowed(point, zoom, share) {
    const { width, height, frames } = this.mosaic;
    const seen = Math.min(1, this.fitZoom / zoom);
    const reach = (1 - seen) / 2 + share * seen;
    const frame = frames[nearestFrame(this.track, point)];
    return withinReach(point, frame, { x: reach * width, y: reach * height });
  }

  stop() {
    this.velocity = { x: 0, y: 0 };
    this.flight = this.playing = null;
    this.picasso = Number(this.inPicasso);
  }

  /** @param {Point} offset */
  grab(offset) {
    if (this.inPicasso) return;
    this.stop();
    this.grip = { point: mapPoint(this.view, offset), offset, zoom: this.view.zoom };
  }

  /**
   * @param {Point} offset
   * @param {number} magnification since the last call
   */
  drag(offset, magnification) {
    if (!this.grip) return;
    this.pinned = false;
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
   * @param {View} to
   * @param {number} duration
   * @param {boolean} inPicasso
   */
  fly(to, duration, inPicasso = false) {
    const picassoFrom = this.picasso;
    this.stop();
    [this.inPicasso, this.grip] = [inPicasso, null];
    this.flight = { from: this.view, to, elapsed: 0, duration: this.reducedMotion.matches ? 0 : duration, picassoFrom };
  }

  /** Where the view will be once any flight has landed. */
  get destination() {
    if (this.inPicasso) return { ...this.mosaic.frames[this.row], zoom: this.fitZoom };
    return this.flight?.to ?? this.view;
  }

  /**
   * Go to the frame nearest a place.
   * @param {Point} point
   * @param {number} duration
   */
  visit(point, duration) {
    const { x, y } = this.mosaic.frames[nearestFrame(this.track, point)];
    this.pinned = false;
    this.fly({ x, y, zoom: this.destination.zoom }, duration);
  }

  /**
   * @param {Point} offset in screen pixels
   * @param {number} duration
   */
  nudge(offset, duration) {
    const { zoom } = this.destination;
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
    if (this.inPicasso) {
      if (factor > 1) this.visit(mapPoint(this.view, offset), 500);
      return;
    }
    const from = this.destination;
    this.pinned = true;
    this.fly(viewHolding(mapPoint(from, offset), offset, this.allowedZoom(from.zoom * factor)), duration);
  }

  /**
   * @param {number} row
   * @param {View} [view]
   */
  show(row, view) {
    const { x, y } = this.mosaic.frames[row];
    this.view = view ?? { x, y, zoom: this.destination.zoom };
    [this.row, this.pinned, this.inPicasso] = [row, true, false];
    this.stop();
  }

  togglePicasso() {
    this.pinned = true;
    const { x, y, zoom } = this.inPicasso ? this.destination : this.picassoView;
    this.fly({ x, y, zoom }, 600, !this.inPicasso);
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
    if (done) this.flight = null;
  }

  /** @param {number} seconds */
  followClock(seconds) {
    const { frames } = this.mosaic;
    this.row = frameNearest(this.track, playTime, seconds);
    const [here, other] = [frames[this.row], frames[this.row + (seconds < playTime(frames[this.row]) ? -1 : 1)]];
    const joined = other?.segment === here.segment;
    const share = joined ? (seconds - playTime(here)) / (playTime(other) - playTime(here)) : 0;
    const { x, y } = joined ? other : here;
    this.view = between({ x: here.x, y: here.y, zoom: this.view.zoom }, { x, y, zoom: this.view.zoom }, share);
    this.playing = this.row === frames.length - 1 && !joined ? null : seconds;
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
    [this.view, this.velocity] = [{ ...next.position, zoom }, next.velocity];
    return !resting;
  }

  /**
   * @param {number} elapsed
   * @returns {boolean} whether it will move again with no further input
   */
  advance(elapsed) {
    let moving = true;
    if (this.playing !== null) this.followClock(this.playing + elapsed / 1000);
    else if (this.flight) this.followFlight(this.flight, elapsed);
    else if (this.grip) {
      this.followGrip();
      moving = false;
    } else moving = !this.inPicasso && this.glide(elapsed);
    // On the way in from the whole map, only the destination's frame matters.
    const place = this.picasso > 0 ? this.destination : this.view;
    if (!this.pinned && !this.inPicasso) this.row = chooseFrame(this.track, place, this.row);
    return moving;
  }
}
