// The frame that holds the viewer and its tools for pins.
import { inMosaic } from "./api.js";
import { byId } from "./dom.js";

const stage = () => /** @type {HTMLIFrameElement} */ (byId("stage"));

/**
 * Loads the mosaic, unless the frame already has this revision or is saving one. The view stays as it was.
 * @param {import("./api.js").Details} details
 */
export function showStage({ name, revision }) {
  const { dataset, contentDocument, contentWindow } = stage();
  const editor = contentDocument?.getElementById("editor")?.dataset;
  const isSame = dataset.name === name;
  if (isSame && (editor?.saving || (editor?.revision ?? dataset.revision) === revision)) return;
  // A frame that is replaced adds nothing to the browser's history.
  const fresh = /** @type {HTMLIFrameElement} */ (stage().cloneNode());
  fresh.src = inMosaic(name) + (isSame ? (contentWindow?.location.hash.match(/#frame=\d+/)?.[0] ?? "") : "");
  Object.assign(fresh.dataset, { name, revision });
  stage().replaceWith(fresh);
}

/** @param {number} index */
export function goToFrame(index) {
  const address = stage().contentWindow?.location;
  address?.replace(`${address.pathname}#frame=${index}`);
}

/**
 * @param {import("./api.js").Details} details
 * @param {number} [index] that of the frame on the stage, if not given
 */
export function frameNear({ frames }, index = Number(stage().contentWindow?.location.hash.match(/frame=(\d+)/)?.[1] ?? 0)) {
  return frames.reduce((best, frame) => (Math.abs(frame.index - index) < Math.abs(best.index - index) ? frame : best));
}
