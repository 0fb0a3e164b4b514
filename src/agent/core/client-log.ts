import { encryptionOf } from "../../base/index.js";
import type { Logger } from "../../host/index.js";
import type { Client, ClientEvents } from "../../lwm2m/index.js";

const CHANGING: readonly ClientEvents["request"]["operation"][] = [
  "Write",
  "Write-Composite",
  "Write-Attributes",
  "Execute",
  "Create",
  "Delete",
];

/** Puts the client's events into the log. Routine ones are debug lines, and no value is shown. */
export function logClient(client: Client, log: Logger): void {
  client.on("connected", ({ uri, cipherSuite, resumed, connectionId }) => {
    if (!cipherSuite) return;
    const details = [cipherSuite, resumed && "resumed", connectionId && "Connection ID"];
    log[resumed ? "debug" : "info"](
      `${encryptionOf(uri)} with ${uri} (${details.filter(Boolean).join(", ")})`,
    );
  });
  client.on("registered", ({ uri, version, lifetimeSeconds, resumed }) => {
    log.info(
      `${resumed ? "resumed the registration" : "registered"} with ${uri} as ${client.endpoint} (LwM2M ${version}, lifetime ${lifetimeSeconds} s)`,
    );
  });
  client.on("updated", ({ shortServerId }) => log.debug(`updated server ${shortServerId}`));
  client.on("deregistered", ({ shortServerId, confirmed }) => {
    log.info(
      `de-registered from server ${shortServerId}${confirmed ? "" : ", which did not confirm"}`,
    );
  });
  client.on("failure", ({ error, retryInSeconds }) => {
    // The wait is a line of its own, so that the log can fold a failure that repeats.
    log.warn(`${error.message}; will try again`);
    log.debug(`next attempt in ${retryInSeconds.toFixed(1)} s`);
  });
  client.on("disabled", ({ shortServerId, seconds }) => {
    log.info(`server ${shortServerId} is disabled for ${seconds} s`);
  });
  client.on("bootstrap", (event) => {
    if (event.phase === "failed") log.warn(`bootstrap failed: ${event.error.message}`);
    else log.info(`bootstrap ${event.phase} with ${event.uri}`);
  });
  client.on("request", ({ operation, path, code, reason }) => {
    const notable = CHANGING.includes(operation) || (reason !== undefined && code !== "4.04");
    log[notable ? "info" : "debug"](`${operation} ${path}: ${code}${reason ? ` ${reason}` : ""}`);
  });
  client.on("warning", ({ code, message }) => {
    // A Register that worked is no error to show.
    log[code === "plainer-register" ? "info" : "warn"](message);
  });
  client.on("fault", ({ error }) => log.error(error.message));
}
