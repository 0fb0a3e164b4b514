// kill -9 shows what a dead process leaves behind. It cannot show a missing fsync, since the
// kernel's cache survives it.
import { existsSync, readdirSync, readFileSync } from "node:fs";
import path from "node:path";
import { isDeepStrictEqual } from "node:util";
import { expect, it } from "vitest";
import { agentsOfThisFile, type RunningAgent } from "../support/agent.js";
import { dice, FULL, printFigures, SEED, TIME_LIMIT_MS, type Dice } from "./form.js";
import {
  LOOPBACK,
  loopbackServer,
  openSocket,
  readValues,
  senml,
  whileRunning,
} from "./loopback-server.js";

/** Most of the time goes on starting Node, so two units take their kills side by side. */
const UNIT_SEEDS = [2 * SEED, 2 * SEED + 1];
const KILLS_PER_UNIT = FULL ? { writes: 150, bootstrap: 100 } : { writes: 4, bootstrap: 3 };

const agents = agentsOfThisFile();

/** Times its kills by how long each kind of request takes on this machine and disk. */
class Killer {
  readonly #tookMs = new Map<string, number>();

  constructor(private readonly dice: Dice) {}

  async spare<T>(kind: string, request: Promise<T>) {
    const startMs = performance.now();
    const reply = await request;
    this.#tookMs.set(kind, performance.now() - startMs);
    return reply;
  }

  /** At any moment from the request's start to a little after its answer. */
  async strike(kind: string, agent: RunningAgent) {
    const tookMs = this.#tookMs.get(kind) ?? 10;
    const dueMs = performance.now() + this.dice.between(0, 1.3) * tookMs;
    // A request that is always cut short is never timed, so the aim widens until one is answered.
    this.#tookMs.set(kind, Math.min(1000, tookMs * 1.2));
    // Timers are too coarse: a request takes a few milliseconds.
    do await new Promise(setImmediate);
    while (performance.now() < dueMs);
    expect(await agent.kill("SIGKILL"), agent.output).toBe("SIGKILL");
  }
}

const hasStagedFile = (stateDir: string) =>
  readdirSync(stateDir, { recursive: true }).some((name) => name.endsWith(".tmp"));

/** Each changes all its values every time. The composite one spans two sections of the state. */
const WRITES = [
  (n: number) => ({
    method: "iPATCH",
    target: "/",
    values: {
      "/1/0/2": n,
      "/1/0/5": 1000 + n,
      "/3311/0/5851": n % 100,
      "/26241/0/5": `station ${n}`,
      "/26242/1/0": `first ${n}`,
    },
  }),
  (n: number) => ({
    method: "POST",
    target: "/1/0",
    values: { "/1/0/1": 5000 + n, "/1/0/5": 1000 + n },
  }),
  (n: number) => ({
    method: "POST",
    target: "/26242/2",
    values: { "/26242/2/0": `second ${n}`, "/26242/2/5": `#${String(n).padStart(6, "0")}` },
  }),
];

async function killDuringWrites(seed: number, seen: Record<string, number>) {
  const chance = dice(seed);
  const killer = new Killer(chance);
  const port = await loopbackServer();
  const stateDir = agents.folder();
  const config = { lwm2m: { server: port.uri, defaultMinPeriodSeconds: 0 } };
  const paths = [...new Set(WRITES.flatMap((write) => Object.keys(write(0).values)))];
  let kills = 0;
  let acknowledged: object | undefined;
  let inDoubt: object | undefined;
  let count = 0;

  for (;;) {
    const talk = port.begin();
    const agent = agents.start([], { config, stateDir });
    await whileRunning(agent, talk.next("register"));
    const found = await readValues(talk.server, paths);
    if (inDoubt && isDeepStrictEqual(found, inDoubt)) {
      seen.killedBetweenStoreAndAnswer++;
    } else if (acknowledged) {
      expect(found, `after kill ${kills} of unit ${seed}`).toEqual(acknowledged);
      seen[inDoubt ? "killedBeforeItWasStored" : "killedAfterTheAnswer"]++;
    }
    expect(agent.output).not.toMatch(/damaged|missing|error/i);
    acknowledged = found;
    if (kills === KILLS_PER_UNIT.writes) {
      await agent.kill();
      break;
    }

    const write = async () => {
      const { method, target, values } = chance.pick(WRITES)(++count);
      inDoubt = { ...acknowledged, ...values };
      const { code, text } = await talk.server.request(method, target, senml(values));
      expect(code, text).toBe("2.04");
      [acknowledged, inDoubt] = [inDoubt, undefined];
      seen.acknowledgedWrites++;
    };
    for (let left = chance.below(4); left > 0; left--) await killer.spare("write", write());
    void write();
    await killer.strike("write", agent);
    await port.end();
    kills++;
    seen.kills++;
    if (hasStagedFile(stateDir)) seen.leftStagedFiles++;
  }
  // What a kill leaves is used again, so nothing piles up.
  const known = /^(state\.json(\.bak)?|events\.json|status\.key|secrets|credentials)(\.tmp)?$/;
  expect(readdirSync(stateDir).filter((name) => !known.test(name))).toEqual([]);
}

it(
  "loses no acknowledged Write to kill -9, and applies none by half",
  async () => {
    const seen = {
      kills: 0,
      acknowledgedWrites: 0,
      killedBeforeItWasStored: 0,
      killedBetweenStoreAndAnswer: 0,
      killedAfterTheAnswer: 0,
      leftStagedFiles: 0,
    };
    await Promise.all(UNIT_SEEDS.map((seed) => killDuringWrites(seed, seen)));
    printFigures(`kill -9 during Writes, seed ${SEED}`, seen);
    // Every window was hit.
    if (FULL) expect(Math.min(...Object.values(seen))).toBeGreaterThan(0);
  },
  TIME_LIMIT_MS,
);

const keyOf = (generation: number) => `the key of bootstrap ${generation}`;
const lifetimeOf = (generation: number) => 5000 + generation;

/** A plain account, which shows what the agent has kept, and one with a new PSK. */
function bootstrapSteps(generation: number, plainUri: string, secureUri: string) {
  const put = (kind: string, instance: string, values: object) => {
    const named = Object.entries(values).map(([id, value]) => [`${instance}/${id}`, value]);
    return { kind, method: "PUT", target: instance, fields: senml(Object.fromEntries(named)) };
  };
  const server = (id: number) => ({ 0: id, 1: lifetimeOf(generation), 6: false, 7: "U" });
  const psk = { 3: Buffer.from(`pier-${generation}`), 5: Buffer.from(keyOf(generation)) };
  return [
    { kind: "delete", method: "DELETE", target: "/0" },
    { kind: "delete", method: "DELETE", target: "/1" },
    put("account", "/0/11", { 0: plainUri, 1: false, 2: 3, 10: 1 }),
    put("key", "/0/12", { 0: secureUri, 1: false, 2: 0, 10: 2, ...psk }),
    put("account", "/1/0", server(1)),
    put("account", "/1/1", server(2)),
    { kind: "finish", method: "POST", target: "/bs" },
  ];
}

/** By file name, with whatever else lies in the folder. */
function keyFiles(stateDir: string) {
  const folder = path.join(stateDir, "credentials");
  const names = existsSync(folder) ? readdirSync(folder) : [];
  return names.map((name) => ({ name, key: readFileSync(path.join(folder, name), "utf8") }));
}

/** The accounts and the one key file are all of that bootstrap. */
async function expectAccountsOf(generation: number, agent: RunningAgent) {
  const files = keyFiles(agent.stateDir);
  expect(files.map(({ key }) => key)).toEqual([keyOf(generation)]);
  const state = readFileSync(path.join(agent.stateDir, "state.json"), "utf8");
  expect(state).toContain(path.parse(files[0].name).name);
  const lifetimeSeconds = lifetimeOf(generation);
  expect((await agent.status()).servers).toMatchObject([
    { security: "none", lifetimeSeconds },
    { security: "psk", lifetimeSeconds },
  ]);
}

async function killDuringBootstrap(seed: number, seen: Record<string, number>) {
  const chance = dice(seed);
  const killer = new Killer(chance);
  const [bootstrapPort, managingPort] = [await loopbackServer(), await loopbackServer()];
  const secureUri = `coaps://${LOOPBACK}:${(await openSocket()).address().port}`;
  let kills = 0;
  let stateDir = agents.folder();
  /** The bootstraps whose accounts the agent may have, the older first; 0 stands for none. */
  let possible = [0];
  let isNewUnit = true;

  for (let generation = 1; ; generation++) {
    const [bootstrap, managing] = [bootstrapPort.begin(), managingPort.begin()];
    const agent = agents.start(["--bootstrap", bootstrapPort.uri], { stateDir });
    const asked = bootstrap.next("bootstrap");
    const first = await whileRunning(agent, Promise.race([asked, managing.next("register")]));
    const kept = first.kind === "register" ? Number(first.query.lt) - lifetimeOf(0) : 0;
    expect(possible, `after kill ${kills} of unit ${seed}`).toContain(kept);
    if (kept > 0) await expectAccountsOf(kept, agent);
    else expect(keyFiles(stateDir)).toEqual([]);
    expect(agent.output).not.toMatch(/damaged|missing|error/i);

    const isNew = kept === generation - 1;
    if (kept > 0) seen[isNew ? "cameBackWithTheNewAccounts" : "cameBackWithTheOldAccounts"]++;
    else if (!isNewUnit) seen.cameBackWithNoAccounts++;
    if (kills === KILLS_PER_UNIT.bootstrap) {
      await agent.kill();
      break;
    }
    if (kept > 0 && generation % 10 === 0) {
      // A new unit now and then, so that first bootstraps are killed too.
      await agent.kill("SIGKILL");
      await Promise.all([bootstrapPort.end(), managingPort.end()]);
      [stateDir, possible, isNewUnit] = [agents.folder(), [0], true];
      continue;
    }
    isNewUnit = false;
    if (kept > 0) expect((await managing.server.execute("/1/0/9")).code).toBe("2.04");
    await whileRunning(agent, asked);

    possible = [kept];
    const steps = bootstrapSteps(generation, managingPort.uri, secureUri);
    // Only the key and Finish touch the disk, so they get most of the kills.
    const fatal = chance.pick([chance.below(steps.length), 3, 6, 6]);
    const perform = async ({ kind, method, target, fields = {} }) => {
      if (kind === "finish") possible = [kept, generation];
      const { code, text } = await bootstrap.server.request(method, target, fields);
      expect(code, text).toMatch(/^2/);
      if (kind === "finish") possible = [generation];
    };
    for (const step of steps.slice(0, fatal)) await killer.spare(step.kind, perform(step));
    const { kind } = steps[fatal];
    void killer.spare(kind, perform(steps[fatal]));
    await killer.strike(kind, agent);
    await Promise.all([bootstrapPort.end(), managingPort.end()]);
    kills++;
    seen.kills++;
    if (hasStagedFile(stateDir)) seen.leftStagedFiles++;
    if (keyFiles(stateDir).length > Math.min(1, possible[0])) seen.leftKeysToSweep++;
  }
}

it(
  "comes out of kill -9 during bootstrap with the old accounts or the new, and no stray key",
  async () => {
    const seen = {
      kills: 0,
      cameBackWithNoAccounts: 0,
      cameBackWithTheOldAccounts: 0,
      cameBackWithTheNewAccounts: 0,
      leftKeysToSweep: 0,
      leftStagedFiles: 0,
    };
    await Promise.all(UNIT_SEEDS.map((seed) => killDuringBootstrap(seed, seen)));
    printFigures(`kill -9 during bootstrap, seed ${SEED}`, seen);
    if (FULL) expect(Math.min(...Object.values(seen))).toBeGreaterThan(0);
  },
  TIME_LIMIT_MS,
);
