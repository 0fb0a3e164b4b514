import type { ResponseCode } from "../../coap/index.js";
import { FEATURES, type Version } from "../versions.js";

/** The forms of Register's root link, from the fullest to the plainest. */
export const ROOT_LINKS = ["formats", "bare", "none"] as const;
export type RootLink = (typeof ROOT_LINKS)[number];

const ROUNDS_PER_SEARCH = 4;

/** How one server likes its Register, as learnt from its refusals. */
export class Dialect {
  version: Version;
  rootLink: RootLink = "formats";
  /** Both since a Register was last accepted. */
  #badRequests = 0;
  #fruitlessRounds = 0;

  constructor(private readonly newest: Version) {
    this.version = newest;
  }

  /** Moves on to another form. Tells whether that is worth trying at once. */
  refused(code: ResponseCode | undefined): boolean {
    if (code === "4.12") {
      const { fallback } = FEATURES[this.version];
      this.version = fallback ?? this.newest;
      return fallback !== undefined;
    }
    if (code !== "4.00") return false;
    this.#badRequests++;
    // If no form will do, the cause lies elsewhere, and most retries need not try them all.
    const triesAll = this.#fruitlessRounds % ROUNDS_PER_SEARCH === 0;
    const plainer = triesAll ? ROOT_LINKS[ROOT_LINKS.indexOf(this.rootLink) + 1] : undefined;
    this.rootLink = plainer ?? "formats";
    if (!plainer) this.#fruitlessRounds++;
    return plainer !== undefined;
  }

  /** Returns what the Register left out, if it took a plainer one to be accepted. */
  accepted(): string | undefined {
    const wasRefused = this.#badRequests > 0;
    this.#badRequests = this.#fruitlessRounds = 0;
    if (!wasRefused || this.rootLink === "formats") return undefined;
    return this.rootLink === "bare" ? "the list of formats (ct)" : "the root link";
  }
}
