// Talking to the studio's server, and what it says.

/** @typedef {{key: string, kind: string, mosaic: string, label: string, state: string, step: string, share: number | null, message: string, unplaced: number[]}} Job */
/** @typedef {{name: string, title: string, version: string, picture: string | null, kind: string, warnings: number, undo: string | null}} Card */
/** @typedef {{workspace: string, mosaics: Card[], jobs: Job[], phone: {address: string, code: string} | null}} State */
/** @typedef {Record<string, boolean | number | string | string[] | number[] | null>} Mends */
/** @typedef {{index: number, name: string | null, time: number | null, x: number, y: number, segment: number, small: string, large: string, covered: boolean, to_source: number[]}} Frame */
/** @typedef {{text: string, frames: number[], remedies: {label: string, mends?: Mends}[]}} Warning */
/**
 * @typedef {object} Details
 * @property {string} name
 * @property {string} revision
 * @property {string} title
 * @property {string} description
 * @property {string} kind
 * @property {string} shape
 * @property {string} page_colour
 * @property {string} embed
 * @property {string | null} no_source why it cannot be made again
 * @property {boolean} photos
 * @property {boolean} closed
 * @property {boolean} cameras
 * @property {number} rings
 * @property {number} last the number of the last frame
 * @property {number[]} window the size of its pictures
 * @property {{drop: string[], keep: string[], order: string[], shape?: string, crop?: string, background?: string, rings?: number, reverse?: boolean, steady?: boolean}} options
 * @property {{frame: number, name: string, reason: string}[]} set_aside
 * @property {{number: number, frame: number, pictures: number}[]} hidden
 * @property {Frame[]} frames
 * @property {Warning[]} warnings
 */

export const GONE = "The studio is no longer running. Start it again, and open the address that it prints.";

/**
 * Rejects with the cause, in words.
 * @param {string} path
 * @param {object} [body] makes it a POST
 */
export async function ask(path, body) {
  const reply = await fetch(path, body && { method: "POST", body: JSON.stringify(body) }).catch(() => Promise.reject(new Error(GONE)));
  const answer = await reply.json();
  if (!reply.ok) throw new Error(answer.error);
  return answer;
}

/**
 * @param {string} name a mosaic's
 * @param {string} [path] within its folder
 */
export function inMosaic(name, path = "") {
  return `mosaics/${encodeURIComponent(name)}/${path}`;
}

/**
 * @param {Details} details
 * @param {string} label
 * @param {Mends} mends
 */
export function mend({ name }, label, mends) {
  return ask(inMosaic(name, "mend"), { label, mends });
}

/**
 * A picture's address. Its name may be one that an older picture had.
 * @param {Details} details
 * @param {string} path
 */
export function pictureAt({ name, revision }, path) {
  return `${inMosaic(name, path)}?${revision}`;
}
