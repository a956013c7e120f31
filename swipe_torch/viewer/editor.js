// The author's page: the viewer, where a click adds a pin. Each change is sent to the studio, which saves it.
import { viewOf } from "./address.js";
import { inFrame } from "./geometry.js";
import { projected } from "./joins.js";
import { byId } from "./page.js";
import { mapPoint } from "./physics.js";
import { TourPicker } from "./tours.js";
import { startViewer } from "./viewer.js";

/** @typedef {import("./geometry.js").Pin} Pin */

class Editor {
  /** @param {ReturnType<typeof startViewer>} viewer */
  constructor({ camera, pins, shownRow }) {
    this.camera = camera;
    this.pins = pins;
    this.shownRow = shownRow;
    this.dialog = /** @type {HTMLDialogElement} */ (byId("pin-form"));
    this.text = /** @type {HTMLTextAreaElement} */ (byId("pin-text"));
    this.link = new TourPicker();
    /** The `revision` that the folder had when this page last heard from it, and whether it is `saving`. */
    this.state = byId("editor").dataset;
    /** @type {Pin | null} The pin in the form; not yet among the mosaic's if it is new. */
    this.current = null;
    this.moving = false;

    byId("hint").hidden = true;
    byId("stage").addEventListener("tap", (event) => this.place(/** @type {CustomEvent} */ (event)));
    byId("pin-middle").addEventListener("click", () => this.place(new CustomEvent("tap", { detail: { x: 0, y: 0 } })));
    pins.addEventListener("select", () => {
      const { x, y, width } = pins.markers[camera.mosaic.pins.indexOf(/** @type {Pin} */ (pins.open))].getBoundingClientRect();
      if (pins.open) this.edit(pins.open, width ? { x: x + width / 2, y: y + width / 2 } : null);
    });
    this.dialog.addEventListener("close", () => {
      byId("pin-spot").hidden = true;
      pins.select(null);
    });
    byId("pin-save").addEventListener("click", () => this.saveCurrent(this.typed()));
    byId("pin-delete").addEventListener("click", () => this.saveCurrent(null));
    byId("pin-cancel").addEventListener("click", () => this.dialog.close());
    byId("pin-move").addEventListener("click", () => {
      this.moving = true;
      this.dialog.close();
      this.say("Click the pin's new place.");
    });
    byId("set-opening").addEventListener("click", () => {
      const [view, frame] = [viewOf(camera), camera.mosaic.frames[camera.row]];
      const offset = view.zoom > 1.01 ? { x: view.x - frame.x, y: view.y - frame.y } : { x: 0, y: 0 };
      this.save({ opening: { ...view, ...offset } }, "The page now opens on this view.");
    });
  }

  /** @param {string} message */
  say(message) {
    byId("editor-status").textContent = byId("pin-problem").textContent = message;
  }

  typed() {
    return this.current && { ...this.current, text: this.text.value, link: this.link.chosen() };
  }

  /**
   * @param {Pin} pin
   * @param {{x: number, y: number} | null} spot on the screen, which the form keeps clear of
   */
  edit(pin, spot) {
    [this.current, this.moving, this.text.value] = [pin, false, pin.text];
    this.link.show(pin.link);
    this.dialog.classList.toggle("left", (spot?.x ?? 0) > innerWidth / 2);
    Object.assign(byId("pin-spot"), { hidden: !spot }, spot && { style: `left: ${spot.x}px; top: ${spot.y}px` });
    byId("pin-move").hidden = byId("pin-delete").hidden = !this.camera.mosaic.pins.includes(pin);
    byId("pin-problem").textContent = "";
    this.dialog.showModal();
  }

  /** @param {CustomEvent} event */
  place(event) {
    const [{ camera }, row] = [this, this.shownRow()];
    if (row === undefined) return;
    const [{ width, height }, frame] = [camera.mosaic, camera.drawn(row)];
    const own = inFrame(frame, mapPoint(camera.view, event.detail));
    if (Math.abs(own.x) > width / 2 || Math.abs(own.y) > height / 2) return this.say("Drag that part to the middle, then click it.");
    event.preventDefault();
    const { x, y } = projected(camera.mosaic.toSource[row], own.x + width / 2, own.y + height / 2);
    const spot = { frame: frame.index, x: Number(x.toFixed(1)), y: Number(y.toFixed(1)) };
    const moved = this.moving && this.typed();
    if (moved) this.saveCurrent({ ...moved, ...spot });
    // Opening at once would let the click that follows a touch land on the form.
    else setTimeout(() => this.edit({ ...spot, text: "", link: null, seen: {} }, { x: innerWidth / 2 + event.detail.x, y: innerHeight / 2 + event.detail.y }));
  }

  /** @param {Pin | null} pin what the pin in the form becomes; null to delete it */
  async saveCurrent(pin) {
    const { pins } = this.camera.mosaic;
    const changed = this.current && pins.includes(this.current) ? pins.map((own) => (own === this.current ? pin : own)) : [...pins, pin];
    const entries = changed.flatMap((own) => (own ? [{ frame: own.frame, x: own.x, y: own.y, text: own.text, link: own.link }] : []));
    this.moving = false;
    if (await this.save({ pins: entries }, pin ? "Saved. Drag to see that it keeps to its thing." : "Deleted.")) this.dialog.close();
    else if (!this.dialog.open) this.dialog.showModal();
  }

  /**
   * On failure the form stays as it was typed.
   * @param {object} change
   * @param {string} done what to say if it worked
   */
  async save(change, done) {
    if (this.state.saving) return false;
    this.state.saving = "yes";
    this.say("Saving…");
    try {
      const reply = await (await fetch("save", { method: "POST", body: JSON.stringify({ ...change, revision: this.state.revision }) })).json();
      this.say(reply.error ? `Not saved: ${reply.error}` : done);
      if (reply.error) return false;
      [this.state.revision, this.camera.mosaic.pins] = [reply.revision, reply.pins];
      this.pins.rebuild();
      return true;
    } catch {
      this.say("Not saved: the studio is no longer running. Copy your text before you close this page.");
      return false;
    } finally {
      delete this.state.saving;
    }
  }
}

export const editor = new Editor(startViewer());
