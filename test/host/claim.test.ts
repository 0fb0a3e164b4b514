import { once } from "node:events";
import { existsSync, rmSync, statSync, symlinkSync } from "node:fs";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { claimStateDir, queryStatus } from "../../src/host/index.js";
import { faultyDisk, program, tree } from "./support.js";

describe.each([...new Set([process.platform, "darwin"])])("as on %s", (platform) => {
  const claim = async (folder, status = () => "fine" as unknown, files?) => {
    const held = await claimStateDir(folder, status, { platform, files });
    onTestFinished(() => held.release());
    return held;
  };
  const query = (folder, timeoutMs = 30_000) => queryStatus(folder, { platform, timeoutMs });

  test("one agent holds a folder, however long its path and by whatever name", async () => {
    const root = tree();
    const folder = `${root}/${"long/".repeat(60)}state`;
    expect(await query(folder)).toBeUndefined();
    expect(existsSync(folder)).toBe(false);
    const held = await claim(folder, async () => ({ text: "ž\n".repeat(100_000) }));
    expect(statSync(folder).mode & 0o777).toBe(0o700);
    symlinkSync(folder, `${root}/link`);
    await expect(claim(`${root}/link/`)).rejects.toMatchObject({ code: "already-running" });
    await claim(`${root}/other`);
    expect(await query(`${root}/link`)).toEqual({
      pid: process.pid,
      status: { text: "ž\n".repeat(100_000) },
    });
    await held.release();
    expect(await query(folder)).toBeUndefined();
  });

  test("a stopped agent keeps its claim, and a killed one loses it", async () => {
    const folder = tree();
    const agent = program(`
      await host.claimStateDir(process.argv[2], () => 1, { platform: process.argv[3] });
      console.log("held");
      setInterval(() => {}, 1000);`)([folder, platform]);
    await once(agent.child.stdout, "data");
    expect(await query(folder)).toEqual({ pid: agent.child.pid, status: 1 });
    agent.child.kill("SIGSTOP");
    await expect(claim(folder)).rejects.toThrow("another windstrip agent");
    await expect(query(folder, 100)).rejects.toThrow("did not answer in time");
    agent.child.kill("SIGKILL");
    await agent.ended;
    expect(await query(folder)).toBeUndefined();
    await claim(folder);
  });

  test("claim and status work on a disk that takes no writes", async () => {
    const folder = `${tree()}/state`;
    await claim(folder, undefined, Object.assign(faultyDisk(), { fails: () => true }).files);
    await expect(claim(folder)).rejects.toMatchObject({ code: "already-running" });
    expect((await query(folder)).status).toBe("fine");
  });

  test("whoever cannot read the key gets no status", async () => {
    const folder = tree();
    const status = vi.fn();
    await claim(folder, status);
    rmSync(`${folder}/status.key`);
    await expect(query(folder)).rejects.toThrow("try sudo");
    expect(status).not.toHaveBeenCalled();
  });

  test("a failing status is passed on", async () => {
    const folder = tree();
    await claim(folder, () => Promise.reject(new Error("not started")));
    await expect(query(folder)).rejects.toThrow("not started");
  });
});
