// The first screen: where files are dropped, and a card for each mosaic.
import { inMosaic } from "./api.js";
import { byId, field, make, redraw } from "./dom.js";
import { showJobs } from "./jobs.js";
import { filesDropped, sourcesOf, upload } from "./uploading.js";

/** @param {import("./uploading.js").Found[]} found */
function take(found) {
  location.hash = "#/";
  return upload(sourcesOf(found, field("together").checked));
}

export function listenForFiles() {
  for (const input of [field("files"), field("folder")]) {
    input.addEventListener("change", () => {
      take([...(input.files ?? [])].map((file) => ({ file, folder: file.webkitRelativePath.split("/").slice(0, -1).join("/") })));
      input.value = "";
    });
  }
  // The sheet's tiles are dragged too.
  const hasFiles = (/** @type {DragEvent} */ event) => Boolean(event.dataTransfer?.types.includes("Files")) && !document.querySelector("dialog[open]");
  for (const type of /** @type {const} */ (["dragover", "dragleave", "drop"])) {
    window.addEventListener(type, async (event) => {
      if (!hasFiles(event)) return;
      event.preventDefault();
      byId("drop").classList.toggle("over", type === "dragover");
      if (type === "drop" && event.dataTransfer) take(await filesDropped(event.dataTransfer));
    });
  }
}

/** @param {import("./api.js").Card} card */
function cardOf({ name, title, version, picture, kind, warnings }) {
  const image = picture && make("img", { src: `${inMosaic(name, picture)}?${encodeURIComponent(version)}`, alt: "", loading: "lazy" });
  const doubts = warnings > 0 && make("span", { className: "amber" }, warnings === 1 ? "1 thing to check" : `${warnings} things to check`);
  return make("li", {}, make("a", { href: `#/${encodeURIComponent(name)}` }, image, make("b", {}, title), make("span", { className: "dim" }, kind), doubts));
}

/** @param {import("./api.js").State} state */
export function showGallery({ workspace, mosaics, jobs, phone }) {
  showJobs(byId("all-jobs"), jobs);
  redraw(byId("cards"), mosaics, () => mosaics.map(cardOf));
  byId("where").textContent = `Everything is kept in ${workspace}`;
  byId("phone").hidden = !phone;
  if (!phone) return;
  byId("phone").querySelector("img")?.setAttribute("src", phone.code);
  byId("phone").querySelector("a")?.setAttribute("href", phone.address);
}
