import { AccessControl } from "../../../generated/access-control.js";
import { Security } from "../../../generated/security.js";
import type { Context } from "../context.js";
import { openViewpoint, type Viewpoint } from "../model/view.js";
import type { Version } from "../versions.js";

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
      if (definition.id === Security.id) return undefined;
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
