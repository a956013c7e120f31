// Making and finding elements. Text is only ever set as text.

/** @param {string} id */
export function byId(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/** @param {string} id of an input, a select, a button or a text area */
export function field(id) {
  return /** @type {HTMLInputElement} */ (byId(id));
}

/** @param {string} id */
export function dialog(id) {
  return /** @type {HTMLDialogElement} */ (byId(id));
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Partial<HTMLElementTagNameMap[Tag]>} properties
 * @param {(Node | string | false | null | undefined)[]} children those that are false or empty are left out
 */
export function make(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(.../** @type {(Node | string)[]} */ (children.filter(Boolean)));
  return element;
}

/**
 * @param {string} text
 * @param {() => unknown} action
 * @param {string} [label] for a screen reader, if the text alone would not do
 */
export function button(text, action, label) {
  const element = make("button", { onclick: () => action() }, text);
  if (label) element.setAttribute("aria-label", label);
  return element;
}

/** @type {WeakMap<Element, string>} */
const drawnFrom = new WeakMap();

/**
 * Fills an element anew only if what it shows has changed, so that focus and scrolling stay.
 * @param {Element} element
 * @param {unknown} shown
 * @param {() => Node[]} children
 */
export function redraw(element, shown, children) {
  if (drawnFrom.get(element) === JSON.stringify(shown)) return;
  drawnFrom.set(element, JSON.stringify(shown));
  element.replaceChildren(...children());
}
