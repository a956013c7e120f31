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

/** What the page around this one asks for. The element also puts it in the frame's name, which outlasts a redirect. */
export function pageOptions() {
  return new URLSearchParams(window.name.startsWith("?element") ? window.name : location.search);
}

/**
 * One of viewer.css's colours, which differ on a light page.
 * @param {string} name
 */
export function themeColour(name) {
  return getComputedStyle(document.documentElement).getPropertyValue(name);
}
