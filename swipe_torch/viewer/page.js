// Reaching the page's own elements and features.

/** @param {string} id */
export function byId(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/**
 * Storage, history and fullscreen can all be refused in an iframe; the viewer works without them.
 * @template T
 * @param {() => T} action
 */
export function ifAllowed(action) {
  try {
    return action();
  } catch {
    return undefined;
  }
}
