// Asks a running agent what it serves.
import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import path from "node:path";
import { Agent } from "../../src/agent/agent.js";
import { loadConfig } from "../../src/agent/settings/file/load.js";
import { systemTimekeeping } from "../../src/agent/world.js";
import { ignore } from "../../src/base/index.js";
import { Log } from "../../src/host/index.js";
import { requireWritable } from "../../src/lwm2m/model/changes/edits.js";
import { isSupported } from "../../src/lwm2m/model/read.js";
import { openViewpoint, View } from "../../src/lwm2m/model/view.js";
import { VirtualClock } from "../../src/lwm2m/testing/virtual-clock.js";
import { WireServer } from "../../src/lwm2m/testing/wire-server.js";

/** For each object, what a server may do with each resource: "R", "W", "RW" or "E". */
export type Served = Map<number, Map<number, string>>;

/** With all that is optional, so that no resource is missed. */
const FILE = {
  lwm2m: {
    endpoint: "unit",
    version: "1.2",
    servers: [{ uri: "coap://one.test" }, { uri: "coap://two.test" }],
  },
  wind: { source: "simulated" },
  firmware: { objectVersion: "1.1" },
  stateDir: "state",
};

function isWritable(view: View, at: readonly number[]): boolean {
  try {
    requireWritable(view, view.instance(at), at);
    return true;
  } catch {
    return false;
  }
}

function accessIn(view: View): Served {
  const served: Served = new Map();
  // Management servers have no access to object 0.
  for (const { id } of view.objects().filter(({ id }) => id !== 0)) {
    const access = new Map<number, string>();
    for (const resource of view.resources(id).values()) {
      const instances = [...view.model.instances(id).values()];
      const having = instances.filter((instance) => isSupported(instance, resource));
      if (having.length === 0) continue;
      const takesWrite = having.some(
        (each) =>
          each.handlers.stream?.[resource.key] ?? isWritable(view, [id, each.id, resource.id]),
      );
      access.set(
        resource.id,
        takesWrite ? resource.operations : resource.operations.replace("W", ""),
      );
    }
    served.set(id, access);
  }
  return served;
}

export async function askAgent(): Promise<Served> {
  const folder = await mkdtemp(path.join(tmpdir(), "windstrip-objects-"));
  const file = path.join(folder, "config.json");
  await writeFile(file, JSON.stringify(FILE));
  const clock = new VirtualClock();
  const agent = new Agent(loadConfig({ file, env: {} }), {
    clock,
    random: Math.random,
    log: new Log({ clock, sink: ignore }),
    time: systemTimekeeping(clock),
    virtualDriver: { open: ignore, write: ignore, close: ignore },
    transport: () => new WireServer(clock).transport(),
    restart: ignore,
    giveUp: ignore,
  });
  try {
    await agent.start();
    await clock.advance(1000);
    const asServer = { ...openViewpoint(false, () => "1.2"), shortServerId: 1 };
    return accessIn(new View(agent.client.context.model, asServer));
  } finally {
    await agent.stop();
    await rm(folder, { recursive: true });
  }
}
