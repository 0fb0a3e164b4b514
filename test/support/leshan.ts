// A real Leshan for *.e2e.test.ts. It takes seconds to start, so share one within a file.
//
//   describe.skipIf(!haveLeshan())("...", () => {
//     let leshan;
//     beforeAll(async () => { leshan = await startLeshanServer(); });
//     afterAll(() => leshan?.stop());
//
//     // Point a client at leshan.coapUrl, or at leshan.coapsUrl after addPsk or addX509. Then:
//     await leshan.waitForRegistration("pier");
//     await leshan.read("pier", "/3/0", "SENML_CBOR");               // { 0: "Acme", 11: { 0: 0 } }
//     await leshan.write("pier", "/3311/0/5851", 40);                // typed by its definition
//     await leshan.write("pier", "/3311/0", { 5850: true }, { partial: true });
//     await expect(leshan.write("pier", "/3311/0/5851", 101)).rejects.toThrow("4.00");
//     await leshan.observe("pier", "/3346/0/5700");
//     await leshan.events.waitFor("NOTIFICATION", { path: "/3346/0/5700" });
//     await leshan.restart();
//
// Leshan will not encode a value against its own definition of a resource (HTTP 400), so a bad
// Write is one out of range, or `typed(...)` to an object that it has no definition of.
// Leshan counts message IDs on without pause, so a push past 65,536 blocks (32 MiB) reuses them.
// Options (`x509`, `connectionId`, `properties`, `awakeMs`, `ddf`): leshan-settings.ts.
// Operations: leshan-server.ts. Values: leshan-values.ts. Events: leshan-events.ts.
// Credentials, restarts and raw calls: leshan-process.ts. Bootstrap: leshan-bootstrap.ts.
import { LeshanBootstrap } from "./leshan-bootstrap.js";
import type { LeshanOptions } from "./leshan-process.js";
import { LeshanServer } from "./leshan-server.js";
import { haveTools } from "./tools.js";

export { ACL, type LeshanBootstrap } from "./leshan-bootstrap.js";
export { registryDdf } from "./leshan-process.js";
export { Refusal, type Format, type LeshanServer } from "./leshan-server.js";
export { typed } from "./leshan-values.js";

/** Skips loudly without Java and Maven, and fails in CI. */
export const haveLeshan = () => haveTools("java", "mvn");

export const startLeshanServer = (options: LeshanOptions = {}) =>
  new LeshanServer("server", options).start();

export const startLeshanBootstrap = (options: LeshanOptions = {}) =>
  new LeshanBootstrap("bootstrap", options).start();
