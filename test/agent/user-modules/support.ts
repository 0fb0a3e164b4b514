import { readdirSync, readFileSync } from "node:fs";
import path from "node:path";
import { virtualAgent } from "../../support/virtual-agent.js";

const resource = (id, name, type, operations = "R") => ({
  ...{ id, name, type, operations, multiple: false, mandatory: false },
});

export const Probe = {
  ...{ id: 3303, name: "Probe", version: "1.0", multiple: true, mandatory: false },
  resources: {
    value: resource(5700, "Value", "float"),
    label: resource(5750, "Label", "string", "RW"),
  },
};

/** A rig with one module, `x`. `runs` has the context of each of its starts. */
export async function withModule(definition, file = {}, prepare?) {
  const runs = [];
  const x = {
    ...definition,
    start: (context) => (runs.push(context), definition.start?.(context)),
  };
  const rig = await virtualAgent({ modules: { x: {} }, ...file }, (each) => {
    each.modules = { x };
    return prepare?.(each);
  });
  return { rig, runs, context: runs[0] };
}

/** What Unit Health lists. */
export async function faultsOf(rig) {
  const faults = await rig.read("/26245/0/2");
  return typeof faults === "object" ? Object.values(faults).join("\n") : "";
}

export const never = () => new Promise(() => undefined);

export function throwing(cause: unknown = new Error("boom")) {
  return () => {
    throw cause;
  };
}

export const errorCodesOf = async (rig) => Object.values(await rig.read("/3/0/11"));

/** The text of the files in the state folder whose names match. */
export function stored(rig, names: RegExp) {
  return readdirSync(rig.stateDir, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile() && names.test(entry.name))
    .map((entry) => readFileSync(path.join(entry.parentPath, entry.name), "utf8"))
    .join();
}
