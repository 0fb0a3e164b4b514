import { once } from "node:events";
import { Decoder } from "cbor-x";
import { decodeMessage } from "../../support/coap-messages.js";
import { startLeshanServer } from "../../support/leshan.js";
import { seededRandom } from "../../support/seeded.js";
import { sentValues, VirtualAgent } from "../../support/virtual-agent.js";
import { VirtualClock } from "../../support/virtual-clock.js";
import { atMost, type Run } from "../figures.js";
import { dtlsLink, measureDtls, tlsLink } from "../metered-links.js";
import { within } from "../processes.js";

const KNOTS_PER_KMH = 0.5399568035;
const PATHS = ["/3346/0/5700", "/3346/1/5700", "/3332/0/5705"];
const [SENML_JSON, SENML_CBOR, LWM2M_CBOR] = [110, 112, 11544];
const HOUR = { lifetimeSeconds: 3600 };

interface Plan {
  quantities: number;
  lifetimeSeconds?: number;
  batched?: boolean;
  /** The format of one observation of all quantities. Otherwise each has its own. */
  composite?: number;
  overTls?: boolean;
  limitMB?: number;
}

const PLANS: Record<string, Plan> = {
  "wind, notified, default lifetime": { quantities: 1, limitMB: 4.5 },
  "wind, notified, lifetime 1 h": { quantities: 1, ...HOUR, limitMB: 4.5 },
  "wind, hourly batches, default lifetime": { quantities: 1, batched: true, limitMB: 2 },
  "wind, hourly batches, lifetime 1 h": { quantities: 1, batched: true, ...HOUR, limitMB: 2 },
  "three values, notified, default lifetime": { quantities: 3 },
  "three values, notified, lifetime 1 h": { quantities: 3, ...HOUR },
  "three values, hourly batches, default lifetime": { quantities: 3, batched: true },
  "three values, hourly batches, lifetime 1 h": { quantities: 3, batched: true, ...HOUR },
  "three values, composite, lifetime 1 h": {
    quantities: 3,
    composite: SENML_CBOR,
    ...HOUR,
    limitMB: 7.5,
  },
  "the same in LwM2M CBOR": { quantities: 3, composite: LWM2M_CBOR, ...HOUR, limitMB: 6.5 },
  "TLS: wind, notified, lifetime 1 h": { quantities: 1, ...HOUR, overTls: true },
  "TLS: three values, composite, lifetime 1 h": {
    quantities: 3,
    composite: SENML_CBOR,
    ...HOUR,
    overTls: true,
  },
};

/** Tenths of km/h, which in knots take all 8 bytes of a double. Each differs from the last. */
function* readings(quantities: number) {
  const random = seededRandom(8);
  for (let minute = 0; ; minute++) {
    const draw = (range) => 2 * Math.floor((random() * range) / 2) + (minute % 2);
    const knots = ((200 + draw(300)) / 10) * KNOTS_PER_KMH;
    const gustKnots = ((500 + draw(200)) / 10) * KNOTS_PER_KMH;
    yield quantities === 1 ? { knots } : { knots, gustKnots, directionDegrees: draw(360) };
  }
}

const cbor = new Decoder({ mapsAsObjects: false });
const leavesOf = (item) => (item instanceof Map ? [...item.values()].flatMap(leavesOf) : [item]);

function countValues({ contentFormat, payload }) {
  if (contentFormat === SENML_CBOR) return sentValues(payload).length;
  return contentFormat === LWM2M_CBOR ? leavesOf(cbor.decode(payload)).length : 1;
}

/** Resolves with the first replies. */
async function observe(server, { quantities, composite }: Plan) {
  const paths = PATHS.slice(0, quantities);
  if (!composite) return Promise.all(paths.map((path) => server.observe(path)));
  const payload = JSON.stringify(paths.map((n) => ({ n })));
  const formats = { contentFormat: SENML_JSON, accept: composite };
  return [await server.request({ code: "FETCH", observe: 0, ...formats, payload })];
}

/** The agent's own source on virtual time, with every value counted on arrival. */
async function simulate(plan: Plan, minutes: number, dtlsCost) {
  const { quantities, lifetimeSeconds, batched = false, composite, overTls } = plan;
  const solid = { colour: "#000000", action: "solid" };
  const rig = new VirtualAgent({
    lwm2m: {
      version: composite === LWM2M_CBOR ? "1.2" : "1.1",
      lifetimeSeconds,
      history: { enabled: batched, batchSeconds: 3600 },
    },
    // Each blink would be a timer.
    display: {
      segments: [{ windMin: 0, firstLed: 0, lastLed: 15, ...solid }],
      states: { blank: solid, noConnection: solid },
    },
  });
  rig.recording = rig.driver.recording = false;
  const link = overTls ? await tlsLink(rig) : dtlsLink(rig, dtlsCost);
  const { server } = link;
  let [values, updates] = [0, 0];
  const count = (message) => (values += countValues(message));
  server
    .on("update", () => updates++)
    .on("notification", count)
    .on("send", count);

  const registered = once(server, "register");
  await rig.start();
  await within(60, "Register", registered);
  const wind = readings(quantities);
  // While all is well nothing goes to disk, so the rig's slow wait for the disk is left out.
  const advance = (ms: number) => VirtualClock.prototype.advance.call(rig.clock, ms);
  for (let minute = 0; minute < minutes; minute++) {
    rig.source.give(wind.next().value);
    if (minute === 0 && !batched) {
      await rig.advance();
      for (const reply of await observe(server, plan)) count(decodeMessage(reply, 0));
    } else if (overTls) {
      // Virtual time would outrun a real socket.
      await within(60, "a notification", Promise.all([once(server, "notification"), advance(0)]));
    }
    await advance(60_000);
  }
  const result = { megabytes: link.bytes / 1e6, updates };
  await rig.close();
  await link.close?.();
  // A composite notification holds every quantity, so this also shows that a reading made only one.
  if (values !== minutes * quantities) {
    throw new Error(`${values} values arrived, of ${minutes * quantities} that were read`);
  }
  return result;
}

export async function measure({ quick }: Run) {
  const [minutes, span] = quick ? [120, "2 hours"] : [31 * 24 * 60, "31 days"];
  const leshan = await startLeshanServer();
  const cost = await measureDtls(leshan).finally(() => leshan.stop());
  const figures = [
    {
      name: "DTLS with Leshan: handshake; record up, down",
      value: `${cost.handshake} bytes; +${cost.up}, +${cost.down}`,
    },
  ];
  for (const [name, plan] of Object.entries(PLANS)) {
    const { megabytes, updates } = await simulate(plan, minutes, cost);
    figures.push({
      name,
      value: `${megabytes.toFixed(2)} MB in ${span}, ${updates} Updates`,
      ...atMost(megabytes, plan.limitMB, " MB"),
    });
  }
  return figures;
}
