import { FirmwareUpdate } from "../../../generated/firmware-update.js";
import type { ExecuteCall, StreamCall } from "../model/handlers.js";
import { implement, type Implementation } from "../model/implement.js";
import type { FirmwareStatus } from "./events.js";
import type { FirmwareHandlers, FirmwareRequest } from "./handlers.js";
import { SCHEMES } from "./package-uri.js";
import { RESULTS, STATES } from "./result.js";

const PUSH_AND_PULL = 2;

/** What the resources set off. Each may throw an OperationError. */
interface Commands {
  status(): FirmwareStatus;
  checkWritable(): void;
  writeUri(request: FirmwareRequest): Promise<void>;
  writePackage(chunks: AsyncIterable<Uint8Array>, call: StreamCall): Promise<void>;
  update(call: ExecuteCall): void;
}

export function firmwareObject(
  commands: Commands,
  handlers: FirmwareHandlers,
): Implementation<typeof FirmwareUpdate> {
  let written: FirmwareRequest | undefined;
  // Empty rather than absent, so that an observation outlives the package.
  const label = (which: "name" | "version") => async () => {
    const hasPackage = ["downloaded", "updating"].includes(commands.status().state);
    return (hasPackage ? await handlers[which]?.() : undefined) ?? "";
  };
  return implement(FirmwareUpdate, {
    read: {
      packageUri: () => commands.status().uri ?? "",
      state: () => STATES.indexOf(commands.status().state),
      updateResult: () => RESULTS.indexOf(commands.status().result),
      pkgName: handlers.name && label("name"),
      pkgVersion: handlers.version && label("version"),
      firmwareUpdateProtocolSupport: () => [...SCHEMES.keys()],
      firmwareUpdateDeliveryMethod: () => PUSH_AND_PULL,
    },
    write: {
      stage({ packageUri }, { shortServerId }) {
        written = { uri: packageUri, shortServerId };
      },
    },
    // Dropping a package cannot be undone, so it waits until the rest of the request has landed.
    participant: {
      begin: () => void (written = undefined),
      validate: () => commands.checkWritable(),
      followUp: () => written && commands.writeUri(written),
    },
    stream: { package: (chunks, call) => commands.writePackage(chunks, call) },
    execute: { update: (call) => commands.update(call) },
  });
}
