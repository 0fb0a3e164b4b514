// @ts-check
/** @import { PageState } from "../../src/agent/modules/page/messages.js" */

/** @typedef {"connecting" | "live" | "lost" | "busy"} Contact */

/** The agent speaks every two seconds. */
const SILENCE_MS = 10_000;
const RETRY_MS = 2000;

/** The agent's event stream, which is open only while the page can be seen. */
export class Connection {
  /** @type {Contact} */
  contact = "connecting";
  /** @type {PageState | undefined} The last that was heard, which is current only while live. */
  state;
  /** @type {EventSource | undefined} */
  #source;
  #timer = 0;
  #heard = { wallMs: 0, monotonicMs: 0 };
  #onChange;

  /** @param {() => void} onChange */
  constructor(onChange) {
    this.#onChange = onChange;
  }

  /** The monotonic clock may stop while a device sleeps, and the wall clock may be set back. */
  get silentSeconds() {
    const { wallMs, monotonicMs } = this.#heard;
    return Math.max(Date.now() - wallMs, performance.now() - monotonicMs) / 1000;
  }

  start() {
    const follow = () => {
      this.#close("connecting");
      if (!document.hidden) this.#open();
    };
    document.addEventListener("visibilitychange", follow);
    follow();
    setInterval(() => {
      if (document.hidden) return;
      if (this.contact === "live" && this.silentSeconds * 1000 > SILENCE_MS) this.#retry("lost");
      else this.#onChange();
    }, 1000);
  }

  #open() {
    const source = (this.#source = new EventSource("events"));
    this.#timer = setTimeout(() => this.#retry("lost"), SILENCE_MS);
    source.addEventListener("error", () => this.#retry("lost"));
    source.addEventListener("busy", () => this.#retry("busy"));
    source.addEventListener("message", ({ data }) => {
      clearTimeout(this.#timer);
      this.state = { ...this.state, ...JSON.parse(data) };
      this.#heard = { wallMs: Date.now(), monotonicMs: performance.now() };
      this.contact = "live";
      this.#onChange();
    });
  }

  /** @param {Contact} contact */
  #close(contact) {
    clearTimeout(this.#timer);
    this.#source?.close();
    this.contact = contact;
    this.#onChange();
  }

  /** @param {Contact} contact */
  #retry(contact) {
    this.#close(contact);
    this.#timer = setTimeout(() => this.#open(), RETRY_MS);
  }
}
