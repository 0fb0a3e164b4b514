import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { expect, onTestFinished, test, vi } from "vitest";
import { runCommand } from "../../src/host/index.js";
import { patiently, tree } from "./support.js";

test("arguments reach the program as they are", async () => {
  const text = "$HOME; `date` *";
  expect(await runCommand(["printf", "%s", text])).toEqual({ stdout: text, stderr: "" });
});

test("only the end of a long output is kept", async () => {
  expect((await runCommand(["seq", "200000"], { maxOutputBytes: 7 })).stdout).toBe("200000\n");
});

test("our secrets are not passed on", async () => {
  vi.stubEnv("WINDSTRIP_PSK_KEY", "5ec2e7");
  onTestFinished(() => void vi.unstubAllEnvs());
  const { stdout } = await runCommand(["sh", "-c", 'echo "[$WINDSTRIP_PSK_KEY]"']);
  expect(stdout).toBe("[]\n");
});

test.each([
  [["sh", "-c", "echo broken >&2; exit 3"], "sh exited with code 3: broken"],
  [["sh", "-c", "kill -TERM $$"], "sh was ended by SIGTERM"],
  [["windstrip-no-such-program"], "windstrip-no-such-program was not found"],
  [[], "an empty command could not be started"],
  [["sleep", "50"], "sleep did not end within 100 ms", 100],
])("%j fails with its cause", async (command, message, timeoutMs?) => {
  await expect(runCommand(command, { timeoutMs })).rejects.toThrow(message);
});

test("cancelling ends what the command started, too", async () => {
  const file = `${tree()}/pid`;
  const controller = new AbortController();
  const run = runCommand(["sh", "-c", 'sleep 50 & echo $! > "$0"; wait', file], controller);
  await expect.poll(() => readFileSync(file, "utf8"), patiently).toMatch(/\n/);
  controller.abort();
  await expect(run).rejects.toThrow("was cancelled");
  const pid = readFileSync(file, "utf8").trim();
  const state = () => spawnSync("ps", ["-o", "stat=", "-p", pid], { encoding: "utf8" }).stdout;
  await expect.poll(state, patiently).toMatch(/^(Z|$)/);
});
