import { messageOf } from "../../base/index.js";
import { ClientError } from "../errors.js";
import { isThenable } from "../model/deadlines.js";
import type { AttributeHandlers } from "../model/handlers.js";
import type { Model } from "../model/model.js";
import { formatPath, type Path } from "../model/path.js";
import { ATTRIBUTE_NAMES, type Attributes } from "./attributes.js";

/** A store is asked at each look, so only its first fault is reported. */
const failing = new WeakSet<AttributeHandlers>();

/** What an application keeps for one path. Timers ask too, so a fault counts as no attributes. */
export function readKept(
  model: Model,
  store: AttributeHandlers,
  server: number,
  path: Path,
): Attributes {
  try {
    const given = store.read(formatPath(path), server) ?? {};
    if (isThenable(given)) throw new TypeError("it must answer at once");
    const attributes: Attributes = {};
    for (const name of ATTRIBUTE_NAMES) {
      if (given[name] === undefined) continue;
      if (!Number.isFinite(given[name])) throw new TypeError(`${name} is not a number`);
      attributes[name] = given[name];
    }
    return attributes;
  } catch (cause) {
    const message = `${formatPath(path)}: attributeStore.read failed: ${messageOf(cause)}`;
    if (!failing.has(store)) model.listener.fault(new ClientError("HANDLER", message, { cause }));
    failing.add(store);
    return {};
  }
}
