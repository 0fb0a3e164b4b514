import path from "node:path";
import { defineConfig } from "vitest/config";

// npm run test:deb and npm run test:guest, which need more tools and time than npm test.
export default defineConfig({
  test: {
    root: path.resolve(import.meta.dirname, "../.."),
    include: ["test/guest/*.{deb,guest}.ts"],
    globalSetup: ["test/support/build-first.ts"],
    testTimeout: 30 * 60_000,
    hookTimeout: 90 * 60_000,
    // In the guest each step builds on the one before it.
    bail: 1,
    reporters: "verbose",
  },
});
