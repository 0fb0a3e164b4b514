import { createHash } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { expect, onTestFinished, test } from "vitest";
import { runCommand } from "../../src/host/index.js";
import { haveTools } from "../support/tools.js";
import { monitored, ON_WIFI } from "./link-support.js";
import { patiently } from "./support.js";

const CELLULAR = {
  linkQuality: 58,
  cellOperator: "Sea Net",
  cellIdentifier: "230,03,BC7A,12D687",
  cellType: 6,
  apn: "iot,user,secret",
  dataSent: 10,
  dataReceived: 20,
};
const md5 = (...parts) => createHash("md5").update(parts.join(":")).digest("hex");

async function startHub(cellular = CELLULAR as object) {
  const hub = {
    url: "",
    logins: [],
    challenge: 'Digest realm="HUB-1", qop="auth", nonce="n0nce", opaque="0paque"',
    reply: ((response) => response.end(JSON.stringify({ cellular }))) as (response, route?) => void,
  };
  const server = createServer((request, response) => {
    const login = request.headers.authorization ?? "";
    hub.logins.push(login);
    const field = (name) => new RegExp(`\\b${name}="?([^",]+)`).exec(login)?.[1];
    const expected = md5(
      md5("admin", "HUB-1", "tide"),
      "n0nce",
      field("nc"),
      field("cnonce"),
      "auth",
      md5("GET", request.url),
    );
    if (field("response") === expected && field("opaque") === "0paque")
      return hub.reply(response, request.url);
    response.writeHead(401, { "www-authenticate": hub.challenge }).end();
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => server.close().closeAllConnections());
  hub.url = `http://127.0.0.1:${server.address().port}`;
  return hub;
}

const watch = ({ url }, login = { user: "admin", password: "tide" } as object) =>
  monitored(ON_WIFI, { settings: { source: "yoctohub", url, ...login } });

test.skipIf(!haveTools("curl"))("the stand-in's Digest login is the one curl speaks", async () => {
  const { url } = await startHub();
  const { stdout } = await runCommand([
    "curl",
    "-sf",
    "--noproxy",
    "*",
    "--digest",
    "-u",
    "admin:tide",
    `${url}/api.json`,
  ]);
  expect(JSON.parse(stdout).cellular).toEqual(CELLULAR);
});

test("the hub's facts, with nothing of the Wi-Fi passing for the modem's", async () => {
  const { monitor } = await watch(await startHub());
  expect(monitor.current()).toStrictEqual({
    interfaceName: "wlan0",
    addresses: ["192.168.1.7"],
    routers: ["192.168.1.1"],
    bearer: "lte-m",
    availableBearers: ["lte-m", "wifi"],
    qualityPercent: 58,
    operator: "Sea Net",
    mcc: 230,
    mnc: 3,
    lac: 0xbc7a,
    cellId: 1234567,
    apn: "iot",
    sentBytes: 10,
    receivedBytes: 20,
  });
});

test("a cell of unknown radix and an impossible quality are absent", async () => {
  const hub = await startHub({
    cellType: "NB_IOT",
    cellIdentifier: "230-03-1234-5678",
    linkQuality: -1,
  });
  const { bearer, mcc, cellId, qualityPercent } = (await watch(hub)).monitor.current();
  expect([bearer, mcc, cellId, qualityPercent]).toEqual(["nb-iot", 230, undefined, undefined]);
});

test.each(["", "/bySerial/YHUBGSM5-1A2B3C", "/bySerial/YHUBGSM5-1A2B3C/api.json"])(
  "a hub behind VirtualHub is found from %j",
  async (route) => {
    const yellowPages = { Cellular: [{ hardwareId: "YHUBGSM5-1A2B3C.cellular", index: 0 }] };
    const pages = {
      "/api.json": { module: { productName: "VirtualHub" }, services: { yellowPages } },
      "/bySerial/YHUBGSM5-1A2B3C/api.json": { cellular: CELLULAR },
    };
    const hub = await startHub();
    hub.reply = (response, url) => response.end(JSON.stringify(pages[url]));
    const { monitor, errors } = await watch({ url: hub.url + route });
    expect([monitor.current().operator, errors]).toEqual(["Sea Net", []]);
  },
);

test("a login in the URL goes out as Digest only", async () => {
  const hub = await startHub();
  const { monitor } = await watch({ url: hub.url.replace("//", "//admin:tide@") }, {});
  expect(monitor.current().bearer).toBe("lte-m");
  expect(hub.logins).toEqual(["", expect.stringMatching(/^Digest /)]);
});

test.each([
  [{}, "asks for a login"],
  [{ password: "wrong" }, "refused the link's user and password"],
  [{ password: "a:b" }, "with a colon"],
])("the login %j is explained", async (login, message) => {
  expect((await watch(await startHub(), login)).errors).toEqual([expect.stringContaining(message)]);
});

test.each([
  ["no cellular function", (response) => response.end("<html>")],
  ["status 302", (response) => response.writeHead(302, { location: "/other" }).end()],
  ["is over", (response) => response.end(" ".repeat(1e6))],
  ["hang up", (response) => response.destroy()],
])("a bad reply is explained: %s", async (message, reply) => {
  const { errors } = await watch(Object.assign(await startHub(), { reply }));
  expect(errors).toEqual([expect.stringContaining(message)]);
});

test("neither a long challenge nor a long URL holds up the process", async () => {
  const hub = Object.assign(await startHub(), { challenge: `Digest ${"a".repeat(6000)}` });
  expect((await watch(hub)).errors).toEqual([expect.stringContaining("challenge is over")]);
  // In square time, this would take many minutes.
  const url = `${hub.url}${"/".repeat(1_000_000)}x`;
  expect((await watch({ url })).errors).toEqual([expect.stringContaining("YoctoHub at")]);
});

test("a silent hub holds up neither a read nor a stop, and its facts go stale", async () => {
  const hub = await startHub();
  const { monitor, clock, errors } = await watch(hub);
  hub.reply = () => undefined;
  await clock.advance(60_000);
  await expect.poll(() => hub.logins, patiently).toHaveLength(4);
  const refresh = monitor.refresh();
  expect(monitor.current().bearer).toBe("lte-m");
  await clock.advance(120_000);
  expect(monitor.current().bearer).toBeUndefined();
  monitor.stop();
  await refresh;
  expect([errors, clock.pendingTimers]).toEqual([[], 0]);
});
