// npm run bench. docs/performance.md gives the method.
import { existsSync, readFileSync } from "node:fs";
import os from "node:os";
import { parseArgs } from "node:util";
import { haveTools } from "../support/tools.js";
import { agent, COMMAND, commandIn, floor, nodeCoap, peer } from "./contenders.js";
import { formatFigure } from "./figures.js";
import { leshanClient } from "./leshan-client.js";
import { within } from "./processes.js";

const ROW_LIMIT_SECONDS = 600;

const ROWS = {
  read: "Read round trip",
  "read-tls": "Read round trip over TLS",
  start: "Process start to Register",
  idle: "Idle memory and CPU, registered",
  requests: "Memory after many requests",
  frame: "Write to changed frame, 99th percentile",
  firmware: "Firmware downloads",
  data: "One reading a minute, over DTLS with Connection ID, and over TLS",
  resume: "From a power cut until ten observations run again, over DTLS with Leshan",
  fleet: "Library clients in one process, registered to Leshan over DTLS",
  scale: "Ten times the LEDs, segments, instances and observations",
  sources: "Each wind source at ten times its rate or size",
  outputs: "DDP and MQTT at ten times the size and rate",
  beside: "This build beside another",
};

const USAGE = `npm run bench -- [--only ROW,...] [--quick] [--beside FOLDER] [--peer COMMAND]...
  ROW      ${Object.keys(ROWS).join(", ")}
  FOLDER   another checkout, built, for the row "beside"
  COMMAND  another client, with {uri} or {host} and {port}, and perhaps {endpoint} and {folder};
           with {identity} and {key} (hex) it is run over DTLS`;

function refuse(reason: string): never {
  console.error(`${reason}\n\n${USAGE}`);
  process.exit(2);
}

function readOptions() {
  const many = { type: "string", multiple: true } as const;
  try {
    const options = {
      only: many,
      peer: many,
      beside: { type: "string" },
      quick: { type: "boolean" },
    } as const;
    return parseArgs({ options }).values;
  } catch (error) {
    refuse(error.message);
  }
}

const { only, quick = false, peer: peers = [], beside: other } = readOptions();
const beside = other && commandIn(other);
const rows =
  only?.flatMap((list) => list.split(",")) ??
  Object.keys(ROWS).filter((row) => beside || row !== "beside");
for (const row of rows) if (!Object.hasOwn(ROWS, row)) refuse(`There is no row "${row}".`);
for (const command of peers) {
  if (!/\{(uri|port)\}/.test(command)) refuse(`--peer needs {uri} or {port}: ${command}`);
}
if (process.platform !== "linux") refuse("The benchmark reads /proc, so it needs Linux.");
if (!existsSync(COMMAND)) refuse('There is no build: run "npm run build".');
if (rows.includes("beside") && !existsSync(beside ?? ""))
  refuse("--beside needs a built checkout.");
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit(1));

async function gatherContenders() {
  const hasJava = haveTools("java", ...(process.env.LESHAN_CLIENT_JAR ? [] : ["mvn"]));
  const leshan = hasJava ? [await leshanClient()] : [];
  return [floor, agent(), nodeCoap, ...leshan, ...peers.map(peer)];
}

let contenders;
const run = { quick, beside, contenders: () => (contenders ??= gatherContenders()) };
const cpus = os.cpus();
const load = () => `load average ${os.loadavg()[0].toFixed(1)}`;
console.log(`Node ${process.version}, ${cpus.length} × ${cpus[0].model} (${os.arch()}), ${load()}`);
if (quick) console.log("A quick run: too short for its figures to mean anything.");

/** Ticks in which the cores worked, and in which a hypervisor kept them waiting. */
function ticks() {
  const [user, nice, system, , , irq, softirq, stolen] = readFileSync("/proc/stat", "utf8")
    .match(/\d+/g)
    .map(Number);
  return { busy: user + nice + system + irq + softirq, stolen };
}

const before = ticks();
const tally = { hit: 0, missed: 0, failed: 0 };
for (const row of rows) {
  console.log(`\n${ROWS[row]} (${row})`);
  try {
    const { measure } = await import(`./rows/${row}.js`);
    for (const figure of await within(ROW_LIMIT_SECONDS, "the row", measure(run))) {
      console.log(formatFigure(figure));
      if (figure.target) tally[figure.hit ? "hit" : "missed"]++;
    }
  } catch (error) {
    console.log(`  not measured: ${error.message}`);
    tally.failed++;
  }
}
const unmeasured = tally.failed > 0 ? `, ${tally.failed} rows not measured` : "";
const seconds = Math.round(performance.now() / 1000);
const [busy, stolen] = ["busy", "stolen"].map((kind) => ticks()[kind] - before[kind]);
console.log(
  `\nThe hypervisor withheld ${Math.round((100 * stolen) / (busy + stolen))}% of the time that the cores wanted.`,
);
console.log(`${tally.hit} hit, ${tally.missed} missed${unmeasured}; ${seconds} s, ${load()}`);
process.exit(tally.failed > 0 ? 1 : 0);
