// A short bad spell in real time: the built command, real Leshan, and DTLS through a bad link.
import { writeFileSync } from "node:fs";
import path from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { SILENT_SOURCE } from "../agent/support.js";
import { agentsOfThisFile, eventually, type RunningAgent } from "../support/agent.js";
import { haveLeshan, startLeshanServer } from "../support/leshan.js";
import { startRelay } from "../support/udp-relay.js";
import { dice, FULL, printFigures, SEED, TIME_LIMIT_MS } from "./form.js";

const ENDPOINT = "pier";
const KEY = "000102030405060708090a0b0c0d0e0f";
const SPEED = "/3346/0/5700";
const LABEL = "/3311/0/5750";
/** Of each fault. */
const TURNS = FULL ? 4 : 1;
/** Leshan repeats a request only after 2 s, so a new one is the quicker way past a loss. */
const BRISK = { timeoutSeconds: 1 };

const agents = agentsOfThisFile();

it.skipIf(!haveLeshan())(
  `comes back from each fault over DTLS, seed ${SEED}`,
  async () => {
    const leshan = await startLeshanServer();
    onTestFinished(() => leshan.stop());
    await leshan.addPsk(ENDPOINT, ENDPOINT, KEY);
    const relay = await startRelay(leshan.ports.coaps);
    onTestFinished(() => relay.close());
    const { random } = dice(SEED);
    const loseShare = (share: number) => relay.dropWhere(() => random() < share);

    const config = path.join(agents.folder(), "config.json");
    const good = JSON.stringify({
      lwm2m: {
        endpoint: ENDPOINT,
        server: relay.url("coaps"),
        psk: { identity: ENDPOINT, key: KEY },
        resume: true,
        keepAliveSeconds: 2,
        retry: { firstDelaySeconds: 0.2, maxDelaySeconds: 1 },
        coap: { ackTimeoutMs: 300, maxRetransmit: 3 },
        history: { enabled: true, batchSeconds: 1 },
      },
      wind: { source: "simulated", pollIntervalSeconds: 1 },
      device: { settingsTrialSeconds: 3 },
    });
    writeFileSync(config, good);
    const stateDir = agents.folder();
    const runs: RunningAgent[] = [];
    async function start() {
      runs.push(agents.start([], { config, stateDir }));
      await runs.at(-1).waitForLog(/registered with|resumed the registration/);
    }
    const cutPower = () => runs.at(-1).kill("SIGKILL").then(start);
    const read = (target: string) => eventually(() => leshan.read(ENDPOINT, target, BRISK));
    const write = (target: string, value: string) =>
      eventually(() => leshan.write(ENDPOINT, target, value, BRISK));

    const FAULTS = {
      powerCut: cutPower,
      natRebinding: () => relay.changeSourcePort(),
      async foulLink() {
        loseShare(0.3);
        await cutPower();
        await read(SPEED);
      },
      async outage() {
        const since = runs.at(-1).output.length;
        loseShare(1);
        await runs.at(-1).waitForLog(/will try again|readings wait/, { since });
      },
      async spoiltFile() {
        writeFileSync(config, good.slice(0, 40));
        await cutPower();
        // Under LwM2M 1.1, whose Device object names no code above 8.
        expect(await read("/3/0/11")).toEqual({ 0: 16 });
        writeFileSync(config, good);
        runs.at(-1).child.kill("SIGHUP");
        await eventually(async () => expect(await read("/3/0/11")).toEqual({ 0: 0 }));
      },
      async blindingSettings() {
        await write("/26244/0/0", JSON.stringify({ wind: SILENT_SOURCE }));
        await cutPower();
        await eventually(async () => expect(await read("/26244/0/1")).toBe("reverted"));
      },
      serverRestart: () => leshan.restart(),
    };

    let observedUnder: string | undefined;
    /** The wind is observed once for each registration, so a resumed one must carry it on. */
    const expectNews = () =>
      eventually(async () => {
        const { registrationId } = await leshan.registration(ENDPOINT);
        if (registrationId !== observedUnder) await leshan.observe(ENDPOINT, SPEED, BRISK);
        observedUnder = registrationId;
        const next = { endpoint: ENDPOINT, since: leshan.events.mark(), timeoutMs: 4000 };
        await Promise.all(
          ["NOTIFICATION", "SEND"].map((name) => leshan.events.waitFor(name, next)),
        );
      });

    const startMs = performance.now();
    await start();
    await expectNews();
    for (let turn = 0; turn < TURNS; turn++) {
      for (const [name, inflict] of Object.entries(FAULTS)) {
        await write(LABEL, `${name} ${turn}`);
        await inflict();
        loseShare(FULL ? 0.02 : 0);
        await expectNews().catch((cause) => {
          throw new Error(`no news after ${name}:\n${runs.at(-1).output}`, { cause });
        });
        expect([await read(LABEL), await read("/26241/0/0")]).toEqual([`${name} ${turn}`, "meter"]);
      }
    }

    const log = runs.map(({ output }) => output).join("");
    const count = (pattern: RegExp) => log.match(pattern)?.length ?? 0;
    const resumed = count(/resumed the registration/g);
    printFigures(`${TURNS} turns of each fault over DTLS, seed ${SEED}`, {
      kills: runs.length - 1,
      resumed,
      registrations: count(/registered with/g),
      ...relay.count(),
      realSeconds: (performance.now() - startMs) / 1000,
    });
    expect(resumed).toBeGreaterThan(0);
    expect(log).not.toMatch(/unexpected|crashed|overdue/);
    expect(log).not.toContain(KEY);
    expect(await runs.at(-1).kill()).toBe(0);
  },
  TIME_LIMIT_MS,
);
