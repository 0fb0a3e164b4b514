import fs from "node:fs";

const PROMPT = {
  mkdir: async (folder, options) => fs.mkdirSync(folder, options),
  readFile: async (file, options) => fs.readFileSync(file, options),
  rename: async (from, to) => fs.renameSync(from, to),
  rm: async (file, options) => fs.rmSync(file, options),
  async open(file, flags, mode) {
    const descriptor = fs.openSync(file, flags, mode);
    return {
      stat: async () => fs.fstatSync(descriptor),
      writeFile: async (data) => fs.writeFileSync(descriptor, data),
      truncate: async (size) => fs.ftruncateSync(descriptor, size),
      // The simulated power cuts leave the kernel's cache alone.
      sync: async () => undefined,
      close: async () => fs.closeSync(descriptor),
    };
  },
};

/**
 * Real files without the thread pool, until the function returned is called. A year's outages make
 * some 200,000 file calls, and on a busy machine each would wait its turn for a core.
 */
export function usePromptDisk() {
  const usual = Object.fromEntries(Object.keys(PROMPT).map((name) => [name, fs.promises[name]]));
  Object.assign(fs.promises, PROMPT);
  return () => void Object.assign(fs.promises, usual);
}
