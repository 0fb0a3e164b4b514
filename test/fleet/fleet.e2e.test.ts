import { once } from "node:events";
import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { createServer, request } from "node:http";
import path from "node:path";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { DEMO_SERVERS } from "../../src/cli/leshan/editions.js";
import { Leshan, Rest } from "../../src/fleet/index.js";
import { writeTree } from "../firmware/fixtures.js";
import { fleetOfThisFile, INSTALLED } from "../firmware/fleet.js";
import { COMMAND, eventually, RunningCommand, windstrip } from "../support/agent.js";
import { haveLeshan, startLeshanServer, type LeshanServer } from "../support/leshan.js";

// A unit goes on asking its station after the test that moved it there.
const servers = [];
afterAll(() => servers.forEach((server) => server.close().closeAllConnections()));

async function serve(handler) {
  const server = createServer(handler);
  await once(server.listen(0, "127.0.0.1"), "listening");
  servers.push(server);
  return `http://127.0.0.1:${server.address().port}`;
}

describe.skipIf(!haveLeshan())("fleet", () => {
  const workshop = fleetOfThisFile();
  const { agents } = workshop;
  const packages: Record<string, string> = {};
  let older: LeshanServer;
  afterAll(() => older?.stop());
  beforeAll(async () => {
    const keep = async (name: string, bytes: Promise<Buffer>) => {
      packages[name] = path.join(agents.folder(), "package");
      writeFileSync(packages[name], await bytes);
    };
    // It is small, since a push is slow.
    const root = writeTree(agents.folder(), {
      "package.json": '{ "name": "windstrip", "type": "module" }',
      "dist/windstrip.js": 'throw new Error("a bad build");',
    });
    await Promise.all([
      startLeshanServer({ editions: [DEMO_SERVERS[1]] }).then((started) => (older = started)),
      keep("good", workshop.build("2.0.0")),
      keep("bad", workshop.build("3.0.0", { root })),
    ]);
  });

  /** An operator in a folder of their own, and the units that they have added. */
  function operatorAt(leshan: () => LeshanServer) {
    const cwd = agents.folder();
    const env = () => ({ WINDSTRIP_LESHAN: leshan().webUrl });
    const fleet = (...args: string[]) =>
      windstrip(["fleet", ...args], { cwd, env: env(), timeout: 240_000 });
    const running = {};
    afterAll(() => Promise.all(Object.values(running).map((agent) => agent.kill("SIGKILL"))));
    return {
      cwd,
      env,
      fleet,
      running,
      async start(name: string) {
        running[name] = agents.start([], { config: path.join(cwd, "units", name, "config.json") });
        await leshan().waitForRegistration(name);
      },
      /** The exit code, then each unit's verdict, with the reason for a failure. */
      async verdicts(...args: string[]) {
        const { code, stdout, stderr } = await fleet(...args, "--json");
        expect(stdout, stderr).not.toBe("");
        const told = ({ verdict, reason }) => (verdict === "failed" ? reason : verdict);
        return [code, ...JSON.parse(stdout).map(told)];
      },
      async listed() {
        const reports = JSON.parse((await fleet("list", "pier-*", "--json")).stdout);
        return reports.map(({ version, mode }) => `${version} ${mode}`);
      },
    };
  }

  describe("through Leshan M18", () => {
    const { leshan } = workshop;
    const { cwd, env, fleet, running, start, verdicts, listed } = operatorAt(leshan);

    it("adds units from a sheet, whose files register over DTLS", async () => {
      const base = '{ "wind": { "source": "simulated" }, "device": { "settingsTrialSeconds": 1 } }';
      writeFileSync(`${cwd}/base.json`, `${base} // ours`);
      const sheet = "\ufeffEndpoint;strip.pixels\r\npier-1;20\r\npier-2;\r\npier-10;\r\n";
      writeFileSync(`${cwd}/units.csv`, sheet);
      const add = ["add", "units.csv", "--firmware-key", `${workshop.key}.pub`];
      expect((await fleet(...add, "base.json", "--dry-run")).stdout).toMatch(/^pier-1 .* to add/);
      expect(existsSync(`${cwd}/units`)).toBe(false);

      const added = await fleet(...add, "--config", "base.json");
      expect(added).toMatchObject({ code: 0, stderr: "" });
      const keyOf = (name) => readFileSync(`${cwd}/units/${name}/psk.key`, "utf8").trim();
      const key = keyOf("pier-1");
      expect(key).toMatch(/^[\da-f]{32}$/);
      expect(keyOf("pier-2")).not.toBe(key);
      expect(added.stdout).not.toContain(key);
      expect(added.stdout).toContain(`Only this machine can reach ${leshan().coapsUrl}`);
      expect(statSync(`${cwd}/units/pier-1/psk.key`).mode & 0o777).toBe(0o600);
      expect((await fleet(...add, "base.json")).stdout).toMatch(/pier-1 .* already in Leshan$/m);
      expect(keyOf("pier-1")).toBe(key);

      await Promise.all(["pier-1", "pier-2"].map(start));
      expect((await running["pier-1"].status()).servers).toMatchObject([{ security: "psk" }]);
      expect((await running["pier-1"].status()).strip.picture).toHaveLength(20);
    });

    it("adds none if one is wrong, and never replaces a key", async () => {
      writeFileSync(`${cwd}/bad.csv`, "endpoint,device.timeZone\nfine,UTC\nwrong,Baltic\n");
      writeFileSync(`${cwd}/keyed.csv`, "endpoint,lwm2m.psk.keyFile\nfine,other.key\n");
      const mistakes = [
        [["keyed.csv"], /the column lwm2m\.psk\.keyFile would differ/],
        [["bad.csv"], /wrong: error: device\.timeZone/],
        [["fine", `${workshop.key}.pub`], /is a file: give it by --csv or --config/],
        [["units.xlsx"], /cannot read units\.xlsx/],
        [["fine", "pier-1"], /Leshan has other credentials for pier-1/],
        [["fine", "Fine"], /given twice/],
        [["fine", "--firmware-key", workshop.key], /takes the \.pub file/],
      ] as const;
      expect(
        await Promise.all(mistakes.map(([args]) => fleet("add", ...args, "--out", "none"))),
      ).toMatchObject(
        mistakes.map(([, cause]) => ({ code: 2, stderr: expect.stringMatching(cause) })),
      );
      expect(existsSync(`${cwd}/none`)).toBe(false);
    });

    it("keeps a unit's files in its folder, and says which it cannot bring", async () => {
      const wind = { source: "holfuy", stationCode: "101", apiKeyFile: "holfuy.key" };
      writeFileSync(`${cwd}/holfuy.json`, JSON.stringify({ wind }));
      expect(await fleet("add", "../up", "holfuy.json", "--out", "odd")).toMatchObject({
        code: 0,
        stderr: expect.stringContaining("wind.apiKeyFile names a file that you must put"),
      });
      expect(readdirSync(`${cwd}/odd`)).toEqual(["%2e.%2fup"]);
    });

    it("lists units, also one that is away", async () => {
      const { code, stdout } = await fleet("list", "pier-*");
      expect(stdout).toMatch(
        /^UNIT +VERSION +MODE +WIND +LAST ERROR\npier-1 +\S+ +meter +\d+\.\d kn\npier-2 .*\npier-10 +- +away/,
      );
      expect(code).toBe(4);
      const json = await fleet("list", "pier-2", "--json");
      expect([json.code, JSON.parse(json.stdout)]).toEqual([
        0,
        [{ endpoint: "pier-2", version: INSTALLED, mode: "meter", windKnots: expect.any(Number) }],
      ]);
      expect(await fleet("list", "peer")).toMatchObject({
        code: 2,
        stderr: expect.stringContaining('no unit "peer"'),
      });
    });

    it("sets a patch, and at a rerun only on the unit that was away", async () => {
      const set = ["set", "strip.brightness=60", "wind.ageLimitSeconds=90", "pier-*"];
      expect(await verdicts(...set, "--dry-run")).toEqual([4, "due", "due", "away"]);
      expect(await verdicts(...set)).toEqual([4, "changed", "changed", "away"]);
      await start("pier-10");
      expect(await verdicts(...set)).toEqual([0, "unchanged", "unchanged", "changed"]);
      const dimmer = await leshan().json("GET", "/api/clients/pier-10/3311/0/5851");
      expect(Number(dimmer.content.value)).toBe(60);
    });

    it("stops at a patch that the first unit refuses, or undoes", async () => {
      const refused = await fleet("set", '{"strip":{"pixels":0}}', "pier-*");
      expect(refused.stdout).toMatch(
        /pier-1: failed, refused with 4\.00: strip\.pixels[^]*1 failed, 2 due/,
      );
      expect(refused.code).toBe(1);
      const host = new URL(await serve((_, response) => response.writeHead(500).end())).host;
      const dead = await fleet("set", "wind.source=weatherlink", `wind.host=${host}`, "pier-*");
      expect(dead.stdout).toMatch(/pier-1: failed, undone: \w[^]*1 failed, 2 due/);
      expect((await running["pier-1"].status()).wind.source).toBe("simulated");
      // Its State still tells of that patch, and must not be held against the next.
      expect(await verdicts("set", "strip.brightness=60%", "pier-1")).toEqual([0, "unchanged"]);
    });

    it("moves a unit to another source and 60 LEDs, and waits for its trial to pass", async () => {
      const url = await serve((_, response) => response.end('{"knots":23.5}'));
      const wind = { source: "http", url, speed: { pointer: "/knots", unit: "knots" } };
      const rest = ["strip.pixels=60", "device.settingsTrialSeconds=4", "pier-1"];
      expect(await verdicts("set", JSON.stringify({ wind }), ...rest)).toEqual([0, "changed"]);
      expect(await running["pier-1"].status()).toMatchObject({
        strip: { picture: { length: 60 } },
        wind: { reading: { knots: 23.5 } },
        settings: { onTrial: false },
      });
    });

    it("stops at a bad package with every unit still working, then has a good one fetched", async () => {
      const bad = await fleet("update", packages.bad, "pier-*");
      expect(bad.stdout).toMatch(/pier-1: failed, .*Update Result 8[^]*1 failed, 2 due/);
      expect(bad.code).toBe(1);
      await eventually(async () =>
        expect(await listed()).toEqual(Array(3).fill(`${INSTALLED} meter`)),
      );

      const uri = await serve((_, response) => response.end(readFileSync(packages.good)));
      const update = ["update", packages.good, "pier-?", "--uri", uri, "--waves", "2"];
      expect(await verdicts(...update)).toEqual([0, "changed", "changed"]);
      await eventually(async () =>
        expect(await listed()).toEqual(["2.0.0 meter", "2.0.0 meter", `${INSTALLED} meter`]),
      );
      expect(await verdicts(...update)).toEqual([0, "unchanged", "unchanged"]);
    }, 300_000);

    it("configures simulated units by one command, and they leave nothing behind", async () => {
      const TMPDIR = agents.folder();
      const argv = [process.execPath, COMMAND, "fleet", "simulate", "--count", "24"];
      const simulation = agents.track(new RunningCommand(argv, { ...env(), TMPDIR }));
      await simulation.waitForLog(/24 units \(sim-01 to sim-24\) are registered with coaps:/);
      const { code, stdout } = await fleet("set", "strip.brightness=30", "sim-*");
      expect(stdout).toMatch(/Wave 3: sim-12, .* and 5 more[^]*\[24\/24\][^]*\n24 changed\.\n$/);
      expect(code).toBe(0);
      const dimmer = await leshan().json("GET", "/api/clients/sim-24/3311/0/5851");
      expect(Number(dimmer.content.value)).toBe(30);
      expect((await fleet("simulate", "--prefix", "pier-", "--count", "2")).stderr).toContain(
        "already has pier-1",
      );

      expect(await simulation.kill("SIGINT")).toBe(0);
      expect(simulation.output).not.toContain(" info ");
      expect((await fleet("list", "sim-*")).stderr).toContain("knows no unit");
      expect(readdirSync(TMPDIR).filter((name) => name.startsWith("windstrip"))).toEqual([]);
    });
  });

  describe("through Leshan M4, whose JSON differs", () => {
    const { cwd, fleet, start, verdicts, listed } = operatorAt(() => older);

    it("adds, lists, sets and updates", async () => {
      writeFileSync(`${cwd}/base.json`, '{ "wind": { "source": "simulated" } }');
      const add = ["add", "pier-1", "pier-2", "base.json", "--firmware-key", `${workshop.key}.pub`];
      expect(await fleet(...add)).toMatchObject({ code: 0, stderr: "" });
      expect((await fleet(...add)).stdout).toMatch(/pier-1 .* already in Leshan$/m);
      await start("pier-1");
      expect(await verdicts("set", "strip.brightness=60")).toEqual([4, "changed", "away"]);
      expect(await verdicts("set", "strip.pixels=0", "pier-1")).toEqual([
        1,
        expect.stringMatching(/^refused with 4\.00: strip\.pixels/),
      ]);
      expect(await verdicts("update", packages.good, "pier-1")).toEqual([0, "changed"]);
      await eventually(async () => expect((await listed())[0]).toBe("2.0.0 meter"));
    }, 300_000);
  });

  it("passes a proxy that wants a login and a header, under a path of its own", async () => {
    const { name } = await workshop.unit();
    const proxy = await serve((incoming, response) => {
      const { authorization, "x-team": team } = incoming.headers;
      if (authorization !== `Basic ${btoa("ann:s3:cret")}` || team !== "surf")
        return response.writeHead(401).end();
      if (incoming.url.includes("/security/")) return response.writeHead(403).end();
      const url = workshop.leshan().webUrl + incoming.url.replace(/^\/leshan/, "");
      request(url, (reply) => reply.pipe(response.writeHead(reply.statusCode))).end();
    });
    const list = (...args) =>
      windstrip(["fleet", "list", name, "--leshan", `${proxy}/leshan/#/clients`, ...args]);
    expect(await list("--login", "ann:s3:cret", "--header", "X-Team: surf")).toEqual({
      code: 0,
      stdout: expect.stringContaining(`${name}  ${INSTALLED}`),
      stderr: expect.stringContaining("units that are away go unseen"),
    });
    expect(await list("--login", "ann:wrong")).toEqual({
      code: 1,
      stdout: "",
      stderr: `windstrip: ${proxy}/leshan answered HTTP 401: check --login or --header\n`,
    });
  });
});

it("keeps a unit's text as text", async () => {
  const hostile = "a\x1b[2J\x9b\n\u202eb";
  const url = await serve(({ url }, response) => {
    const clients = [{ endpoint: hostile, objectLinks: [{ url: "/26241/0" }] }];
    const read = { status: "CONTENT(205)", success: true, content: { value: hostile } };
    const refusal = { status: "BAD_REQUEST(400)", success: false, errormessage: hostile };
    const replies = { "/api/clients": clients, "/api/security/clients": [] };
    response.end(JSON.stringify(replies[url] ?? (url.includes("/26244/") ? refusal : read)));
  });
  for (const args of [["list"], ["list", "--json"], ["set", "strip.pixels=8"]]) {
    const { stdout } = await windstrip(["fleet", ...args, "--leshan", url]);
    expect(stdout).toContain("a\\u001b[2J\\u009b\\n\\u202eb");
    expect(stdout).toMatch(/^[\n -~]+$/);
  }
});

it("says when a proxy takes no package of that size", async () => {
  const url = await serve((_, response) => response.writeHead(413).end());
  await expect(new Leshan(new Rest(new URL(url))).call("PUT", "/")).rejects.toThrow("with --uri");
});

it.each([
  ["<html>", "is that Leshan's demo server?"],
  [undefined, "cannot reach Leshan"],
])("says when what answers is no Leshan: %s", async (body, cause) => {
  const url = await serve((_, response) => (body ? response.end(body) : response.destroy()));
  expect(await windstrip(["fleet", "list", "--leshan", url])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining(cause),
  });
});
