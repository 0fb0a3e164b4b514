import path from "node:path";
import { omitUndefined } from "../../base/index.js";
import type { StateFile } from "../../host/index.js";
import { Client, FileCredentialStore, MemoryCredentialStore } from "../../lwm2m/index.js";
import type { SettingsStore } from "../settings/store.js";
import { isTrusted } from "../unit/time.js";
import type { World } from "../world.js";
import { CopiedCredentialStore } from "./accounts/copied-credentials.js";
import { logClient } from "./client-log.js";
import { LONGEST_SILENCE_SECONDS } from "./health-watch.js";
import { rebootsOf } from "./reboot.js";

/** @param machine With its own clock, so that no time that a server writes can lock out a certificate. */
export function createClient(
  settings: SettingsStore,
  storage: StateFile,
  machine: World,
  version: string,
): Client {
  const { lwm2m, stateDir } = settings.config;
  const { clock, time, random, transport, tcpTransport, log } = machine;
  const client = new Client({
    ...omitUndefined({ ...lwm2m, history: undefined }),
    storage,
    // Without the state that names them, the client would clear the stored keys away as unused.
    credentials: storage.isClosed
      ? new MemoryCredentialStore()
      : new CopiedCredentialStore(stateDir, log.part("state")),
    resume: lwm2m.resume &&
      !storage.isClosed && {
        tag: `${version} ${rebootsOf(storage)}`,
        credentials: new FileCredentialStore(path.join(stateDir, "session")),
      },
    longest: { silenceSeconds: LONGEST_SILENCE_SECONDS },
    isClockSet: () => isTrusted(time.clockState()),
    clock,
    random,
    transport,
    tcpTransport,
  });
  logClient(client, log.part("lwm2m"));
  settings.onChange(() => {
    const { keepAliveSeconds } = settings.config.lwm2m;
    if (client.keepAliveSeconds !== keepAliveSeconds) client.keepAliveSeconds = keepAliveSeconds;
  });
  return client;
}
