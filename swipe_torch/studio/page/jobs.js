// The queue as a list, with what can be done about each job.
import { ask } from "./api.js";
import { button, make, redraw } from "./dom.js";

/** @typedef {import("./api.js").Job} Job */

/** @type {Record<string, string>} */
const WORDS = { waiting: "Waiting", cancelled: "Cancelled", interrupted: "It was not finished when the studio stopped.", done: "Ready" };

/** @param {Job} job */
function controlsOf(job) {
  /** @type {(text: string, action: string, body?: object) => HTMLElement} */
  const act = (text, action, body = {}) => button(text, () => ask(`jobs/${job.key}/${action}`, body), `${text}: ${job.label}`);
  if (job.state === "waiting" || job.state === "running") return [act("Cancel", "cancel")];
  if (job.state === "done") return [make("a", { href: `jobs/${job.key}/download` }, "Download"), act("Dismiss", "dismiss")];
  if (!job.unplaced.length) return [act("Try again", "retry"), act("Dismiss", "dismiss")];
  const proceed = act("Nothing private shows: go on", "retry", { looked: true });
  const look = make("a", { href: `about/${encodeURIComponent(job.mosaic)}/review`, target: "_blank" }, "Look over the new pictures");
  proceed.hidden = true;
  look.addEventListener("click", () => (proceed.hidden = false));
  return [look, proceed, act("Dismiss", "dismiss")];
}

/** @param {Job} job */
function rowOf(job) {
  const said = job.unplaced.length ? "Something that you hid cannot be found in the new pictures, so nothing was changed." : job.message || WORDS[job.state];
  const words = make("span", { className: job.state === "failed" ? "fault" : "" }, said);
  const row = make("li", {}, make("b", {}, job.label), words, job.state === "running" && make("progress", { max: 1 }), ...controlsOf(job));
  row.dataset.state = job.state;
  return row;
}

/**
 * A job that is done shows in its mosaic, unless it has a file to give.
 * @param {HTMLElement} list
 * @param {Job[]} all
 */
export function showJobs(list, all) {
  const jobs = all.filter((job) => job.state !== "done" || job.kind === "export");
  redraw(list, jobs.map((job) => [job.key, job.state]), () => jobs.map(rowOf));
  jobs.forEach((job, place) => {
    const bar = list.children[place].querySelector("progress");
    if (!bar) return;
    /** @type {Element} */ (bar.previousElementSibling).textContent = job.step;
    if (job.share === null) bar.removeAttribute("value");
    else bar.value = job.share;
  });
}

/** @type {Map<string, (job: Job) => void>} */
const awaited = new Map();
/** @type {Job[]} */
let latest = [];

/**
 * @param {string} key
 * @param {(job: Job) => void} action is called if the job succeeds
 */
export function whenDone(key, action) {
  awaited.set(key, action);
  followJobs(latest);
}

/** @param {Job[]} jobs */
export function followJobs(jobs) {
  latest = jobs;
  for (const job of jobs.filter(({ state }) => state === "done")) {
    awaited.get(job.key)?.(job);
    awaited.delete(job.key);
  }
}
