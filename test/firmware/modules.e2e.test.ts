// The manual's thermometer, from its own text: installed by hand, then delivered by an update.
import { readFileSync, renameSync, rmSync } from "node:fs";
import path from "node:path";
import { describe, expect, it } from "vitest";
import { blocks, ROOT } from "../docs/pages.js";
import { eventually } from "../support/agent.js";
import { haveLeshan, registryDdf } from "../support/leshan.js";
import { builtRelease } from "../support/releases.js";
import { writeTree } from "./fixtures.js";
import { fleetOfThisFile } from "./fleet.js";

const THERMOMETER = blocks.find(({ file }) => file === "thermometer.mjs").text;
const [VALUE, FAULTS] = ["/3303/0/5700", "/26245/0/2"];
const SENSOR = "28-0316a279f1ff";

/** As the kernel's w1_therm writes it. */
const scratchpad = (millidegrees, verdict = "YES", bytes = "28 01 4b 46 7f ff 08 10 4c") =>
  `${bytes} : crc=${bytes.slice(-2)} ${verdict}\n${bytes} t=${millidegrees}\n`;

/** Without the registry's file, Rate stands in: IPSO's sensors share their resources. */
function temperatureDdf() {
  const [file = `${ROOT}/objects-ddf/standard/3346-1_1.xml`] = registryDdf(3303);
  return readFileSync(file, "utf8").replaceAll("3346", "3303");
}

describe.skipIf(!haveLeshan()).concurrent("a module", () => {
  const fleet = fleetOfThisFile({ ddf: { "3303.xml": temperatureDdf() } });

  function bus() {
    const folder = writeTree(fleet.agents.folder(), { "w1_bus_master1/uevent": "" });
    const gives = (text: string) => {
      writeTree(folder, { [`${SENSOR}/next`]: text });
      renameSync(`${folder}/${SENSOR}/next`, `${folder}/${SENSOR}/w1_slave`);
    };
    gives(scratchpad(18500));
    return { folder, gives, unplug: () => rmSync(`${folder}/${SENSOR}`, { recursive: true }) };
  }

  const saved = (text: string) =>
    path.join(writeTree(fleet.agents.folder(), { "thermometer.mjs": text }), "thermometer.mjs");
  const packed = (version, text) => fleet.build(version, { flags: ["--module", saved(text)] });
  const reads = (pier, celsius) =>
    eventually(async () => expect(await pier.read(VALUE), pier.agent.output).toBe(celsius));

  it("is read and observed over DTLS, and invents no reading", async () => {
    const { folder, gives, unplug } = bus();
    const thermometer = { path: saved(THERMOMETER), folder, intervalSeconds: 1 };
    const pier = await fleet.unit({ config: { modules: { thermometer } } });
    const leshan = fleet.leshan();
    await reads(pier, 18.5);
    expect(await pier.read("/3303/0")).toEqual({ 5700: 18.5, 5701: "Cel" });
    expect(await leshan.observe(pier.name, VALUE)).toBe(18.5);

    for (const [fault, words] of [
      [() => gives(scratchpad(31000, "NO")), "garbled"],
      [() => gives(scratchpad(85000)), "power-on value"],
      [() => gives(scratchpad(0, "YES", "00 00 00 00 00 00 00 00 00")), "garbled"],
      [unplug, "no DS18B20"],
    ]) {
      fault();
      await eventually(async () =>
        expect(JSON.stringify(await pier.read(FAULTS))).toContain(words),
      );
      await expect(pier.read(VALUE)).rejects.toThrow("5.03");
    }

    gives(scratchpad(-1250));
    const heard = await leshan.events.waitFor("NOTIFICATION", { endpoint: pier.name, path: VALUE });
    expect(heard.value).toBe(-1.25);
    expect(await pier.read("/3/0/11")).toEqual({ 0: 0 });
  });

  it("reaches a unit by an update, and returns when the next one throws at its start", async () => {
    const thermometer = { folder: bus().folder };
    const firmware = { trialSeconds: 20 };
    const pier = await fleet.unit({ firmware, config: { modules: { thermometer } } });
    await expect(pier.read(VALUE)).rejects.toThrow("4.04");
    await pier.push(await packed("2.0.0", THERMOMETER));
    await pier.update();
    await pier.reports("2.0.0", 0, 1);
    await reads(pier, 18.5);

    await pier.push(
      await packed("2.1.0", 'export default { start() { throw Error("no bus"); } };'),
    );
    await pier.update();
    await pier.reports("2.0.0", 0, 8);
    await reads(pier, 18.5);
    expect(pier.agent.output).toContain("its module thermometer does not run: no bus");
  });

  it.each(["0.1.0", "0.2.0"])(
    "is installed by %s, and runs without being named",
    async (release) => {
      const command = path.join(
        fleet.installation(await builtRelease(release)),
        "dist/windstrip.js",
      );
      const pier = await fleet.unit({ command, secure: false, firmware: { trialSeconds: 20 } });
      const text = THERMOMETER.replace("/sys/bus/w1/devices", bus().folder);
      await pier.push(await packed("2.0.0", `import "windstrip/module";\n${text}`));
      await pier.update();
      await pier.reports("2.0.0", 0, 1);
      await reads(pier, 18.5);
    },
  );
});
