import { execFile } from "node:child_process";
import path from "node:path";
import { describe, expect, it } from "vitest";
import { haveTools } from "../support/tools.js";

function bench(...args: string[]) {
  const argv = ["--import", "tsx", path.join(import.meta.dirname, "main.ts"), ...args];
  return new Promise((resolve) => {
    execFile(process.execPath, argv, (error, stdout, stderr) =>
      resolve({ code: error?.code ?? 0, output: stdout + stderr }),
    );
  });
}

describe.skipIf(process.platform !== "linux" || !haveTools("java", "mvn", "openssl"))(
  "bench",
  () => {
    it("measures every row in its quick form, with a peer", { timeout: 400_000 }, async () => {
      const peer = `node ${path.join(import.meta.dirname, "clients/floor.cjs")} {port}`;
      const { code, output } = await bench("--quick", "--peer", peer);
      expect(code, output).toBe(0);
      expect(output).not.toMatch(/NaN|undefined/);
      expect(output.match(/ (hit|MISS)$/gm)).toHaveLength(48);
      expect(output).toMatch(/peer node, own core +[\d.]+ µs/);
      expect(output).toMatch(/20 of 20/);
    });

    it("names a row that it does not have", async () => {
      expect(await bench("--only", "reed")).toMatchObject({
        code: 2,
        output: expect.stringContaining('no row "reed"'),
      });
    });
  },
);
