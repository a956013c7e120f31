// Telling a file that is missing from one that could not be reached, and waiting to try again.

const FIRST_WAIT_MS = 400;
const LONGEST_WAIT_MS = 15000;
// Statuses below 500 that say "not now".
const BUSY_STATUSES = [408, 425, 429];
/** @type {Map<string, number>} How often each file has failed though the server has it. */
const reachable = new Map();

/**
 * Whether a file that has just failed will never load. A failed image does not say why.
 * @param {string} name
 */
export async function isGone(name) {
  if (!location.protocol.startsWith("http") || document.getElementById(name)) return true;
  try {
    const { ok, status } = await fetch(name, { method: "HEAD", cache: "no-store" });
    // It is there: either the connection has just come back, or the file is damaged.
    if (ok) reachable.set(name, (reachable.get(name) ?? 0) + 1);
    return ok ? reachable.get(name) !== 1 : status < 500 && !BUSY_STATUSES.includes(status);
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
