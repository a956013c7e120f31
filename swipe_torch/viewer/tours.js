// Where a pin leads, in its form: to a web address, or to a view in another mosaic of the workspace.
import { byId } from "./page.js";

export class TourPicker {
  constructor() {
    this.target = /** @type {HTMLSelectElement} */ (byId("pin-target"));
    this.address = /** @type {HTMLInputElement} */ (byId("pin-link"));
    this.view = /** @type {HTMLIFrameElement} */ (byId("pin-view"));
    this.hash = "";
    this.target.addEventListener("change", () => this.preview(""));
  }

  /** @param {string | null} link */
  async show(link) {
    const [, folder = "", hash = ""] = link?.match(/^\.\.\/([^/]+)\/index\.html(#.*)?$/) ?? [];
    this.address.value = folder ? "" : (link ?? "");
    this.target.replaceChildren(new Option("A web page, or nowhere", ""), ...(folder ? [new Option(folder, folder, true, true)] : []));
    this.preview(hash);
    /** @type {{mosaics: {name: string, title: string}[]}} */
    const { mosaics } = await (await fetch("../../state")).json();
    const own = decodeURIComponent(location.pathname.split("/").at(-2) ?? "");
    for (const { name, title } of mosaics.filter((mosaic) => mosaic.name !== own)) {
      const known = [...this.target.options].find((option) => option.value === encodeURIComponent(name));
      if (known) known.text = title;
      else this.target.add(new Option(title, encodeURIComponent(name)));
    }
  }

  /** @param {string} hash the view to start from */
  preview(hash) {
    const folder = this.target.value;
    [this.hash, byId("pin-tour").hidden, byId("pin-address").hidden] = [hash, !folder, Boolean(folder)];
    // A frame that is replaced adds nothing to the browser's history.
    const view = /** @type {HTMLIFrameElement} */ (this.view.cloneNode());
    view.src = folder ? `../${folder}/index.html?controls=false${hash}` : "about:blank";
    this.view.replaceWith(view);
    this.view = view;
  }

  /** @returns {string | null} */
  chosen() {
    if (!this.target.value) return this.address.value.trim() || null;
    return `../${this.target.value}/index.html${(this.view.contentWindow?.location.hash || this.hash).replace(/&pin=\d+/, "")}`;
  }
}
