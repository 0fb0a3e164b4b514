import { ClientError } from "../errors.js";
import { MAX_ID, parsePath, type Path } from "../model/path.js";
import type { AccessRule, ClientOptions } from "../options.js";

/** The rights, in the order of their bits. */
const LETTERS = "RWEDC";
/** The ACL entry for servers that have none of their own. */
export const DEFAULT_ENTRY = 0;
/** As an owner: only a bootstrap server may change the entry. */
export const BOOTSTRAP_OWNER = 65535;

export interface Rule {
  readonly path: Path;
  readonly owner: number;
  readonly acl: ReadonlyMap<number, number>;
}

function parseRule(rule: AccessRule): Rule {
  const fail = (reason: string): never => {
    throw new ClientError("USAGE", `access rule for ${rule.path}: ${reason}`);
  };
  const path = parsePath(rule.path) ?? fail("expected a path such as /3311/0");
  if (path.length > 2) fail("rights apply to whole instances");
  if (!Number.isInteger(rule.owner) || rule.owner < 1 || rule.owner > BOOTSTRAP_OWNER) {
    fail("the owner must be a Short Server ID");
  }
  const acl = new Map<number, number>();
  for (const [key, letters] of Object.entries(rule.rights ?? {})) {
    if (!/^\d+$/.test(key) || Number(key) > MAX_ID) fail(`${key} is no Short Server ID`);
    if (!/^[RWEDC]*$/.test(letters)) fail(`rights are letters of ${LETTERS}`);
    const bits = [...letters].reduce((sum, letter) => sum | (1 << LETTERS.indexOf(letter)), 0);
    acl.set(Number(key), bits);
  }
  return { path, owner: rule.owner, acl };
}

/** The factory rules, the closest first. The first server owns what none of them names. */
export function parseRules({ access = [], servers = [] }: ClientOptions): Rule[] {
  const rules = [...access];
  const given = access.length > 0;
  // Without rules or a second factory server, only a bootstrap server hands out rights.
  if (servers.length > (given ? 0 : 1)) {
    const rights = given ? undefined : { [DEFAULT_ENTRY]: "R" };
    rules.push({ path: "/", owner: servers[0]?.shortServerId ?? 1, rights });
  }
  return rules.map(parseRule).sort((a, b) => b.path.length - a.path.length);
}
