import { AccessControl } from "../../../generated/access-control.js";
import { Security } from "../../../generated/security.js";
import type { Context } from "../context.js";
import { openViewpoint, type Viewpoint } from "../model/view.js";
import type { Version } from "../versions.js";

/** Security, OSCORE and COSE hold keys, and are the bootstrap server's alone (Core 6.3). */
export const SECURITY_OBJECTS: readonly number[] = [Security.id, 21, 23];

export function serverViewpoint(
  { access, editions }: Context,
  shortServerId: number,
  version: () => Version,
): Viewpoint {
  return {
    shortServerId,
    bootstrap: false,
    version,
    present(definition) {
      if (SECURITY_OBJECTS.includes(definition.id)) return undefined;
      if (definition.id === AccessControl.id && !access.enforced) return undefined;
      return editions.show(definition, version());
    },
    allows: (right, objectId, id) => access.allows(shortServerId, right, objectId, id),
  };
}

export function bootstrapViewpoint({ editions, settings: { version } }: Context): Viewpoint {
  return {
    ...openViewpoint(true, () => version),
    present: (definition) => editions.show(definition, version),
  };
}
