// Keeps what a unit does not need to start from being loaded at its start.
import type { Plugin } from "esbuild";

/** None of a request's formats is among them: a unit must still answer when its disk has failed. */
const LATE_LIBRARIES = ["fast-xml-parser", "semver", "tar-stream"];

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
