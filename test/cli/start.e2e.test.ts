import { createSocket } from "node:dgram";
import { once } from "node:events";
import fs from "node:fs";
import path from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { agentsOfThisFile } from "../support/agent.js";

const agents = agentsOfThisFile();

test("the Register leaves before any late library or module is loaded", async () => {
  const server = createSocket("udp4").bind(0, "127.0.0.1");
  onTestFinished(() => void server.close());
  await once(server, "listening");
  const spy = path.join(agents.folder(), "spy.cjs");
  fs.writeFileSync(
    spy,
    `const { prototype } = require("node:dgram").Socket;
    const { send } = prototype;
    prototype.send = function (...given) {
      console.error("loaded:", [...process.moduleLoadList, ...Object.keys(require.cache)].join());
      send.apply(this, given);
    };`,
  );
  const args = ["--server", `coap://127.0.0.1:${server.address().port}`, "--endpoint", "pier"];
  const agent = agents.start(args, { env: { NODE_OPTIONS: `--require "${spy}"` } });
  const [, loaded] = await agent.waitForLog(/loaded: (.*)\n/);
  expect(loaded).toContain("NativeModule dgram");
  expect(loaded).not.toMatch(
    /dist\/part-(semver|tar-stream|dtls|page|history|mqtt|fleet|node-coap|cbor)|NativeModule (http|tls)\b/,
  );

  // A part is named after only one of its files, so its source map must tell what is in it.
  const maps = loaded.match(/[^,]*dist\/part-[^,]*/g).map((part) => `${part}.map`);
  const sources = maps
    .filter((map) => fs.existsSync(map))
    .flatMap((map) => JSON.parse(fs.readFileSync(map, "utf8")).sources);
  expect(sources).toContain("../src/agent/agent.ts");
  const unused =
    /commander|cli\/grammar|src\/dtls|bootstrap\/|legacy\/transl|drivers\/(ddp|gpio|i2c|native|spi)\.ts|wind\/sources\//;
  expect(sources.filter((source) => unused.test(source))).toEqual([]);
  expect(
    sources.filter((source) => /user-modules\/|modules\/users\/|agent\/module\.ts/.test(source)),
  ).toEqual(["../src/agent/user-modules/list.ts"]);
});
