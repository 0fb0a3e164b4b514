import { expect, onTestFinished, test, vi } from "vitest";
import { Agent } from "../../src/agent/agent.js";
import { Service } from "../../src/agent/index.js";
import { tree } from "../host/support.js";

/** A running service, whose agent's next stop waits for `finishStop`. */
async function withSlowStop() {
  const flags = { stateDir: tree(), logLevel: "error" };
  const stderr = vi.spyOn(process.stderr, "write").mockReturnValue(true);
  const requestRestart = vi.fn();
  const agents = [];
  const ended = new Service({
    sources: { flags, env: {} },
    launch: { contract: 1, installRoot: flags.stateDir, installedVersion: "1.0.0", requestRestart },
    onStarted: (agent) => agents.push(agent),
  }).run();
  await vi.waitUntil(() => agents.length > 0, { timeout: 30_000 });
  const [agent] = agents;
  const stop = () => Agent.prototype.stop.call(agent);
  let finishStop;
  const gate = new Promise((resolve) => (finishStop = resolve));
  vi.spyOn(agent, "stop").mockImplementationOnce(() => gate.then(stop));
  onTestFinished(async () => {
    vi.useRealTimers();
    await stop();
    stderr.mockRestore();
  });
  return { agents, world: agent.world, ended, finishStop, requestRestart, stderr };
}

test("a restart that stalls ends the process", async () => {
  const { world, ended, stderr } = await withSlowStop();
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout", "performance"] });
  world.restart();
  await vi.advanceTimersByTimeAsync(70_000);
  expect(await ended).toBe(1);
  expect(stderr).toHaveBeenCalledWith(expect.stringContaining("the reload has taken 60 s"));
});

test("a restart gives way to an update that is completed meanwhile", async () => {
  const { agents, world, ended, finishStop, requestRestart } = await withSlowStop();
  world.restart();
  await vi.waitUntil(() => agents[0].stop.mock.calls.length > 0, { timeout: 30_000 });
  world.relaunch();
  finishStop();
  expect([await ended, agents.length]).toEqual([0, 1]);
  expect(requestRestart).toHaveBeenCalledOnce();
});
