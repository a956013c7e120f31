// swipe-torch: <swipe-mosaic src="car_mosaic/">, a mosaic that the page around it can steer.
(() => {
  "use strict";
  if (customElements.get("swipe-mosaic")) return;
  const NEAR_THE_SCREEN = { rootMargin: "50%" };
  // A frame that has loaded and stays silent holds an error page. The next address is tried soon, and the last is given longer.
  const [RETRY_MS, SILENCE_MS] = [500, 3000];
  const FRAME_STYLE = "position: absolute; inset: 0; width: 100%; height: 100%; border: 0; color-scheme: light";

  class SwipeMosaic extends HTMLElement {
    static observedAttributes = ["src", "background", "controls", "autorotate"];
    /** @type {{frame: number, x: number, y: number, zoom: number} | null} */
    view = null;
    /** @type {HTMLIFrameElement | null} */
    #frame = null;
    #root = this.attachShadow({ mode: "open" });
    /** @type {(element: SwipeMosaic) => void} */
    #becomeReady = () => {};
    /** @type {(error: Error) => void} */
    #fail = () => {};
    #failed = false;
    /** @type {MessageEventSource | null} The last frame to speak. */
    #heard = null;
    ready = this.#nextReady();
    /** @type {Map<number, (view: unknown) => void>} */
    #flights = new Map();
    #flightCount = 0;
    #watcher = new IntersectionObserver((entries) => entries.some((entry) => entry.isIntersecting) && this.#load(), NEAR_THE_SCREEN);

    connectedCallback() {
      this.#takeShape("16 / 9");
      window.addEventListener("message", this.#hear);
      this.#watcher.observe(this);
    }

    disconnectedCallback() {
      window.removeEventListener("message", this.#hear);
      this.#unload();
    }

    /**
     * @param {string} name
     * @param {string | null} before
     * @param {string | null} now
     */
    attributeChangedCallback(name, before, now) {
      if (before === now || !this.isConnected) return;
      if (name === "controls" || name === "autorotate") return void (this.view && this.#tellSwitch(name));
      this.#unload();
      this.#watcher.observe(this);
    }

    /** @param {{frame?: number, x?: number, y?: number, zoom?: number}} view */
    async goTo({ frame, x, y, zoom } = {}) {
      const id = ++this.#flightCount;
      await this.#order("goTo", { frame, x, y, zoom, id });
      return new Promise((arrive) => this.#flights.set(id, arrive));
    }

    play() {
      return this.#order("play");
    }

    pause() {
      return this.#order("pause");
    }

    /** @returns {Promise<SwipeMosaic>} */
    #nextReady() {
      const ready = new Promise((resolve, reject) => ([this.#becomeReady, this.#fail] = [resolve, reject]));
      // A page that never asks need not hear of a failure as an unhandled one.
      ready.catch(() => {});
      this.#failed = false;
      return ready;
    }

    /**
     * @param {HTMLIFrameElement} frame
     * @param {URL[]} untried
     */
    #checkAnswer(frame, untried) {
      if (frame !== this.#frame || this.#heard === frame.contentWindow) return;
      if (untried.length) return this.#open(untried, frame.name);
      this.#failed = true;
      this.#fail(new Error(`swipe-mosaic: there is no mosaic at ${this.getAttribute("src")}`));
      this.dispatchEvent(new Event("error"));
    }

    /**
     * Any style that the page gives the element outranks this. A constructed sheet passes a strict content policy.
     * @param {string} ratio
     */
    #takeShape(ratio) {
      const rules = `:host { display: block; position: relative; width: 100%; aspect-ratio: ${ratio} } :host([hidden]) { display: none }`;
      // Safari before 16.4 cannot construct one.
      if (!this.#root.adoptedStyleSheets) return this.#root.append(Object.assign(document.createElement("style"), { textContent: rules }));
      const sheet = new CSSStyleSheet();
      sheet.replaceSync(rules);
      this.#root.adoptedStyleSheets = [sheet];
    }

    #load() {
      const source = this.getAttribute("src");
      if (this.#frame || source === null || !this.isConnected) return;
      const page = new URL(source, document.baseURI);
      if (!["http:", "https:", "file:"].includes(page.protocol)) throw new TypeError(`swipe-mosaic: src must be a folder's address, not ${source}`);
      const options = new URLSearchParams("element");
      for (const name of ["background", "controls"]) if (this.hasAttribute(name)) options.set(name, this.getAttribute(name) ?? "");
      for (const [name, value] of options) page.searchParams.set(name, value);
      // A plain store serves only car/index.html. A host with clean addresses redirects that to car, beside which its files are not.
      const paths = /\.html?$/.test(page.pathname) ? [page.pathname] : ["/index.html", "/"].map((end) => page.pathname.replace(/\/?$/, end));
      this.#open(paths.map((pathname) => Object.assign(new URL(page), { pathname })), `?${options}`);
    }

    /**
     * @param {URL[]} addresses where the page may be, the likeliest first
     * @param {string} name the options, which the frame's name carries past a redirect
     */
    #open([page, ...untried], name) {
      const frame = Object.assign(document.createElement("iframe"), { name, src: page.href, title: this.title || "Swipe mosaic", allowFullscreen: true });
      frame.style.cssText = FRAME_STYLE;
      frame.addEventListener("load", () => setTimeout(() => this.#checkAnswer(frame, untried), untried.length ? RETRY_MS : SILENCE_MS));
      this.#frame?.remove();
      this.#root.append((this.#frame = frame));
    }

    #unload() {
      this.#watcher.unobserve(this);
      this.#frame?.remove();
      for (const arrive of this.#flights.values()) arrive(this.view);
      this.#flights.clear();
      if (this.view || this.#failed) this.ready = this.#nextReady();
      this.#frame = this.view = null;
    }

    /**
     * An order loads the mosaic, wherever it is on the page.
     * @param {string} kind
     * @param {unknown} [detail]
     */
    async #order(kind, detail) {
      this.#load();
      await this.ready;
      this.#frame?.contentWindow?.postMessage({ swipeMosaic: kind, detail }, "*");
    }

    /** @param {string} name */
    #tellSwitch(name) {
      const value = this.getAttribute(name);
      this.#order(name, { on: value === null ? name === "controls" : value !== "false", value });
    }

    /** @param {MessageEvent} event */
    #hear = ({ source, data }) => {
      if (!this.#frame || source !== this.#frame.contentWindow) return;
      const { swipeMosaic: kind, detail } = data ?? {};
      if (kind) this.#heard = source;
      if (kind && this.#failed) this.ready = this.#nextReady();
      if (kind === "ready") {
        this.view = detail.view;
        this.#frame.title = this.title || String(detail.title);
        this.#takeShape(`${Number(detail.width)} / ${Number(detail.height)}`);
        for (const name of ["controls", "autorotate"]) this.#tellSwitch(name);
        this.#becomeReady(this);
      } else if (kind === "arrived") {
        this.#flights.get(detail)?.(this.view);
        this.#flights.delete(detail);
      } else if (kind === "viewchange" || kind === "pinselect") {
        if (kind === "viewchange") this.view = detail;
        this.dispatchEvent(new CustomEvent(kind, { detail, bubbles: true }));
      }
    };
  }

  customElements.define("swipe-mosaic", SwipeMosaic);
})();
