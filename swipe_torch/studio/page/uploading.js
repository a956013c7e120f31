// From files that were dropped or chosen to sources in the workspace.
import { GONE, ask } from "./api.js";
import { button, byId, make } from "./dom.js";

/** @typedef {{file: File, folder: string}} Found */
/** @typedef {{name: string, files: File[]}} Source */

const VIDEO = /\.(mp4|mov|m4v|mkv|webm|avi|mts|m2ts|ts|3gp|mpg|wmv|mjpeg)$/i;

/**
 * Each folder is a source, and so are loose photos. Each loose video is one too, unless they go `together`.
 * @param {Found[]} found
 * @param {boolean} together
 * @returns {Source[]}
 */
export function sourcesOf(found, together) {
  /** @type {Map<string, Source>} */
  const sources = new Map();
  for (const { file, folder } of found.filter((one) => !`/${one.folder}/${one.file.name}`.includes("/."))) {
    const isClip = !folder && VIDEO.test(file.name);
    const key = folder ? `/${folder}` : isClip ? (together ? ".clips" : file.name) : ".photos";
    const name = folder.split("/").at(-1) || (isClip ? file.name.replace(VIDEO, "") : "photos");
    sources.set(key, sources.get(key) ?? { name, files: [] }).get(key)?.files.push(file);
  }
  return [...sources.values()];
}

/**
 * @param {FileSystemEntry} entry
 * @returns {Promise<Found[]>}
 */
async function filesUnder(entry) {
  if (entry.isFile) {
    const file = await new Promise((resolve, reject) => /** @type {FileSystemFileEntry} */ (entry).file(resolve, reject));
    return [{ file, folder: entry.fullPath.split("/").slice(1, -1).join("/") }];
  }
  const [reader, found] = [/** @type {FileSystemDirectoryEntry} */ (entry).createReader(), /** @type {Found[]} */ ([])];
  // A folder's entries come a hundred at a time.
  for (;;) {
    /** @type {FileSystemEntry[]} */
    const entries = await new Promise((resolve, reject) => reader.readEntries(resolve, reject));
    if (!entries.length) return found;
    found.push(...(await Promise.all(entries.map(filesUnder))).flat());
  }
}

/** @param {DataTransfer} dropped */
export async function filesDropped(dropped) {
  const items = [...dropped.items].map((item) => {
    const [entry, file] = [item.webkitGetAsEntry(), item.getAsFile()];
    return entry ? filesUnder(entry) : file ? [{ file, folder: "" }] : [];
  });
  return (await Promise.all(items)).flat();
}

/**
 * Only XMLHttpRequest tells how much has been sent.
 * @param {string} address
 * @param {File} file
 * @param {(bytes: number) => void} sent
 * @param {AbortSignal} signal
 */
function send(address, file, sent, signal) {
  return new Promise((resolve, reject) => {
    const request = Object.assign(new XMLHttpRequest(), { responseType: "json" });
    request.open("PUT", `${address}?name=${encodeURIComponent(file.name)}`);
    request.upload.onprogress = (event) => sent(event.loaded);
    request.onloadend = () => (request.status === 200 ? resolve(null) : reject(new Error(request.response?.error ?? GONE)));
    signal.onabort = () => request.abort();
    request.send(file);
  });
}

/**
 * Shows it in the list of uploads at once.
 * @param {Source} source
 * @returns {() => Promise<boolean>} sends it
 */
function listed({ name, files }) {
  const [stop, bar] = [new AbortController(), make("progress", { value: 0, max: files.reduce((sum, file) => sum + file.size, 1) })];
  const row = make("li", {}, make("b", {}, name), make("span", {}, "Copying"), bar, button("Cancel", () => stop.abort()));
  byId("uploads").append(row);
  return async () => {
    let address = "";
    try {
      address = `uploads/${(await ask("uploads", {})).key}`;
      for (const file of files) {
        const before = bar.value;
        if (!stop.signal.aborted) await send(address, file, (bytes) => (bar.value = before + bytes), stop.signal);
      }
      await ask(`${address}/${stop.signal.aborted ? "abandon" : "finish"}`, { name });
    } catch (error) {
      if (address) ask(`${address}/abandon`, {}).catch(() => null);
      if (!stop.signal.aborted) {
        row.replaceChildren(make("b", {}, name), make("span", { className: "fault" }, /** @type {Error} */ (error).message), button("Dismiss", () => row.remove()));
        return false;
      }
    }
    row.remove();
    return !stop.signal.aborted;
  };
}

/**
 * One after another.
 * @param {Source[]} sources
 * @returns {Promise<boolean>} whether all arrived
 */
export async function upload(sources) {
  let arrived = sources.length > 0;
  for (const sendOne of sources.map(listed)) arrived = (await sendOne()) && arrived;
  return arrived;
}
