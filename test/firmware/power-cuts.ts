import { cpSync, rmSync, statSync } from "node:fs";
import fs from "node:fs/promises";
import { syncBuiltinESMExports } from "node:module";
import { vi } from "vitest";

/** Runs `action`, and then `check` on the state folder as it stood before each disk operation. */
export async function afterEachCut(stateDir, action, check) {
  const copies = [];
  const spies = ["open", "rename", "rm", "mkdir"].map((name) => {
    const real = fs[name];
    return vi.spyOn(fs, name).mockImplementation((...args) => {
      if (args[1] !== "r" || !statSync(args[0], { throwIfNoEntry: false })?.isFile()) {
        copies.push(`${stateDir}-${copies.length}`);
        cpSync(stateDir, copies.at(-1), { recursive: true });
      }
      return real(...args);
    });
  });
  syncBuiltinESMExports();
  try {
    await action();
  } finally {
    for (const spy of spies) spy.mockRestore();
    syncBuiltinESMExports();
  }
  const seen = new Set();
  for (const copy of copies) {
    rmSync(stateDir, { recursive: true });
    cpSync(copy, stateDir, { recursive: true });
    seen.add(await check());
  }
  return [...seen];
}
