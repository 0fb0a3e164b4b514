import { describe, expect, it } from "vitest";
import { agentsOfThisFile, eventually, windstrip } from "../support/agent.js";

const agents = agentsOfThisFile();
const status = (stateDir: string, ...more: string[]) =>
  windstrip(["status", "--state-dir", stateDir, ...more]);

describe("status", () => {
  it("says that no agent runs, and where the service's would be", async () => {
    const stateDir = agents.folder();
    expect(await status(stateDir)).toEqual({
      code: 3,
      stdout: `No agent is running with the state folder ${stateDir}.\n`,
      stderr: "",
    });
    expect(JSON.parse((await status(stateDir, "--json")).stdout)).toEqual({
      running: false,
      stateDir,
    });
    const bare = await windstrip(["status"], {
      env: { XDG_STATE_HOME: stateDir, TMPDIR: stateDir },
    });
    expect(bare.stdout).toContain("--state-dir /var/lib/windstrip");
  });

  it("shows a running agent, and none once that is killed", async () => {
    const config = { wind: { source: "simulated" } };
    const agent = agents.start(["--endpoint", "pier"], { config });
    await eventually(async () => expect((await agent.status()).wind.reading).toBeDefined());

    const { code, stdout } = await status(agent.stateDir);
    expect(code).toBe(0);
    expect(stdout).toContain(`(pid ${agent.child.pid})`);
    expect(stdout).toMatch(/^ {2}[●◐]( [●◐·]){15}\n {2}endpoint +pier$/m);
    expect(stdout).toMatch(/^ {2}wind +\d+\.\d kn, gusts .* old, simulated$/m);
    expect(stdout).toMatch(/^ {2}strip +meter, virtual\n {2}server +none$/m);
    expect(stdout).toMatch(/^ {2}shows +the wind, because it has a current reading from sim/m);
    expect(stdout).toMatch(/^ {2}last wind +.* ago.*\n {2}started +.* ago.*\n {2}load +\d/m);
    expect(JSON.parse((await status(agent.stateDir, "--json")).stdout)).toMatchObject({
      running: true,
      pid: agent.child.pid,
      endpoint: "pier",
      strip: { mode: "meter" },
    });

    await agent.kill("SIGKILL");
    expect((await status(agent.stateDir)).code).toBe(3);
  });
});
