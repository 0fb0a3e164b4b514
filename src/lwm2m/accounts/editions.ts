import { AccessControl } from "../../../generated/access-control.js";
import { ConnectivityMonitoringV1_0 } from "../../../generated/connectivity-monitoring-v1-0.js";
import { DeviceV1_0 } from "../../../generated/device-v1-0.js";
import { SecurityV1_0 } from "../../../generated/security-v1-0.js";
import { ServerV1_0 } from "../../../generated/server-v1-0.js";
import type { ObjectDefinition } from "../model/definition.js";
import type { Version } from "../versions.js";

/** The core objects that go with each version of LwM2M (Core, appendix E). */
export type CoreObjects = Partial<Record<Version, readonly ObjectDefinition[]>>;

/** Without the later resources, and with the operations of that time. */
function downgraded(definition: ObjectDefinition, old: ObjectDefinition): ObjectDefinition {
  const byId = new Map(Object.values(old.resources).map((each) => [each.id, each]));
  const resources = Object.entries(definition.resources).flatMap(([key, resource]) => {
    const operations = byId.get(resource.id)?.operations;
    return operations === undefined ? [] : [[key, { ...resource, operations }] as const];
  });
  return { ...definition, version: old.version, resources: Object.fromEntries(resources) };
}

/** Shows each server the core objects in the edition that its version of LwM2M knows. */
export class Editions {
  #core: CoreObjects = {
    "1.0": [SecurityV1_0, ServerV1_0, AccessControl, DeviceV1_0, ConnectivityMonitoringV1_0],
  };
  #shown = new Map<Version, WeakMap<ObjectDefinition, ObjectDefinition>>();

  /** Only a client of a later version needs to know more than the oldest editions. */
  learn(later: CoreObjects): void {
    this.#core = { ...this.#core, ...later };
    this.#shown = new Map();
  }

  show(definition: ObjectDefinition, version: Version): ObjectDefinition {
    if (!this.#core[version]) return definition;
    let memo = this.#shown.get(version);
    if (!memo) this.#shown.set(version, (memo = new WeakMap()));
    let shown = memo.get(definition);
    if (!shown) memo.set(definition, (shown = this.#convert(definition, version)));
    return shown;
  }

  #convert(definition: ObjectDefinition, version: Version): ObjectDefinition {
    const editionIn = (each: Version): ObjectDefinition | undefined =>
      this.#core[each]?.find(({ id }) => id === definition.id);
    const edition = editionIn(version);
    if (!edition || edition.version === definition.version) return definition;
    if (edition.version < definition.version) return downgraded(definition, edition);
    // The editions after those of LwM2M 1.1 only add optional resources.
    const fits = definition.version === editionIn("1.1")?.version;
    return fits ? { ...definition, version: edition.version } : definition;
  }
}
