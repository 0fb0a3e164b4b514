// Finds the modules that the file names and those that the firmware package brings, and loads them.
import { statSync } from "node:fs";
import path from "node:path";
import { errnoOf, parseJson } from "../../base/index.js";
import { readTextNow } from "../../host/index.js";
import { recordOf, type JsonObject } from "../schema/values.js";
import type { ConfigSources } from "../settings/file/types.js";
import { codeOf, importCode } from "./code.js";
import { MODULE_NAME, packagedIndex } from "./list.js";
import { textOf } from "./slips.js";
import type { UserModule } from "./types.js";

interface ModuleFile {
  readonly name: string;
  readonly isPackaged: boolean;
  readonly file?: string;
  /** Its size and time, if it is there. */
  readonly edition?: string;
  readonly fault?: string;
}

export interface ModulePlaces extends Pick<ConfigSources, "modules" | "moduleGate"> {
  /** The file's `modules` block. */
  readonly named: JsonObject;
  readonly directory: string;
  readonly stateDir: string;
}

/** It never rejects: a module that cannot be loaded has a fault. */
export async function findModules(places: ModulePlaces): Promise<UserModule[]> {
  const { modules: atHand = {}, moduleGate, stateDir } = places;
  const files = filesOf(places).filter(({ name }) => !Object.hasOwn(atHand, name));
  // The owner's may keep a unit from starting, and must not keep a package's from mending that.
  const groups = [false, true].map((isPackaged) =>
    files.flatMap((each) => (each.isPackaged === isPackaged ? `${each.file} ${each.edition}` : [])),
  );
  const barred = await moduleGate?.(stateDir, groups);
  const loading = files.map(async ({ name, isPackaged, file, edition, fault }) => {
    if (file === undefined || edition === undefined) return { name, isPackaged, fault };
    const bar = barred?.[Number(isPackaged)];
    if (bar !== undefined) return { name, isPackaged, fault: bar };
    return importCode(file, edition).then(
      (code) => ({ name, isPackaged, code }),
      (error: unknown) => ({ name, isPackaged, fault: `${file}: ${textOf(error)}` }),
    );
  });
  return [
    ...(await Promise.all(loading)),
    ...Object.entries(atHand).map(([name, exported]) => {
      try {
        return { name, isPackaged: false, code: codeOf(exported) };
      } catch (error) {
        return { name, isPackaged: false, fault: textOf(error) };
      }
    }),
  ];
}

/** A package's module takes the place of the file's of the same name, so that it can be updated. */
function filesOf({ named, directory }: ModulePlaces): ModuleFile[] {
  const index = packagedIndex();
  const packaged = recordOf(recordOf(index && parseJson(readTextNow(index) ?? "")).modules);
  const names = Object.keys({ ...named, ...packaged }).filter((name) => MODULE_NAME.test(name));
  return names.map((name) => {
    const isPackaged = index !== undefined && Object.hasOwn(packaged, name);
    const given = isPackaged ? packaged[name] : recordOf(named[name]).path;
    if (typeof given !== "string") {
      return { name, isPackaged, fault: "it has no path, and this firmware does not bring it" };
    }
    const file = path.resolve(isPackaged ? path.dirname(index) : directory, given);
    try {
      const { size, mtimeMs } = statSync(file);
      return { name, isPackaged, file, edition: `${size}-${Math.round(mtimeMs)}` };
    } catch (error) {
      const cause =
        errnoOf(error) === "ENOENT" ? "does not exist" : `cannot be read (${errnoOf(error)})`;
      return { name, isPackaged, fault: `${file} ${cause}` };
    }
  });
}
