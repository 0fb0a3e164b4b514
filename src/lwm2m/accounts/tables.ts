import type { AccessControl } from "../../../generated/access-control.js";
import type { Security } from "../../../generated/security.js";
import type { Server } from "../../../generated/server.js";
import type { NewValues } from "../model/handlers.js";

/** The accounts refuse integers past 2^53, or round them where they only mean "for ever". */
type RowFields<T> = { readonly [K in keyof T]?: Exclude<T[K], bigint> };

export type SecurityRow = RowFields<Omit<NewValues<typeof Security>, "secretKey">> & {
  /** Stands for the Secret Key. See Secrets. */
  readonly secretReference?: string;
  /** LwM2M 1.2. */
  readonly secondaryLwm2mServerUri?: ReadonlyMap<number, string>;
};

export type ServerRow = RowFields<NewValues<typeof Server>> & {
  /** Last Bootstrapped, in seconds since 1970. */
  readonly bootstrappedAt?: number;
  /** Set once a server has chosen, through the binding. Until then the client's option counts. */
  readonly queueMode?: boolean;
  /** LwM2M 1.2: 1 makes notifications confirmable. */
  readonly defaultNotificationMode?: number;
};

export type AccessRow = RowFields<NewValues<typeof AccessControl>>;

/** The instances of objects 0, 1 and 2, by ID. */
export interface Tables {
  readonly security: ReadonlyMap<number, SecurityRow>;
  readonly server: ReadonlyMap<number, ServerRow>;
  readonly access: ReadonlyMap<number, AccessRow>;
  readonly bootstrapped: boolean;
  /** Set once a bootstrap server has taken charge of object 2, in place of the factory rules. */
  readonly rulesWithdrawn?: boolean;
}

export type TableName = "security" | "server" | "access";

export const SecurityMode = { psk: 0, rawPublicKey: 1, x509: 2, none: 3 } as const;

export const NO_TABLES: Tables = {
  security: new Map(),
  server: new Map(),
  access: new Map(),
  bootstrapped: false,
};

/** What the optional resources of a Server instance are until somebody sets them. */
export const SERVER_DEFAULTS = {
  defaultMinimumPeriod: 0,
  defaultMaximumPeriod: undefined,
  disableTimeout: 86_400,
  muteSend: false,
} as const satisfies ServerRow;

/** The tables with one row replaced or, given undefined, removed. */
export function withRow(tables: Tables, name: TableName, id: number, row?: object): Tables {
  const table = new Map<number, object>(tables[name]);
  if (row) table.set(id, row);
  else table.delete(id);
  return { ...tables, [name]: table };
}
