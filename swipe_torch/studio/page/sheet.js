// The dialog that shows a mosaic's pictures side by side.
import { byId, dialog, make } from "./dom.js";

/**
 * @param {string} heading
 * @param {string} help
 * @param {HTMLElement[]} tiles
 * @param {(() => Promise<unknown>) | null} apply if there is something to apply
 */
export function openSheet(heading, help, tiles, apply) {
  [byId("sheet-heading").textContent, byId("sheet-help").textContent] = [heading, help];
  [byId("sheet-apply").hidden, byId("sheet-close").textContent] = [!apply, apply ? "Cancel" : "Done"];
  byId("sheet-close").onclick = () => dialog("sheet").close();
  byId("sheet-apply").onclick = () => {
    dialog("sheet").close();
    return apply?.();
  };
  byId("tiles").replaceChildren(...tiles);
  if (!dialog("sheet").open) dialog("sheet").showModal();
}

/** @param {string} address */
export function thumbnail(address) {
  return make("img", { src: address, alt: "", loading: "lazy", draggable: false });
}

/** @param {import("./api.js").Frame} frame */
export function captionOf({ name, time, index }) {
  return name ?? (time === null ? `Page ${index + 1}` : `${time.toFixed(1)} s`);
}
