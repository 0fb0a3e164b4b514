// A stand-in for each kind of station, on loopback, whose messages can be made larger.
import { EventEmitter, once } from "node:events";
import net, { type AddressInfo } from "node:net";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { vantageConsole } from "../../support/vantage-console.js";
import type { VirtualClock } from "../../support/virtual-clock.js";
import { bindLoopback, LOOPBACK } from "../udp.js";

interface StandIn {
  /** Of the source that reads it. */
  settings: object;
  /** Resolves when the source listens, or has had the answer to its next poll. */
  whenHeard(): Promise<unknown>;
  /** For a station that speaks unasked. */
  send?(): Promise<unknown>;
  close(): void;
}

export interface WeatherStation {
  /** Between two messages or polls, as a rule. */
  periodSeconds: number;
  grows: ("rate" | "size")[];
  open(size: number, clock: VirtualClock): Promise<StandIn>;
}

/** A source does not tell when it has bound its port. */
const whenBound = () => sleep(100);
const times = (count: number, make) => Array.from({ length: count }, (_, n) => make(n));
/** The other figures of a station, among which the wind must be found. */
const others = (count: number) => Object.fromEntries(times(count, (n) => [`sensor${n}`, "12.3"]));

async function listen(server: net.Server) {
  await once(server.listen(0, LOOPBACK), "listening");
  return (server.address() as AddressInfo).port;
}

/** A source closes its connection once it has read the answer. */
async function polled(server: net.Server, settingsAt): Promise<StandIn> {
  const answers = new EventEmitter();
  let unclaimed = 0;
  server.on("connection", (socket) => {
    socket.on("error", () => {}).on("close", () => (unclaimed++, answers.emit("answer")));
  });
  return {
    settings: settingsAt(`${LOOPBACK}:${await listen(server)}`),
    async whenHeard() {
      if (unclaimed === 0) await once(answers, "answer");
      unclaimed--;
    },
    close: () => server.close(),
  };
}

/** In the document, NOW stands for the time. */
function served(document: object, clock: VirtualClock, settingsAt) {
  const json = JSON.stringify(document);
  const server = net.createServer((socket) =>
    socket.once("data", () => {
      const body = json.replaceAll("NOW", new Date(clock.wallMs()).toISOString());
      socket.write(`HTTP/1.1 200 OK\r\nContent-Length: ${body.length}\r\n\r\n${body}`);
    }),
  );
  return polled(server, settingsAt);
}

/** MQTT 3.1.1, 3.3, for a length from 128 to 16,383. */
function publication(topic: string, payload: string) {
  const length = 2 + topic.length + payload.length;
  const head = [0x30, (length & 0x7f) | 0x80, length >> 7, 0, topic.length];
  return Buffer.concat([Buffer.from(head), Buffer.from(topic + payload)]);
}

export const STATIONS: Record<string, WeatherStation> = {
  "Ecowitt, polled": {
    // It is sampled every 5 s, and never more than each second.
    periodSeconds: 5,
    grows: ["size"],
    open(size, clock) {
      const wind = ["0x0B", "0x0C"].map((id) => ({ id, val: "20.71 mph" }));
      const common_list = [...times(30 * size, (n) => ({ id: `${n}`, val: "12.3" })), ...wind];
      return served({ common_list }, clock, (host) => ({ source: "ecowitt", host }));
    },
  },
  "Ecowitt, pushed": {
    periodSeconds: 16,
    grows: ["rate", "size"],
    async open(size) {
      const probe = net.createServer();
      const port = await listen(probe);
      await once(probe.close(), "close");
      const form = `PASSKEY=A&${new URLSearchParams(others(40 * size))}&windspeedmph=20.71`;
      const request = `POST / HTTP/1.1\r\nContent-Length: ${form.length}\r\n\r\n${form}`;
      return {
        settings: { source: "ecowitt", address: `tcp://${LOOPBACK}:${port}` },
        whenHeard: whenBound,
        send() {
          const socket = net.connect(port, LOOPBACK);
          socket.write(request);
          return text(socket);
        },
        close() {},
      };
    },
  },
  Cumulus: {
    periodSeconds: 30,
    grows: ["rate", "size"],
    open(size, clock) {
      const gauges = { ...others(150 * size), wspeed: "18,4", windunit: "kts", timeUTC: "NOW" };
      return served(gauges, clock, (host) => ({ source: "cumulus", url: `http://${host}/` }));
    },
  },
  Holfuy: {
    periodSeconds: 120,
    grows: ["rate", "size"],
    open(size, clock) {
      const wind = { speed: 22, gust: 27, unit: "knots", direction: 315 };
      // The source asks for no station's code, so its own is the last, which has none.
      const measurements = times(3 * size, (n) => ({ stationId: n, dateTime: "NOW", wind }));
      measurements.at(-1).stationId = "";
      return served({ measurements }, clock, (host) => ({
        source: "holfuy",
        url: `http://${host}/`,
      }));
    },
  },
  Tempest: {
    periodSeconds: 3,
    grows: ["rate", "size"],
    async open(size, clock) {
      const [hub, probe] = [await bindLoopback(), await bindLoopback()];
      const { port } = probe.address();
      await once(probe.close(), "close");
      const message = { serial_number: "ST-1", type: "rapid_wind", ...others(6 * size) };
      const datagram = () => JSON.stringify({ ...message, ob: [clock.wallMs() / 1000, 9.3, 200] });
      return {
        settings: { source: "tempest", address: `udp://${LOOPBACK}:${port}` },
        whenHeard: whenBound,
        send: () => new Promise((resolve) => hub.send(datagram(), port, LOOPBACK, resolve)),
        close: () => hub.close(),
      };
    },
  },
  "Davis Vantage": {
    periodSeconds: 10,
    grows: ["rate"],
    open() {
      const server = net.createServer({ noDelay: true }, (socket) => {
        vantageConsole().serve(socket);
        // Awake already, so that the source need not wait on the clock.
        socket.emit("data", Buffer.from("\n"));
      });
      return polled(server, (host) => ({ source: "vantage", address: `tcp://${host}` }));
    },
  },
  "MQTT source": {
    periodSeconds: 2.5,
    grows: ["rate", "size"],
    async open(size, clock) {
      let client: net.Socket;
      const broker = net.createServer({ noDelay: true }, (socket) => {
        client = socket.on("error", () => {});
        socket.on("data", ([type, , ...id]: Buffer) => {
          if (type === 0x10) socket.write(Buffer.from([0x20, 2, 0, 0]));
          if (type !== 0x82) return;
          socket.write(Buffer.from([0x90, 3, id[0], id[1], 0]), () => broker.emit("subscribed"));
        });
      });
      const url = `mqtt://${LOOPBACK}:${await listen(broker)}`;
      const loop = JSON.stringify({ ...others(60 * size), windSpeed_mph: "20.7", dateTime: "NOW" });
      const message = () => publication("weather/loop", loop.replace("NOW", `${clock.wallMs()}`));
      return {
        settings: { source: "mqtt", url, topic: "weather/loop" },
        whenHeard: () => once(broker, "subscribed"),
        send: () => new Promise((resolve) => client.write(message(), resolve)),
        close: () => broker.close(),
      };
    },
  },
};
