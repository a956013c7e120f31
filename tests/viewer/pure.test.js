import assert from "node:assert/strict";
import { test } from "node:test";

import { cutUp } from "../../swipe_torch/viewer/between.js";
import { chooseFrame, makeTrack, nearestFrame } from "../../swipe_torch/viewer/choice.js";
import { trailing } from "../../swipe_torch/viewer/framing.js";
import { coarseToFine } from "../../swipe_torch/viewer/pictures.js";
import { between, coast, mapPoint, releaseVelocity, rubberBand, viewHolding, withinReach } from "../../swipe_torch/viewer/physics.js";
import { ringThrough } from "../../swipe_torch/viewer/ring.js";
import { course } from "../../swipe_torch/viewer/spin.js";

const near = (actual, expected, tolerance = 1e-6) =>
  assert.ok(Math.abs(actual - expected) <= tolerance, `${actual} is not ${expected}`);
const trackOf = (points) =>
  makeTrack({ width: 1000, height: 1000, frames: points.map(([x, y, sharpness = 1]) => ({ x, y, sharpness })) });
const row = (y, direction) => Array.from({ length: 51 }, (_, step) => [direction > 0 ? 20 * step : 1000 - 20 * step, y]);

test("a held point is where it was put, at any zoom", () => {
  for (const zoom of [0.1, 1, 7]) {
    const point = mapPoint(viewHolding({ x: 31, y: -8 }, { x: 200, y: 90 }, zoom), { x: 200, y: 90 });
    near(point.x, 31);
    near(point.y, -8);
  }
});

test("the point zoomed about stays put throughout the flight", () => {
  const [point, offset] = [{ x: 50, y: 60 }, { x: -120, y: 40 }];
  for (const share of [0.2, 0.5, 0.9]) {
    near(mapPoint(between(viewHolding(point, offset, 1), viewHolding(point, offset, 5), share), offset).x, 50);
  }
});

test("a fling goes equally far at any frame rate", () => {
  for (const elapsed of [4, 16, 50]) {
    let state = { position: { x: 0, y: 0 }, velocity: { x: 1, y: 0 } };
    for (let time = 0; time < 6000; time += elapsed) state = coast(state.position, state.velocity, state.position, elapsed);
    near(state.position.x, 280, 0.01);
  }
});

test("the spring comes home without overshooting", () => {
  let state = { position: { x: 100, y: 0 }, velocity: { x: 0, y: 0 } };
  for (let step = 0; step < 60; step++) {
    const before = state.position.x;
    state = coast(state.position, state.velocity, { x: 0, y: 0 }, 16);
    assert.ok(state.position.x >= 0 && state.position.x < before);
  }
  near(state.position.x, 0, 0.01);
});

test("an edge gives, but only so far", () => {
  near(rubberBand({ x: 50, y: 0 }, { x: 0, y: 0 }, 50).x, 25);
  near(rubberBand({ x: 1e9, y: 0 }, { x: 0, y: 0 }, 50).x, 50, 0.01);
});

test("reach follows a turned frame's own axes", () => {
  near(withinReach({ x: 0, y: 500 }, { x: 0, y: 0, rotation_deg: 90 }, { x: 80, y: 10 }).y, 80);
});

test("a pointer that paused before letting go throws nothing", () => {
  const trail = [0, 10, 20, 30].map((time) => ({ x: 2 * time, y: 0, time }));
  near(releaseVelocity(trail, 30).x, 2);
  near(releaseVelocity(trail, 200).x, 0);
});

test("passing over far runs of frames never misses the nearest", () => {
  const points = Array.from({ length: 700 }, (_, step) => [900 * Math.sin(step / 37), 700 * Math.cos(step / 23)]);
  const track = trackOf(points);
  for (let probe = 0; probe < 200; probe++) {
    const [x, y] = [1100 * Math.sin(probe * 7.1), 900 * Math.cos(probe * 3.3)];
    const distances = points.map((point) => Math.hypot(point[0] - x, point[1] - y));
    assert.equal(nearestFrame(track, { x, y }), distances.indexOf(Math.min(...distances)));
  }
});

test("a sharp frame is preferred to a nearer blurred one", () => {
  assert.equal(chooseFrame(trackOf([[0, 0], [20, 0, 0.3], [45, 0]]), { x: 25, y: 0 }, 0), 2);
});

test("a wobbling drag keeps to its pass, and a move to the next row leaves it", () => {
  const twice = trackOf([...row(0, 1), ...row(15, -1)]);
  let current = 0;
  for (let x = 0; x < 800; x += 7) {
    const next = chooseFrame(twice, { x, y: x % 2 ? 25 : -10 }, current);
    assert.ok(next >= current && next <= 50);
    current = next;
  }
  assert.equal(chooseFrame(trackOf([...row(0, 1), ...row(400, -1)]), { x: 100, y: 260 }, 5), 96);
});

test("on a map that repeats, the nearest frame may lie across the seam", () => {
  const track = makeTrack({ width: 100, height: 100, wrap: { x: 1000, y: 0 }, frames: row(0, 1).slice(0, 50).map(([x, y]) => ({ x, y })) });
  assert.deepEqual([-22, 995, 3045].map((x) => nearestFrame(track, { x, y: 0 })), [49, 0, 2]);
});

test("the focus waits until the view has used up its slack", () => {
  assert.deepEqual(trailing({ x: 0, y: 0 }, { x: 30, y: -80 }, { x: 50, y: 50 }), { x: 0, y: -30 });
});

test("the spread covers the whole map early, and halves its gaps", () => {
  assert.deepEqual(coarseToFine(800, 8), [0, 799, 400, 200, 600, 100, 300, 500, 700]);
});

const orbitOf = (places, wrap, filmed) => ({ degree: 1, wrap: { x: wrap, y: 0 }, frames: places.map(([x, y], step) => ({ x, y, step, time: filmed ? step : null })) });
const count = (length, first = 0) => Array.from({ length }, (_, at) => first + at);

test("a ring of photos leaves out a staggered ring above it, in any order", () => {
  const places = count(48).map((at) => [(52.5 * at) % 360, at % 2 ? -20 : 0]);
  const { rows } = ringThrough(orbitOf(places, 360, false), 0);
  assert.deepEqual(rows.map((own) => places[own]), count(24).map((at) => [15 * at, 0]));
});

test("a clip that goes out low and back high keeps to one pass", () => {
  const places = [...count(50).map((at) => [3 * at, 0]), ...count(50).map((at) => [148 - 3 * at, -30 - 4 * Math.sin(at / 5)])];
  assert.deepEqual(ringThrough(orbitOf(places, 0, true), 20).rows, count(50));
  assert.deepEqual(ringThrough(orbitOf(places, 0, true), 70).rows, count(50, 50).reverse());
});

test("a part of a circle swings between its ends, and once comes back to its start", () => {
  const { along, duration } = course(0, [-20, 60], 1, "once");
  const places = count(201).map((at) => along((duration * at) / 200));
  for (const [actual, expected] of [[places[0], 0], [places[200], 0], [Math.min(...places), -20], [Math.max(...places), 60]]) near(actual, expected, 0.02);
  assert.ok(places.slice(1).every((place, at) => Math.abs(place - places[at]) < 1.3));
  near(Math.max(...count(400).map((at) => course(360, [0, 0], 1, "swing").along(50 * at))), 35, 0.1);
});

test("an even motion needs one piece, and an edge in it is cut finely", () => {
  const size = { width: 640, height: 480 };
  const [whole, ...others] = cutUp(({ x }) => ({ x: 5 + 64 * x, y: 0 }), size);
  assert.deepEqual([others.length, whole.move.x, whole.across.x], [0, 5, 0.1]);
  const pieces = cutUp(({ x }) => ({ x: x > 0.2 ? 20 : 0, y: 0 }), size);
  near(pieces.reduce((area, { width, height }) => area + width * height, 0), 640 * 480);
  assert.ok(pieces.length < 130 && pieces.every(({ miss }) => miss < 2));
});
