// Keeps what a unit does not need to start from being loaded at its start.
import path from "node:path";
import type { Plugin } from "esbuild";

/** None of a request's formats is among them: a unit must still answer when its disk has failed. */
const LATE_LIBRARIES = ["commander", "fast-xml-parser", "semver", "tar-stream"];
/** These load when one of their functions is first called. */
const LATE_BUILT_INS = ["node:crypto", "node:fs/promises", "node:module"];

const fileOf = (library: string): string => `with-${library}`;

/** The entry points that `lateLibraries` refers to. */
export const lateEntries = Object.fromEntries(LATE_LIBRARIES.map((name) => [fileOf(name), name]));

/** Leaves each late library to a file of its own, which is read only when it is used. */
export const lateLibraries: Plugin = {
  name: "late-libraries",
  setup(bundler) {
    bundler.onResolve({ filter: new RegExp(`^(${LATE_LIBRARIES.join("|")})$`) }, (imported) => ({
      path: `./${fileOf(imported.path)}.cjs`,
      external: true,
    }));
  },
};

/** An ES module with the exports of one of Node's own. Those that nobody imports are shaken out. */
async function standInFor(builtIn: string): Promise<string> {
  const { default: whole } = (await import(builtIn)) as { default: object };
  const isLate = LATE_BUILT_INS.includes(builtIn);
  const atOnce = (member: string): string =>
    `/* @__PURE__ */ (() => require("${builtIn}")${member})()`;
  const members = Object.entries(whole).map(([name, member]) =>
    // A class has a capital letter, and cannot be wrapped.
    isLate && typeof member === "function" && /^[a-z]/.test(name)
      ? `export const ${name} = (...given) => load().${name}(...given);`
      : `export const ${name} = ${atOnce(`.${name}`)};`,
  );
  const onUse = "/* @__PURE__ */ new Proxy({}, { get: (_, name) => load()[name] })";
  return [
    `let loaded; const load = () => (loaded ??= require("${builtIn}"));`,
    `export default ${isLate ? onUse : atOnce("")};`,
    ...members,
  ].join("\n");
}

/**
 * An `import` of one of Node's own modules reads all its exports, and so loads what Node would have
 * left until it was used: file streams, Web Crypto, the argument parser and more. A `require` does not.
 */
export const requireBuiltIns: Plugin = {
  name: "require-built-ins",
  setup(bundler) {
    const namespace = "built-in";
    // The suffix gives each importer a copy of its own, since a shared one would be one more chunk.
    bundler.onResolve({ filter: /^node:/ }, ({ path, kind, importer }) =>
      kind === "import-statement" ? { path, namespace, suffix: `?${importer}` } : undefined,
    );
    bundler.onLoad({ filter: /^/, namespace }, async ({ path }) => ({
      contents: await standInFor(path),
    }));
  },
};

/** jsonc-parser's formatter, which we do not use, builds 1,200 strings as it loads. */
export const withoutJsoncFormatter: Plugin = {
  name: "without-jsonc-formatter",
  setup(bundler) {
    bundler.onResolve({ filter: /^\.\/string-intern$/ }, (imported) => ({
      path: path.join(imported.resolveDir, `${imported.path}.js`),
      sideEffects: false,
    }));
  },
};
