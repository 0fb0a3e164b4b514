// The clients that are measured, and how one is started.
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import path from "node:path";
import { Child, newFolder, within } from "./processes.js";
import { Station } from "./station.js";
import { LOOPBACK } from "./udp.js";

export const commandIn = (checkout: string) => path.resolve(checkout, "dist/windstrip.cjs");
export const COMMAND = commandIn(path.join(import.meta.dirname, "../.."));
export const PSK = { identity: "bench", key: "000102030405060708090a0b0c0d0e0f" };

export const clientFile = (name: string) => path.join(import.meta.dirname, "clients", name);

/** Where the server is, and a folder that the client may keep things in. */
type CommandLine = (place: { uri: string; port: number; folder: string }) => string[];

export interface Contender {
  name: string;
  plain?: CommandLine;
  secure?: CommandLine;
}

export const floor: Contender = {
  name: "floor",
  plain: ({ port }) => [process.execPath, clientFile("floor.cjs"), String(port)],
};

export const nodeCoap: Contender = {
  name: "client on the coap package",
  plain: ({ port }) => [process.execPath, clientFile("node-coap.cjs"), String(port)],
};

/** The built command, or another build's, with `config` as its file. */
export function agent(config = {}, nodeOptions: string[] = [], build = COMMAND): Contender {
  const command = (security: object): CommandLine => {
    return ({ uri, folder }) => {
      const file = path.join(folder, "config.json");
      const lwm2m = { endpoint: "bench", server: uri, ...security };
      writeFileSync(file, JSON.stringify({ ...config, lwm2m, stateDir: "state" }));
      return [process.execPath, ...nodeOptions, build, "run", "--config", file];
    };
  };
  return { name: "windstrip", plain: command({}), secure: command({ psk: PSK }) };
}

/** A shell command with placeholders. One that takes `{key}` is run over DTLS. */
export function peer(template: string): Contender {
  const command: CommandLine = (place) => {
    const values = { ...place, ...PSK, host: LOOPBACK, endpoint: "bench" };
    const line = template.replace(/\{(\w+)\}/g, (whole, name) => values[name] ?? whole);
    // The client takes the shell's place, so that it is the process that is measured.
    return ["sh", "-c", `cd "$0" && exec ${line}`, process.cwd()];
  };
  const name = `peer ${path.basename(template.split(" ")[0])}`;
  return { name, [template.includes("{key}") ? "secure" : "plain"]: command };
}

/** Each contender over each link that it has. */
export const overEachLink = (contenders: Contender[]) =>
  [false, true].flatMap((secure) =>
    contenders
      .filter((contender) => contender[secure ? "secure" : "plain"])
      .map((contender) => ({
        contender,
        secure,
        name: contender.name + (secure ? ", DTLS" : ""),
      })),
  );

export type Running = Awaited<ReturnType<typeof launch>>;

/** Starts a client with a station of its own, and resolves once it has registered. */
export async function launch(
  contender: Contender,
  { secure = false, folder = newFolder(), env = {} } = {},
) {
  const station = await new Station().start(secure ? PSK : undefined);
  const { server, uri, port } = station;
  const argv = contender[secure ? "secure" : "plain"]({ uri, port, folder });
  const registered = once(server, "register");
  const beganMs = performance.now();
  // A cache of its own, so that no figure depends on an earlier run.
  const caches = { XDG_CACHE_HOME: folder, TMPDIR: folder };
  const child = new Child(argv, { cwd: folder, env: { ...caches, ...env } });
  await within(60, `${contender.name}'s Register`, Promise.race([registered, child.died]));
  const startMs = performance.now() - beganMs;
  return { station, server, child, startMs, stop: () => child.stop().then(() => station.stop()) };
}
