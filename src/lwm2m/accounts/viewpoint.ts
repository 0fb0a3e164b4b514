import { AccessControl } from "../../../generated/access-control.js";
import { ConnectivityMonitoringV1_0 } from "../../../generated/connectivity-monitoring-v1-0.js";
import { DeviceV1_0 } from "../../../generated/device-v1-0.js";
import { Security } from "../../../generated/security.js";
import { SecurityV1_0 } from "../../../generated/security-v1-0.js";
import { ServerV1_0 } from "../../../generated/server-v1-0.js";
import type { ObjectDefinition } from "../model/definition.js";
import { openViewpoint, type Version, type Viewpoint } from "../model/view.js";
import type { AccessRights } from "./access-rights.js";

const CORE_OBJECTS_1_0: readonly ObjectDefinition[] = [
  SecurityV1_0,
  ServerV1_0,
  DeviceV1_0,
  ConnectivityMonitoringV1_0,
];

// A memo of immutable facts, as in resources.ts.
const downgraded = new WeakMap<ObjectDefinition, ObjectDefinition>();

/** A core object as an LwM2M 1.0 server knows it: version 1.0, without the later resources. */
function inVersion(definition: ObjectDefinition, version: Version): ObjectDefinition {
  const old = version === "1.0" && CORE_OBJECTS_1_0.find(({ id }) => id === definition.id);
  if (!old) return definition;
  let result = downgraded.get(definition);
  if (!result) {
    const ids = new Set(Object.values(old.resources).map(({ id }) => id));
    const resources = Object.entries(definition.resources).filter(([, { id }]) => ids.has(id));
    result = { ...definition, version: old.version, resources: Object.fromEntries(resources) };
    downgraded.set(definition, result);
  }
  return result;
}

export function serverViewpoint(
  shortServerId: number,
  access: AccessRights,
  version: () => Version,
): Viewpoint {
  return {
    shortServerId,
    bootstrap: false,
    version,
    present(definition) {
      if (definition.id === Security.id) return undefined;
      if (definition.id === AccessControl.id && !access.enforced) return undefined;
      return inVersion(definition, version());
    },
    allows: (right, objectId, id) => access.allows(shortServerId, right, objectId, id),
  };
}

export function bootstrapViewpoint(version: Version): Viewpoint {
  const present = (definition: ObjectDefinition): ObjectDefinition =>
    inVersion(definition, version);
  return { ...openViewpoint(true, () => version), present };
}
