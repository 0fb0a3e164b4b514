import { spawn } from "node:child_process";
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { get } from "node:http";
import path from "node:path";
import { generate, parse } from "coap-packet";
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from "vitest";
import { haveLeshan, startLeshanBootstrap, startLeshanServer } from "../support/leshan.js";

const root = path.resolve(import.meta.dirname, "../..");

async function register(port: number, endpoint: string) {
  const socket = createSocket("udp4").bind(0, "127.0.0.1");
  onTestFinished(() => void socket.close());
  const option = (name, value) => ({ name, value: Buffer.from(value) });
  const options = [
    option("Uri-Path", "rd"),
    option("Uri-Query", `ep=${endpoint}`),
    option("Uri-Query", "lwm2m=1.1"),
  ];
  const payload = Buffer.from("</3/0>,</3311/0>,</26241/0>");
  socket.send(generate({ code: "POST", confirmable: true, options, payload }), port, "127.0.0.1");
  const [reply] = await once(socket, "message");
  return parse(reply).code;
}

async function statusOf(url: string, headers = {}) {
  const [response] = await once(get(url, { headers, agent: false }), "response");
  return response.resume().statusCode;
}

describe.skipIf(!haveLeshan())("a running Leshan", () => {
  let leshan;
  beforeAll(async () => {
    leshan = await startLeshanServer();
  });
  afterAll(() => leshan?.stop());

  it("registers a client, and knows core, IPSO and custom objects", async () => {
    expect(await register(leshan.ports.coap, "pier")).toBe("2.01");
    await leshan.events.waitFor("REGISTRATION", { endpoint: "pier" });
    expect((await leshan.objectSpecs("pier")).map((object) => object.id)).toEqual([3, 3311, 26241]);
  });

  it("accepts every definition it is given", () => {
    expect(leshan.output()).not.toMatch(/DDF/i);
  });

  it("answers, but not to another site", async ({ skip }) => {
    skip(leshan.official, "Leshan's own demo makes no such checks");
    const url = `${leshan.webUrl}/api/clients`;
    expect(await statusOf(url)).toBe(200);
    expect(await statusOf(url, { Host: "other.test" })).toBe(403);
    expect(await statusOf(url, { Origin: "http://other.test" })).toBe(403);
  });

  it("names a port that is taken", async () => {
    await expect(startLeshanServer({ ports: { coap: leshan.ports.coap } })).rejects.toMatchObject({
      code: "port-in-use",
      message: expect.stringContaining(String(leshan.ports.coap)),
    });
  });

  it("passes on why it could not start", async () => {
    const x509 = { certificateFile: "absent.pem", keyFile: "absent.der" };
    await expect(startLeshanServer({ x509 })).rejects.toMatchObject({
      code: "start-failed",
      message: expect.stringContaining("absent."),
    });
  });

  it("stops, and starts again on the same ports with its keys but no clients", async () => {
    const { ports } = leshan;
    await leshan.addPsk("secured", "identity", "00112233");
    await leshan.stop();
    await expect(leshan.clients()).rejects.toThrow("ECONNREFUSED");

    await leshan.start();
    expect(leshan.ports).toEqual(ports);
    expect(await leshan.clients()).toEqual([]);
    expect(await register(ports.coap, "secured")).toBe("4.03");
  });

  it("ends when its parent is killed", async () => {
    const script = `
      const { startLeshan } = await import("./src/cli/leshan/index.ts");
      const { obtainTestLeshan } = await import("./test/support/leshan-launcher.ts");
      const program = await obtainTestLeshan("server");
      console.log((await startLeshan({ program })).webUrl);`;
    const parent = spawn(process.execPath, ["--import=tsx", "--input-type=module", "-e", script], {
      cwd: root,
      stdio: ["ignore", "pipe", "inherit"],
    });
    onTestFinished(() => void parent.kill("SIGKILL"));
    const url = `${String(await once(parent.stdout, "data")).trim()}/api/clients`;
    expect(await statusOf(url)).toBe(200);

    parent.kill("SIGKILL");
    await vi.waitFor(() => expect(statusOf(url)).rejects.toThrow("ECONNREFUSED"), 30_000);
  });

  it("runs as a bootstrap server that checks what it is given", { timeout: 300_000 }, async () => {
    const bootstrap = await startLeshanBootstrap();
    onTestFinished(() => bootstrap.stop());
    await bootstrap.provision("pier", { servers: [{ shortId: 1, uri: leshan.coapUrl }] });
    expect(await bootstrap.json("GET", "/api/bootstrap")).toMatchObject({
      pier: { security: { 1: { uri: leshan.coapUrl } } },
    });
    await expect(bootstrap.configure("pier", { servers: { 0: { shortId: 9 } } })).rejects.toThrow(
      "HTTP 400",
    );
  });
});
