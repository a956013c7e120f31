// The dialog with this view's link, and the code that embeds it.
import { addressOf } from "./address.js";
import { byId } from "./page.js";
import { say } from "./words.js";

/**
 * @param {string} page where the mosaic is, or will be
 * @param {string} view
 * @param {string} title
 */
export function shareTexts(page, view, title) {
  const link = new URL(page);
  for (const name of ["author", "element", "controls"]) link.searchParams.delete(name);
  link.hash = view;
  const [src, name, script] = [link.href, title, new URL("embed.js", link).href].map((text) => text.replace(/[&<>"]/g, (letter) => `&#${letter.charCodeAt(0)};`));
  return {
    link: link.href,
    embed: `<iframe src="${src}" title="${name}" style="width:100%;height:480px;border:0" allowfullscreen></iframe>`,
    // An end tag written out here would end the page's own script.
    element: `<script src="${script}"></${"script"}><swipe-mosaic src="${src}"></swipe-mosaic>`,
  };
}

/** @param {import("./camera.js").Camera} camera */
export function offerSharing(camera) {
  const page = camera.mosaic.url ?? (location.protocol === "about:" ? location.href : document.baseURI);
  const field = (/** @type {string} */ kind) => /** @type {HTMLInputElement} */ (byId(`${kind}-text`));
  // A notebook's copy has no address to give.
  byId("share").hidden = page.startsWith("about:");
  // A single file has no embed.js beside it.
  /** @type {HTMLElement} */ (field("element").closest("p")).hidden = camera.mosaic.sent;
  byId("share").addEventListener("click", () => {
    for (const [kind, text] of Object.entries(shareTexts(page, addressOf(camera), document.title))) field(kind).value = text;
    byId("copied").textContent = page.startsWith("file:") ? say(camera.mosaic, "local") : "";
    /** @type {HTMLDialogElement} */ (byId("sharing")).showModal();
  });
  for (const kind of ["link", "embed", "element"]) {
    byId(`copy-${kind}`).addEventListener("click", async () => {
      field(kind).select();
      try {
        await navigator.clipboard.writeText(field(kind).value);
        byId("copied").textContent = say(camera.mosaic, "copied");
      } catch {
        // Plain HTTP and most iframes have no clipboard.
        byId("copied").textContent = say(camera.mosaic, document.execCommand("copy") ? "copied" : "selected");
      }
    });
  }
}
