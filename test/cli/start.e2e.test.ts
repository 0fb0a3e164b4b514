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
    /dist\/part-(semver|tar-stream|dtls|page|history|mqtt|fleet)|NativeModule (http|tls)\b/,
  );
});
