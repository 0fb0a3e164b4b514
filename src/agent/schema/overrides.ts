import type * as v from "valibot";
import type { Environment } from "../../base/index.js";
import type { Findings, KeyPath } from "./faults.js";
import { read } from "./read.js";

/** The command line's options, as typed. */
export interface Flags {
  readonly server?: string;
  readonly bootstrap?: string;
  readonly endpoint?: string;
  readonly lifetime?: string | number;
  readonly pskIdentity?: string;
  readonly pskKey?: string;
  readonly pskKeyFile?: string;
  readonly stateDir?: string;
  readonly page?: string | number;
  readonly logLevel?: string;
  readonly logFormat?: string;
}

/** A value, and the key, flag or variable that gave it. */
export interface Given<T> {
  readonly value: T;
  readonly at: KeyPath;
}

/** What flags and environment say, flags first. */
export class Overrides {
  constructor(
    private readonly flags: Flags,
    private readonly env: Environment,
    private readonly findings: Findings,
  ) {}

  get<S extends v.GenericSchema>(
    name: keyof Flags,
    schema: S,
  ): Given<v.InferOutput<S>> | undefined {
    const given = this.flag(name) ?? this.variable(name);
    const value = given && read(schema, given.value, given.at, this.findings);
    return given && value !== undefined ? { value, at: given.at } : undefined;
  }

  /** Which of two alternatives counts: a flag for one beats a variable for the other. */
  choose<N extends keyof Flags>(first: N, second: N): N | undefined {
    const byFlag = [this.flag(first), this.flag(second)];
    const [a, b] = byFlag.some(Boolean) ? byFlag : [this.variable(first), this.variable(second)];
    if (a && b) this.findings.error(b.at, `${a.at[0]} is given too`, "Give only one of them.");
    return a ? first : b && second;
  }

  private flag(name: keyof Flags): Given<unknown> | undefined {
    const value = this.flags[name];
    const flag = `--${name.replace(/[A-Z]/g, "-$&").toLowerCase()}`;
    return value === undefined ? undefined : { value, at: [flag] };
  }

  /** An empty variable counts as unset. */
  private variable(name: keyof Flags): Given<unknown> | undefined {
    const variable = `WINDSTRIP_${name.replace(/[A-Z]/g, "_$&").toUpperCase()}`;
    const value = this.env[variable];
    return value ? { value, at: [variable] } : undefined;
  }
}
