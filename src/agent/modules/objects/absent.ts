import { notFound } from "../../../lwm2m/index.js";

/** For a mandatory resource that has no true value just now: it is absent, never invented. */
export function absent(): never {
  throw notFound("no value");
}
