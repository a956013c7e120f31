// The screen of one mosaic, and its controls.
import { ask, inMosaic, mend } from "./api.js";
import { button, byId, field, make, redraw } from "./dom.js";
import { openFrames } from "./frames.js";
import { drawBox, openCovers } from "./hiding.js";
import { whenDone } from "./jobs.js";
import { frameNear, showStage } from "./stage.js";
import { showWarnings } from "./warnings.js";

/** @typedef {import("./api.js").Details} Details */

const EXPORTS = { page: "One HTML file", video: "Video", gif: "GIF", stills: "Stills", sheet: "Sprite sheet", site: "Site with no subfolders" };
const CAMERAS = { colmap: "Cameras for COLMAP", nerfstudio: "Cameras for nerfstudio" };
const [FEWEST_IN_A_RING, MOST_RINGS] = [4, 100];

/** @param {Details} details */
function showRings({ photos, frames, options, set_aside }) {
  const count = frames.filter((frame) => !set_aside.some((one) => one.frame === frame.index)).length;
  const rings = Array.from({ length: MOST_RINGS }, (_, less) => less + 1).filter((own) => count % own === 0 && count / own >= FEWEST_IN_A_RING);
  const choices = rings.map((own) => new Option(`${own} even ${own > 1 ? "rings" : "ring"} of ${count / own}`, String(own)));
  field("rings").replaceChildren(new Option("As measured", ""), ...choices);
  field("rings").value = String(options.rings ?? "");
  /** @type {HTMLElement} */ (field("rings").parentElement).hidden = !photos;
}

/** @param {Details} details */
function showMends(details) {
  const { options, shape, no_source: why } = details;
  field("mends").disabled = Boolean(why);
  Object.assign(byId("no-source"), { hidden: !why, textContent: `It cannot be made again here: ${why}` });
  if (options.crop && ![.../** @type {HTMLSelectElement} */ (byId("crop")).options].some(({ value }) => value === options.crop)) byId("crop").append(new Option(options.crop));
  [field("shape").value, field("crop").value] = [options.shape?.replace("auto", "") ?? "", options.crop ?? ""];
  Object.assign(field("closed"), { checked: details.closed, disabled: shape === "flat" });
  Object.assign(field("reverse"), { checked: Boolean(options.reverse), disabled: shape !== "orbit" });
  field("steady").checked = options.steady !== false;
  field("background").value = details.page_colour.replace("none", "#ffffff");
  field("no-background").disabled = !options.background;
  showRings(details);
  /** @type {Record<string, [string, (input: HTMLInputElement) => string | number | boolean | null]>} */
  const controls = {
    shape: ["Set the shape", ({ value }) => value || null],
    closed: [details.closed ? "Open the circle" : "Close the circle", ({ checked }) => checked],
    reverse: ["Reverse", ({ checked }) => checked || null],
    steady: ["Change the steadying", ({ checked }) => (checked ? null : false)],
    rings: ["Set the rings", ({ value }) => Number(value) || null],
    crop: ["Crop", ({ value }) => value || null],
    background: ["Set the background", ({ value }) => value],
  };
  for (const [key, [label, chosen]] of Object.entries(controls)) field(key).onchange = () => mend(details, label, { [key]: chosen(field(key)) });
  byId("no-background").onclick = () => mend(details, "Set the background", { background: null });
  byId("open-frames").onclick = () => openFrames(details);
}

/** @param {Details} details */
function showTexts(details) {
  for (const key of /** @type {const} */ (["title", "description"])) {
    if (document.activeElement !== field(key)) field(key).value = details[key];
    field(key).onchange = () => ask(inMosaic(details.name, "save"), { [key]: field(key).value });
  }
}

/** @param {Details} details */
function showHidden(details) {
  byId("draw-box").onclick = () => drawBox(details, frameNear(details));
  byId("open-covers").onclick = () => openCovers(details);
  redraw(byId("hidden"), [details.name, details.revision], () => [
    ...details.hidden.map(({ number, pictures }) => {
      const show = button("Show again", () => mend(details, "Show a hidden thing again", { unhide: [number] }), `Show thing ${number} again`);
      return make("li", { className: "row" }, `Thing ${number}, in ${pictures} pictures`, !details.no_source && show);
    }),
    ...(details.no_source ? [make("li", { className: "amber" }, "Without its source, what you hide cannot be brought back.")] : []),
  ]);
}

/** @param {Details} details */
function showExports({ name, embed, cameras }) {
  /** @type {(kind: string, label: string) => Promise<void>} */
  const download = async (kind, label) => {
    const key = await ask(inMosaic(name, "export"), { kind, label });
    whenDone(key, () => make("a", { href: `jobs/${key}/download`, download: "" }).click());
  };
  const kinds = Object.entries({ ...EXPORTS, ...(cameras && CAMERAS) });
  redraw(byId("exports"), [name, cameras], () => kinds.map(([kind, label]) => button(label, () => download(kind, label))));
  byId("zip").onclick = () => download("zip", "Zip");
  field("embed").value = embed;
  byId("copy-embed").onclick = () => navigator.clipboard.writeText(embed).then(() => field("embed").select());
  byId("preview").setAttribute("href", inMosaic(name, "index.html"));
}

/** @param {Details} details */
export function showMosaic(details) {
  byId("kind").textContent = `Made as ${details.kind}.`;
  for (const show of [showStage, showWarnings, showMends, showTexts, showHidden, showExports]) show(details);
}
