import { isRecord, messageOf, suggest } from "../../base/index.js";
import { applyQuery, requireOrderedPeriods } from "../observe/attributes.js";
import type { ObjectDefinition } from "../model/definition.js";
import { isStreamable, resourcesOf, takesValues, type Resource } from "../model/resources.js";
import { kindOf, misspeltMethods, remedy, UsageErrors } from "./usage.js";
import { hasEffect, PHASES, WRITE_KEYS, writerKeys } from "../model/changes/writers.js";

type Group = Record<string, unknown>;

const GROUPS = [
  "instances",
  "read",
  "write",
  "stream",
  "execute",
  "create",
  "delete",
  "participant",
  "attributes",
  "attributeStore",
];
const PARTICIPANT_KEYS = ["begin", "validate", "commit", "save", "rollback", "finish", "followUp"];

/** The groups that hold a function for each resource, and the resources that each can serve. */
const BY_RESOURCE = {
  read: { kind: "readable", serves: ({ operations }: Resource) => operations !== "E" },
  execute: { kind: "executable", serves: ({ operations }: Resource) => operations === "E" },
  stream: {
    kind: "a single, writable, opaque value or string",
    serves: (each: Resource) => takesValues(each) && isStreamable(each),
  },
};

/** Finds in plain JavaScript what the compiler would have. */
class HandlerCheck {
  readonly #usage: UsageErrors;
  readonly #resources: Resource[];

  constructor(
    private readonly definition: ObjectDefinition,
    private readonly handlers: Group,
  ) {
    this.#usage = new UsageErrors(`the handlers of ${definition.name}`);
    this.#resources = [...resourcesOf(definition).values()];
  }

  all(): void {
    this.#usage.warnOfOthers("", this.handlers, GROUPS);
    this.#functions("", this.handlers, ["instances"]);
    for (const name of ["read", "execute", "stream"] as const) this.#byResource(name);
    this.#write();
    this.#phases("create", ["firstId"]);
    this.#phases("delete", ["essential"]);
    this.#participant();
    this.#attributes();
    this.#attributeStore();
  }

  #group(name: string, example: string): Group | undefined {
    const group = this.handlers[name];
    if (!group || isRecord(group)) return group ? (group as Group) : undefined;
    return this.#usage.refuse(
      `${name} must be an object such as { ${example} }, not ${kindOf(group)}`,
    );
  }

  #functions(where: string, group: Group, keys: readonly string[]): void {
    for (const key of keys) {
      const handler = group[key] ?? undefined;
      if (handler === undefined || typeof handler === "function") continue;
      this.#usage.refuse(
        `${where}${key} must be a function, not ${kindOf(handler)}: write ${key}: () => ...`,
      );
    }
  }

  #keys(serves: (resource: Resource) => boolean): string[] {
    return this.#resources.filter(serves).map(({ key }) => key);
  }

  /** A handler may have been listed under its resource's number. */
  #keyOfId(typed: string): string | undefined {
    return this.#resources.find(({ id }) => String(id) === typed)?.key;
  }

  #byResource(name: keyof typeof BY_RESOURCE): void {
    const { kind, serves } = BY_RESOURCE[name];
    const keys = this.#keys(serves);
    const group = this.#group(name, `${keys[0] ?? "key"}: () => ...`);
    if (!group) return;
    const own = Object.keys(group);
    this.#functions(
      `${name}.`,
      group,
      own.filter((key) => keys.includes(key)),
    );
    for (const key of own.filter((each) => !keys.includes(each))) {
      const meant = this.#keyOfId(key) ?? suggest(key, keys) ?? "";
      const why = Object.hasOwn(this.definition.resources, key)
        ? `is not ${kind}`
        : `is no resource; ${remedy(this.#keyOfId(key) ?? key, keys)}`;
      const isLacking = this.definition.resources[meant]?.mandatory && !own.includes(meant);
      this.#usage[isLacking ? "refuse" : "warn"](`${name}.${key} ${why}`);
    }
    for (const key of keys.filter(
      (each) => !own.includes(each) && each in group && !(each in {}),
    )) {
      this.#usage.warn(
        `${name}.${key} is inherited, so it has no effect; list it in a plain object`,
      );
    }
  }

  /** Such a group may be there only to satisfy the compiler, unless it holds a stray function. */
  #requireEffect(name: string, group: Group, hint: string, stray?: string): void {
    if (hasEffect(group, this.handlers.participant)) return;
    if (stray) this.#usage.refuse(`${name} would change nothing: ${stray}`);
    this.#usage.warn(`${name} would change nothing, so servers are refused: ${hint}`);
  }

  #phases(name: "create" | "delete", options: readonly string[]): void {
    const group = this.#group(name, "commit: (values, { instanceId }) => ...");
    if (!group) return;
    this.#functions(`${name}.`, group, PHASES);
    this.#requireEffect(name, group, "give it commit, or stage with a participant");
    this.#usage.warnOfOthers(`${name}.`, group, [...PHASES, ...options]);
  }

  #write(): void {
    const writable = this.#keys(takesValues);
    const example = `${writable[0] ?? "key"}: (value) => ...`;
    const write = this.#group("write", example);
    if (!write) return;
    const known = [...writable, ...WRITE_KEYS];
    const own = writable.filter((key) => Object.hasOwn(write, key) && key !== "resources");
    this.#functions("write.", write, [...PHASES, "defaults", ...own]);
    const strays = Object.keys(write)
      .filter((key) => !known.includes(key))
      .map(
        (key) =>
          `write.${key} is no writable resource or phase; ${remedy(this.#keyOfId(key) ?? key, known)}`,
      );
    const writers = writerKeys(this.definition, write);
    if (writers.length === 0) {
      this.#requireEffect(
        "write",
        write,
        `give it commit, or a writer such as ${example}`,
        strays[0],
      );
    }
    for (const stray of strays) this.#usage.warn(stray);

    const { resources = [] } = write;
    if (!Array.isArray(resources))
      return this.#usage.warn("write.resources should be an array of keys");
    for (const key of resources.map(String)) {
      if (!Object.hasOwn(this.definition.resources, key)) {
        this.#usage.warn(
          `write.resources lists ${key}, which is no resource; ${remedy(key, writable)}`,
        );
      } else if (writers.length > 0 && !writers.includes(key)) {
        this.#requireEffect(`a Write of ${key}`, write, "give it a writer, or give write a commit");
      }
    }
  }

  #participant(): void {
    const participant = this.#group("participant", "commit: () => ...");
    if (!participant) return;
    this.#functions("participant.", participant, PARTICIPANT_KEYS);
    for (const mistake of misspeltMethods(participant, PARTICIPANT_KEYS)) {
      this.#usage.warn(`participant.${mistake}`);
    }
  }

  #attributeStore(): void {
    const store = this.#group("attributeStore", "read, write");
    if (!store || (typeof store.read === "function" && typeof store.write === "function")) return;
    this.#usage.refuse("attributeStore needs the functions read and write");
  }

  #attributes(): void {
    const { resources = {}, ...own } = this.#group("attributes", "pmax: 3600") ?? {};
    const check = (where: string, attributes: unknown, type?: string): void => {
      if (!isRecord(attributes))
        return this.#usage.refuse(`${where} must be an object such as { pmin: 10 }`);
      const query = Object.entries(attributes).flatMap(([name, value]) =>
        value === undefined ? [] : `${name}=${typeof value === "number" ? value : ""}`,
      );
      try {
        requireOrderedPeriods(applyQuery({}, query, { extendedAttributes: true }, type));
      } catch (error) {
        this.#usage.refuse(`${where}: ${messageOf(error)}`);
      }
    };
    check("attributes", own);
    const readable = this.#keys(BY_RESOURCE.read.serves);
    for (const [key, attributes] of Object.entries(resources ?? {})) {
      const where = `attributes.resources.${key}`;
      if (!readable.includes(key))
        this.#usage.refuse(`${where} is no resource; ${remedy(key, readable)}`);
      check(where, attributes, this.definition.resources[key]?.type);
    }
  }
}

export function checkHandlers(definition: ObjectDefinition, handlers: unknown): void {
  if (isRecord(handlers)) return new HandlerCheck(definition, handlers).all();
  const expected = "the second argument must be an object such as { read: { ... } }";
  new UsageErrors(`implement(${definition.name})`).refuse(`${expected}, not ${kindOf(handlers)}`);
}
