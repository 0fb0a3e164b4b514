import { createSocket } from "node:dgram";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import path from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { agentsOfThisFile, eventually } from "../../support/agent.js";
import { startUuApp } from "../../support/uuapp.js";

const agents = agentsOfThisFile();

/** Answers each Register and Update with 2.01 and the location /rd/1. */
async function server() {
  const socket = createSocket("udp4").bind(0, "127.0.0.1");
  onTestFinished(() => void socket.close());
  socket.on("message", (request, { port, address }) => {
    const tokenLength = request[0] & 15;
    const head = Buffer.from([0x60 | tokenLength, request[1] === 4 ? 0x42 : 0x41]);
    const location = Buffer.from("\x82rd\x011", "latin1");
    socket.send([head, request.subarray(2, 4 + tokenLength), location], port, address);
  });
  await once(socket, "listening");
  return `coap://127.0.0.1:${socket.address().port}`;
}

/** Gives what starts a unit with these modules, each time on the same folders. */
async function unitWith(texts: Record<string, string>, blocks = {}, env = {}) {
  const [folder, stateDir] = [agents.folder(), agents.folder()];
  const modules = {};
  for (const [name, text] of Object.entries(texts)) {
    modules[name] = { path: `${name}.mjs` };
    writeFileSync(path.join(folder, `${name}.mjs`), text);
  }
  const config = path.join(folder, "config.json");
  writeFileSync(config, JSON.stringify({ modules, ...blocks }));
  const args = ["--server", await server(), "--endpoint", "pier"];
  return () => agents.start(args, { config, stateDir, env });
}

const registered = (agent) =>
  eventually(async () => {
    const status = await agent.status();
    expect(status.servers[0].status).toBe("registered");
    return status;
  });

test("what a module's own timers and promises throw costs only that module", async () => {
  const starting = (body) => `export default { start(context) { ${body} } };`;
  const start = await unitWith({
    timer: starting(`setTimeout(() => { throw new Error("from timer"); }, 50);`),
    promise: starting(`Promise.reject("from promise");`),
    early: `setTimeout(() => { throw "from early"; }); export default {};`,
    emitter: `import { createReadStream } from "node:fs";
      ${starting(`createReadStream(new URL("from-emitter", import.meta.url));`)}`,
    good: starting(`setInterval(() => {}, 1000);`),
  });
  const agent = start();
  for (const name of ["timer", "promise", "early", "emitter"]) {
    await agent.waitForLog(new RegExp(`module ${name} is left out: .*from.${name}`));
  }
  const { modules } = await registered(agent);
  expect(modules.filter(({ fault }) => !fault)).toEqual([{ name: "good" }]);
  expect(await agent.kill()).toBe(0);
});

test("what a run has left behind is not held against the next", async () => {
  const start = await unitWith({
    x: `let runs = 0;
      export default { start({ log }) {
        log.info("run " + ++runs);
        if (runs > 1) return;
        setInterval(() => {
          if (runs > 1) { console.error("thrown"); throw new Error("old"); }
        }, 50);
      } };`,
  });
  const agent = start();
  await registered(agent);
  writeFileSync(
    agent.configFile,
    JSON.stringify({ modules: { x: { path: "x.mjs" } }, lwm2m: { lifetimeSeconds: 999 } }),
  );
  agent.child.kill("SIGHUP");
  await agent.waitForLog(/thrown[^]*thrown/);
  expect((await registered(agent)).modules).toEqual([{ name: "x" }]);
  await agent.kill();
});

test("a reload takes up an edit to a module's file, in CommonJS too", async () => {
  const folder = agents.folder();
  const write = (word) =>
    writeFileSync(path.join(folder, "x.cjs"), `exports.start = ({ log }) => log.info("${word}");`);
  write("as it was");
  const agent = agents.start([], { config: { modules: { x: { path: `${folder}/x.cjs` } } } });
  await agent.waitForLog(/as it was[^]*runs alone/);
  write("as it is now");
  agent.child.kill("SIGHUP");
  await agent.waitForLog(/as it is now/);
  expect(await agent.kill()).toBe(0);
});

test("a module calls uuApp with the unit's token", async () => {
  const uuApp = await startUuApp();
  onTestFinished(() => uuApp.close());
  const app = { gateway: uuApp.host, uuAppName: "app", awid: "1" };
  const codes = { accessCode1: "xxx", accessCode2: "xxx" };
  const x = `export default { async start({ uuApp, log }) {
      log.info(JSON.stringify(await uuApp.request("POST", "weatherConditions/getLast", { code: "X" })));
      await uuApp.request("GET", "nothing").catch((error) => log.info("refused: " + error.message));
    } };`;
  const wind = { source: "uuapp", stationCode: "PIER", app, oidc: app, ...codes };
  const agent = (await unitWith({ x }, { wind }, { NODE_EXTRA_CA_CERTS: uuApp.caFile }))();
  await agent.waitForLog(/"windSpeedAvgLast10Min":37[^]*refused: .*404/);
  expect(uuApp.grants).toBe(1);
  await agent.kill();
});

test.each([
  ["ends the process", `export default { start() { console.error("here"); process.exit(0); } };`],
  ["loops without end", `console.error("here"); for (;;);`],
])("after three starts in which a module %s, the unit runs without it", async (_, x) => {
  const start = await unitWith({ x });
  for (let count = 0; count < 3; count++) {
    const agent = start();
    await agent.waitForLog(/here/);
    await agent.kill("SIGKILL");
  }
  // A further crash does not bring it back.
  for (let count = 0; count < 2; count++) {
    const agent = start();
    expect((await registered(agent)).lastError).toMatch(/module x is left out: 3 starts in a row/);
    await agent.kill("SIGKILL");
  }
});
