// What some bootstrap servers write beyond the specification, to no harm.
import { Server } from "../../../generated/server.js";
import { withRow, type Tables } from "../accounts/tables.js";
import type { InstanceContent } from "../model/changes/edits.js";
import { UNASSIGNED_ID } from "../model/path.js";

/** A Server instance under a Short Server ID that no management server can have. */
export function isReservedServer({ path, entries }: InstanceContent): boolean {
  const id = entries.find((entry) => entry.path[2] === Server.resources.shortServerId.id)?.value;
  return path[0] === Server.id && (id === 0 || id === UNASSIGNED_ID);
}

/**
 * Without a Server instance for the bootstrap account, which ThingsBoard writes, and without the
 * old bootstrap account if the same server has written itself anew under another ID.
 */
export function withoutExtras(tables: Tables, before: Tables): Tables {
  let result = tables;
  const rows = [...tables.security];
  const bootstrap = rows.filter(([, row]) => row.bootstrapServer);
  for (const [id, { shortServerId }] of tables.server) {
    const owners = rows.filter(([, row]) => row.shortServerId === shortServerId);
    const isExtra = owners.length > 0 && owners.every(([, row]) => row.bootstrapServer);
    if (isExtra) result = withRow(result, "server", id);
  }
  for (const [id, old] of bootstrap) {
    const isRewritten = bootstrap.some(
      ([, row]) => row !== old && row.lwm2mServerUri === old.lwm2mServerUri,
    );
    if (isRewritten && before.security.get(id) === old) result = withRow(result, "security", id);
  }
  return result;
}
