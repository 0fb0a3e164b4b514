// What several layers need. It imports nothing of ours.
export * from "./bindings.js";
export * from "./cache-home.js";
export * from "./clock.js";
export * from "./emitter.js";
export * from "./errors.js";
export * from "./files.js";
export { connectOptions, hostOf, type HttpRequest, ProxyError } from "./http-exchange.js";
export { proxyFor, sendHttp } from "./http.js";
export type { MqttConnection, MqttOptions } from "./mqtt.js";
export * from "./serial.js";
export * from "./suggest.js";
export * from "./url-secrets.js";
export * from "./values.js";
export * from "./waits.js";

/** Only a unit that speaks MQTT reads this code. */
export const loadMqtt = (): Promise<typeof import("./mqtt.js")> => import("./mqtt.js");
