// A module's wind sources and LED drivers, held to what the agent expects of its own.
import { isRecord, within } from "../../base/index.js";
import type { Driver } from "../../strip/index.js";
import { loadForeignSources, type SourceContext, type WindSource } from "../../wind/index.js";
import type { ModuleSource } from "../module.js";
import { Basics } from "./basics.js";
import { asAgent, promiseOf } from "./code.js";
import { expectKind } from "./slips.js";
import type { PartSurroundings, UserModule, UserModules } from "./types.js";

/** Shorter than the health watch allows, which would end the process. */
const CALL_TIMEOUT_MS = 10_000;
const MIN_REPAINT_MS = 10;

type PartKind = "sources" | "drivers";

export function partNames(list: readonly UserModule[], kind: PartKind): string[] {
  return list.flatMap(({ code }) => code?.definition[kind]?.map(({ name }) => name) ?? []);
}

export function userModules(list: readonly UserModule[]): UserModules {
  const basicsOf = (kind: PartKind, name: string, around: PartSurroundings): Basics => {
    const owner = list.find((module) => partNames([module], kind).includes(name));
    if (!owner?.code) throw new Error(`no module that is in use has "${name}"`);
    return new Basics(owner.name, owner.code, around);
  };
  return {
    list,
    createSource: async (name, context, around) =>
      createSource(name, basicsOf("sources", name, around), context),
    createDriver: async (name, around) =>
      createDriver(name, basicsOf("drivers", name, around), around),
  };
}

/** Gives the call an end, and its error words that may be shown. */
function guarded(basics: Basics, { clock }: Pick<PartSurroundings, "clock">) {
  return <T>(what: string, call: () => T, timeoutMs = CALL_TIMEOUT_MS): Promise<Awaited<T>> => {
    const calling = basics.code.run(() => promiseOf(call));
    return within(clock, timeoutMs, what, calling).catch((cause: unknown) => {
      throw new Error(basics.words(cause), { cause });
    });
  };
}

function expectMethods(what: string, made: unknown, methods: readonly string[]): void {
  for (const method of methods) {
    expectKind(`${method} of ${what}`, isRecord(made) ? made[method] : undefined, "function");
  }
}

function isPolled(source: ModuleSource): source is Extract<ModuleSource, { read: unknown }> {
  return !("create" in source) || source.create === undefined;
}

async function createSource(
  name: string,
  basics: Basics,
  context: SourceContext,
): Promise<WindSource> {
  const source = basics.code.definition.sources?.find((each) => each.name === name);
  const { polledForeignSource, reportingForeignSource } = await loadForeignSources();
  const about = {
    label: name,
    nature: source?.nature ?? "measured",
    words: (cause: unknown) => basics.words(cause),
  };
  if (source && isPolled(source)) {
    const read = (tuning: object, signal: AbortSignal): unknown =>
      basics.code.run(() => source.read({ ...tuning, ...basics.forModule, signal } as never));
    return polledForeignSource(about, read, context);
  }
  const call = guarded(basics, context);
  let made: Promise<{ start(...args: unknown[]): unknown; stop(): unknown }> | undefined;
  // It is made at its first start, so that one which hangs keeps no unit from starting.
  const make = (): NonNullable<typeof made> =>
    (made ??= call("create", () => source?.create(basics.forModule))
      .then((result) => {
        expectMethods("the source", result, ["start", "stop"]);
        return result as Awaited<NonNullable<typeof made>>;
      })
      .catch((error: unknown) => {
        made = undefined;
        throw error;
      }));
  return reportingForeignSource(about, context, {
    async start(tuning, report) {
      const it = await make();
      const hear = (outcome: unknown): void => asAgent(() => report(outcome));
      return call("start", () => it.start(tuning, hear));
    },
    stop: async () => made?.then((it) => call("stop", () => it.stop())),
  });
}

async function createDriver(
  name: string,
  basics: Basics,
  around: PartSurroundings,
): Promise<Driver> {
  const call = guarded(basics, around);
  const definition = basics.code.definition.drivers?.find((each) => each.name === name);
  const driver = (await call("create", () => definition?.create(basics.forModule))) as Driver;
  expectMethods("the driver", driver, ["open", "write", "close"]);
  const { repaintMs } = driver;
  if (repaintMs !== undefined && !(Number.isFinite(repaintMs) && repaintMs >= MIN_REPAINT_MS)) {
    throw new Error(`repaintMs of the driver must be a number of at least ${MIN_REPAINT_MS}`);
  }
  // They are read outside any call that may fail, and may be getters.
  const said = (key: "trouble" | "warning"): Error | undefined => {
    try {
      const value = driver[key];
      return value ? new Error(basics.words(value)) : undefined;
    } catch (error) {
      return new Error(basics.words(error));
    }
  };
  return {
    open: (pixels) => call("open", () => driver.open(pixels)),
    write: (frame) => call("write", () => driver.write(frame.slice())),
    close: () => call("close", () => driver.close()),
    repaintMs,
    get trouble() {
      return said("trouble");
    },
    get warning() {
      return said("warning");
    },
  };
}
