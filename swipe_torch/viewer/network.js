// Telling a file that is missing from one that could not be reached, and waiting to try again.

const FIRST_WAIT_MS = 400;
const LONGEST_WAIT_MS = 15000;
// Statuses below 500 that say "not now".
const BUSY_STATUSES = [408, 425, 429];
// A sandboxed page cannot read a status, so a file is gone once it has failed this often while the server answers.
const BLIND_TRIES = 4;
/** @type {Map<string, number>} How often each file has failed though the server answered. */
const reachable = new Map();

/**
 * Whether a file that has just failed will never load. A failed image does not say why.
 * @param {string} name
 */
export async function isGone(name) {
  if (!location.protocol.startsWith("http") || document.getElementById(name)) return true;
  try {
    const { ok, status, type } = await fetch(name, { method: "HEAD", cache: "no-store", mode: "no-cors" });
    if (!ok && type !== "opaque") return status < 500 && !BUSY_STATUSES.includes(status);
    const failures = (reachable.get(name) ?? 0) + 1;
    reachable.set(name, failures);
    // If it is there, either the connection has just come back, or the file is damaged.
    return failures >= (ok ? 2 : BLIND_TRIES);
  } catch {
    return false;
  }
}

/**
 * Twice as long after each failure, or until the browser is back online.
 * @param {number} failures
 * @returns {Promise<void>}
 */
export function backOff(failures) {
  return new Promise((resolve) => {
    const done = () => {
      window.removeEventListener("online", done);
      resolve();
    };
    window.addEventListener("online", done);
    setTimeout(done, Math.min(LONGEST_WAIT_MS, FIRST_WAIT_MS * 2 ** (failures - 1)));
  });
}

/**
 * Load a file, through any outage.
 * @template T
 * @param {string} name
 * @param {() => Promise<T | null>} attempt
 * @returns {Promise<T | null>} null if it is gone
 */
export async function persistently(name, attempt, failures = 0) {
  const loaded = await attempt();
  if (loaded || (await isGone(name))) return loaded;
  await backOff(failures + 1);
  return persistently(name, attempt, failures + 1);
}
