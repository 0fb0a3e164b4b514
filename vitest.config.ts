import { defineConfig } from "vitest/config";

// *.e2e.test.ts run the built command or meet a real peer; all other tests run on the source.
export default defineConfig({
  test: {
    projects: [
      {
        test: {
          name: "unit",
          include: ["test/**/*.test.ts"],
          exclude: ["test/**/*.e2e.test.ts"],
          testTimeout: 60_000,
        },
      },
      {
        test: {
          name: "e2e",
          include: ["test/**/*.e2e.test.ts"],
          globalSetup: ["test/support/build-first.ts"],
          testTimeout: 120_000,
          hookTimeout: 300_000,
        },
      },
    ],
    maxWorkers: 3,
  },
});
