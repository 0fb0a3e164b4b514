import { FirmwareUpdateV1_1 } from "../../../generated/firmware-update-v1-1.js";
import { FirmwareUpdate } from "../../../generated/firmware-update.js";
import type { Call, ExecuteCall, Participant, StreamCall } from "../model/handlers.js";
import { implement, type Implementation } from "../model/implement.js";
import type { FirmwareStatus } from "./events.js";
import type { FirmwareHandlers, FirmwareRequest } from "./handlers.js";
import { SCHEMES, trimUri } from "./pull/package-uri.js";
import { RESULTS, STATES } from "./result.js";
import { SEVERITIES, type Terms } from "./terms.js";

const PUSH_AND_PULL = 2;

/** What the resources set off. Each may throw an OperationError. */
interface Commands {
  status(): FirmwareStatus;
  checkWritable(): void;
  writeUri(request: FirmwareRequest): Promise<void>;
  writePackage(chunks: AsyncIterable<Uint8Array>, call: StreamCall): Promise<void>;
  update(call: ExecuteCall): void;
  cancel(): Promise<void>;
}

/** Dropping a package cannot be undone, so it waits until the rest of the request has landed. */
class UriWrites implements Participant {
  #staged: FirmwareRequest | undefined;
  /** The next transaction may begin before this one's follow-up. */
  readonly #landed: (FirmwareRequest | undefined)[] = [];

  constructor(private readonly commands: Commands) {}

  begin(): void {
    this.#staged = undefined;
  }

  stage(uri: string, { shortServerId }: Call): void {
    this.commands.checkWritable();
    this.#staged = { uri: trimUri(uri), shortServerId };
  }

  finish(): void {
    this.#landed.push(this.#staged);
  }

  async followUp(): Promise<void> {
    const request = this.#landed.shift();
    if (request) await this.commands.writeUri(request);
  }
}

/** Object 5 in version 1.0 or, with `terms`, 1.1. */
export function firmwareObject(
  commands: Commands,
  handlers: FirmwareHandlers,
  terms: Terms | undefined,
): Implementation {
  const participant = new UriWrites(commands);
  // Empty rather than absent, so that an observation outlives the package.
  const label = (which: "name" | "version") => async () => {
    const hasPackage = ["downloaded", "updating"].includes(commands.status().state);
    return (hasPackage ? await handlers[which]?.() : undefined) ?? "";
  };
  const read = {
    packageUri: () => commands.status().uri ?? "",
    state: () => STATES.indexOf(commands.status().state),
    updateResult: () => RESULTS.indexOf(commands.status().result),
    pkgName: handlers.name && label("name"),
    pkgVersion: handlers.version && label("version"),
    firmwareUpdateProtocolSupport: () => [...SCHEMES.keys()],
    firmwareUpdateDeliveryMethod: () => PUSH_AND_PULL,
  };
  const stream = {
    package: (chunks: AsyncIterable<Uint8Array>, call: StreamCall) =>
      commands.writePackage(chunks, call),
  };
  const update = (call: ExecuteCall): void => commands.update(call);
  if (!terms) {
    return implement(FirmwareUpdate, {
      read,
      write: { stage: ({ packageUri }, call) => participant.stage(packageUri, call) },
      participant,
      stream,
      execute: { update },
    });
  }
  return implement(FirmwareUpdateV1_1, {
    read: {
      ...read,
      severity: () => SEVERITIES.indexOf(terms.current.severity),
      lastStateChangeTime: () => terms.stateChanged,
      maximumDeferPeriod: () => terms.current.maxDeferSeconds,
    },
    write: {
      stage({ packageUri }, change) {
        if (change.written.has("packageUri")) participant.stage(packageUri, change);
      },
      commit({ severity, maximumDeferPeriod }, { written }) {
        if (!written.has("severity") && !written.has("maximumDeferPeriod")) return;
        const maxDeferSeconds = Math.min(Number(maximumDeferPeriod), Number.MAX_SAFE_INTEGER);
        return terms.write({ severity: SEVERITIES[severity], maxDeferSeconds });
      },
    },
    participant,
    stream,
    execute: { update, cancel: () => commands.cancel() },
  });
}
