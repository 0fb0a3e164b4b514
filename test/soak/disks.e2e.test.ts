import { chmodSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { RunningCommand } from "../support/agent.js";
import { haveTools } from "../support/tools.js";
import * as disks from "./bad-disks.js";
import { printFigures } from "./form.js";
import { expectBlinking, framesOf, PROBE_ENV } from "./frames.js";
import { loopbackServer, readValues, senml, whileRunning } from "./loopback-server.js";

const DISKS: Record<string, () => disks.Disk> = {
  ...(disks.canMount() && {
    "a full tmpfs": disks.fullTmpfs,
    "a read-only tmpfs": disks.readOnlyTmpfs,
  }),
  "a file-size limit of 0": disks.fileSizeLimit,
  "a read-only folder": disks.readOnlyFolder,
};

const SETTINGS = { "/1/0/5": 77, "/3311/0/5851": 40, "/26242/1/0": "calm" };
const OTHER_SETTINGS = { "/1/0/5": 88, "/3311/0/5851": 60, "/26242/1/0": "lull" };

/** One of each kind that has to be stored. */
const CHANGES = [
  (server) => server.write("/3311/0/5851", "10"),
  (server) => server.write("/1/0/1", "600"),
  (server) => server.request("iPATCH", "/", senml(OTHER_SETTINGS)),
  (server) => server.request("DELETE", "/26242/5"),
  (server) => server.request("PUT", "/3346/0/5700?pmin=5"),
];

function configFile(uri: string) {
  const folder = mkdtempSync(path.join(tmpdir(), "windstrip-config-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const file = path.join(folder, "config.json");
  const history = { enabled: true, batchSeconds: 1 };
  writeFileSync(file, JSON.stringify({ lwm2m: { server: uri, history } }));
  chmodSync(folder, 0o755);
  chmodSync(file, 0o644);
  return file;
}

async function unitOn(disk: disks.Disk) {
  const port = await loopbackServer();
  const args = ["run", "--config", configFile(port.uri), "--state-dir", disk.stateDir];
  return async function start() {
    const talk = port.begin();
    const { server } = talk;
    const agent = new RunningCommand([...disk.command(), ...args], PROBE_ENV);
    onTestFinished(async () => void (await agent.kill("SIGKILL")));
    const frames = framesOf(agent);
    await whileRunning(agent, talk.next("register"));
    const settings = () => readValues(server, [...Object.keys(SETTINGS), "/1/0/1", "/26242/5/0"]);
    return {
      pid: agent.child.pid,
      settings,
      change: async (values) => (await server.request("iPATCH", "/", senml(values))).code,
      async expectRefusalsAndWind() {
        const before = await settings();
        for (const change of CHANGES) {
          const { code, text } = await change(server);
          expect(`${code} ${text}`, String(change)).toMatch(/^5\.00 cannot store the change/);
        }
        expect(await settings()).toEqual(before);
        const sent = talk.next("send");
        expect((await server.write("/26241/0/3", "35")).code).toBe("2.04");
        await expectBlinking(frames, 16, 12);
        await whileRunning(agent, sent);
      },
      async stop() {
        expect(await agent.kill(), agent.output).toBe(0);
        await port.end();
      },
    };
  };
}

describe.skipIf(!haveTools("prlimit", "setpriv")).each(Object.keys(DISKS))("on %s", (name) => {
  it("refuses changes with 5.00, shows wind, starts, and recovers with the disk", async () => {
    const disk = DISKS[name]();
    const start = await unitOn(disk);

    // A new unit, whose disk has never worked.
    disk.fail();
    let unit = await start();
    await unit.expectRefusalsAndWind();
    disk.recover(unit.pid);
    expect(await unit.change(SETTINGS)).toBe("2.04");

    // The disk fails under a running agent, which is then restarted on it.
    disk.fail(unit.pid);
    await unit.expectRefusalsAndWind();
    await unit.stop();
    unit = await start();
    expect(await unit.settings()).toMatchObject(SETTINGS);
    await unit.expectRefusalsAndWind();

    disk.recover(unit.pid);
    expect(await unit.change(OTHER_SETTINGS)).toBe("2.04");
    await unit.stop();
    unit = await start();
    expect(await unit.settings()).toMatchObject(OTHER_SETTINGS);
    printFigures(`On ${name}`, { changesRefused: 3 * CHANGES.length });
  });
});
