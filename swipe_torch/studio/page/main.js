// The studio's page. The server says how things stand, and the address says which screen shows.
import { GONE, ask, inMosaic } from "./api.js";
import { byId, field } from "./dom.js";
import { listenForFiles, showGallery } from "./gallery.js";
import { followJobs, showJobs } from "./jobs.js";
import { showMosaic } from "./mosaic.js";

/** @type {import("./api.js").State | null} */
let state = null;
/** What the mosaic's screen was last drawn from. */
let drawn = "";

/** @param {string} message */
function complain(message) {
  Object.assign(byId("problem"), { textContent: message, hidden: !message });
}

async function show() {
  if (!state) return;
  const name = decodeURIComponent(location.hash.slice(2));
  const card = state.mosaics.find((one) => one.name === name);
  [byId("gallery").hidden, byId("mosaic").hidden, byId("undo").hidden] = [Boolean(card), !card, !card];
  [byId("heading").textContent, byId("home").textContent, document.title] = card ? [card.title, "← All mosaics", card.title] : ["", "Studio", "Studio"];
  if (!card) return showGallery(state);
  const jobs = state.jobs.filter((job) => job.mosaic === name);
  const isBusy = jobs.some((job) => job.kind !== "export" && (job.state === "waiting" || job.state === "running"));
  showJobs(byId("own-jobs"), jobs);
  Object.assign(field("undo"), { disabled: !card.undo || isBusy, textContent: card.undo ? `Undo: ${card.undo}` : "Undo", onclick: () => ask(inMosaic(name, "undo"), {}) });
  byId("mosaic").setAttribute("aria-busy", String(isBusy));
  // After a job that failed, the controls go back to how things are.
  const wanted = JSON.stringify([name, card.version, jobs.map((job) => job.key + job.state)]);
  if (wanted === drawn || (isBusy && byId("stage").dataset.name === name)) return;
  drawn = wanted;
  const details = await ask(`about/${encodeURIComponent(name)}`);
  if (drawn === wanted) showMosaic(details);
}

const events = new EventSource("events");
events.addEventListener("message", ({ data }) => {
  state = /** @type {import("./api.js").State} */ (JSON.parse(data));
  followJobs(state.jobs);
  show();
});
events.addEventListener("error", () => complain(GONE));
events.addEventListener("open", () => complain(""));
window.addEventListener("hashchange", show);
window.addEventListener("unhandledrejection", (event) => {
  event.preventDefault();
  complain(event.reason.message);
});
window.addEventListener("click", () => events.readyState === events.OPEN && complain(""), true);
listenForFiles();
