// How large a frame is shown, and how far the view may stray within it. Pure functions.
import { clamp } from "./geometry.js";

/** @typedef {import("./geometry.js").Point} Point */
/** @typedef {import("./geometry.js").Size} Size */

// A screen with a shorter side than this is filled, and a larger one leaves room round the frame.
const SMALL_SCREEN = 520;
// Filling may crop a frame to these shares. An orbit's subject has to stay in view.
const LEAST_WIDTH = 0.22;
const LEAST_HEIGHT = 0.7;
const LEAST_OF_ORBIT = 0.66;

/**
 * Screen pixels for each pixel of a frame, before the user zooms.
 * @param {import("./geometry.js").Mosaic} mosaic
 * @param {Size} screen
 */
export function homeZoom({ width, height, shape, framed }, screen) {
  const [across, down] = [screen.width / width, screen.height / height];
  if (Math.min(screen.width, screen.height) > SMALL_SCREEN) {
    return Math.min(across * (screen.width > screen.height ? 0.86 : 0.96), (screen.height - 150) / height);
  }
  if (framed && shape === "orbit") return Math.min(across, down);
  const [leastWidth, leastHeight] = shape === "orbit" ? [LEAST_OF_ORBIT, 0.9] : [LEAST_WIDTH, LEAST_HEIGHT];
  return Math.min(Math.max(across, down), across / leastWidth, down / leastHeight);
}

/**
 * The shares of a frame's width and height that are in view.
 * @param {import("./geometry.js").Mosaic} mosaic
 * @param {Size} screen
 * @param {number} magnification from 1, at home
 * @returns {Point}
 */
export function shareInView(mosaic, screen, magnification) {
  const zoom = homeZoom(mosaic, screen);
  /** @type {(side: "width" | "height") => number} */
  const share = (side) => Math.min(1, Math.min(1, screen[side] / zoom / mosaic[side]) / magnification);
  return { x: share("width"), y: share("height") };
}

/**
 * A point that stays where it is until `leader` is more than `slack` from it, and is then dragged along.
 * @param {Point} follower
 * @param {Point} leader
 * @param {Point} slack
 * @returns {Point}
 */
export function trailing(follower, leader, slack) {
  return {
    x: clamp(follower.x, leader.x - slack.x, leader.x + slack.x),
    y: clamp(follower.y, leader.y - slack.y, leader.y + slack.y),
  };
}
