// A unit's life on a live systemd, by the manual's commands. GUEST=trixie-arm64 picks a guest.
import fs from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, beforeAll, describe, expect, onTestFailed, test } from "vitest";
import { builtRelease } from "../support/releases.js";
import { type LeshanServer, startLeshanServer } from "../support/leshan.js";
import { debianGuest } from "./debian.js";
import type { Guest } from "./guest.js";
import { host } from "./host.js";
import { CELL_ID, RSRP_DBM } from "./modem.js";
import {
  COLOUR,
  DIMMER,
  eventually,
  KEY,
  operatorOf,
  ROOT,
  SERVER_FLAGS,
  WIND,
} from "./operator.js";
import { buildPackage, releasedPackage } from "./packages.js";
import { I2C_CHIP, LEDS, MODEM, SPI_BUS } from "./stand-ins.js";

const GUESTS = process.env.GUEST?.split(",") ?? [
  "trixie-amd64",
  "bookworm-amd64",
  "bookworm-arm64",
];

/** The first command of a page of the manual that begins so. */
function fromManual(page: string, beginning: string) {
  const lines = fs.readFileSync(`${ROOT}/docs/${page}`, "utf8").split("\n");
  const line = lines.find((each) => each.startsWith(beginning));
  if (!line) throw new Error(`docs/${page} has no command "${beginning}"`);
  return line.replace(/\s+#.*/, "");
}

describe.each(GUESTS)("on %s", (name) => {
  const [architecture, suite = "bookworm"] = name.split("-").reverse();
  const folder = fs.mkdtempSync(path.join(tmpdir(), "guest-"));
  const files = `${folder}/files`;
  let leshan: LeshanServer;
  let guest: Guest;
  let leds: string[];

  const operator = operatorOf(() => leshan, folder);
  const { read, write, registersAfter, push, reports } = operator;

  const readLevels = () => `cat /sys/class/leds/{${leds.join()}}/brightness | tr -d "\\n"`;
  const ledsShow = (levels) =>
    eventually(async () => expect(await guest.run(readLevels())).toBe(levels));
  const setUp = (flags) => registersAfter(() => guest.run(`sudo windstrip setup ${flags}`));
  const fromGuide = fromManual("guide.md", "sudo apt install ./").replace("arm64", architecture);
  const install = () =>
    guest.run(`${suite === "trixie" ? fromGuide : fromGuide.replace("+deb13", "")} -y`);

  /** A unit that resumes its registration makes no new one, so this waits for an answer. */
  async function powerCut() {
    await guest.cutPower();
    await guest.powerOn();
    await eventually(() => leshan.read("pier", "/3/0/3", { timeoutSeconds: 10 }));
  }

  function step(name, body) {
    test(name, async () => {
      onTestFailed(async () => console.log(await guest.run("journalctl -u windstrip -n 80")));
      await body();
    });
  }

  beforeAll(async () => {
    await buildPackage({ suite, architecture }, files);
    if (suite === "trixie") fs.cpSync(await releasedPackage(architecture), `${files}/released.deb`);
    for (const name of ["dist", "package.json"]) {
      fs.cpSync(path.join(await builtRelease("0.1.0"), name), `${files}/0.1.0/${name}`, {
        recursive: true,
      });
    }
    fs.writeFileSync(
      `${files}/0.1.0/unit`,
      await host("git", "show", "14654f8:assets/windstrip.service"),
    );
    await operator.writeKeys(files);
    leshan = await startLeshanServer();
    guest = await debianGuest({ suite, architecture }, folder, files, operator.ports());
    await guest.powerOn();
    leds = (await guest.run(LEDS)).split("\n");
  });

  afterAll(async () => {
    await Promise.all([guest?.dismantle(), leshan?.stop()]);
    fs.rmSync(folder, { recursive: true });
  });

  step("the package takes over a running unit that was installed by hand", async () => {
    const lwm2m = { server: "coap://127.0.0.1", endpoint: "pier" };
    await registersAfter(() =>
      guest.run(`for group in spi i2c gpio; do groupadd --system $group; done
        cp -r 0.1.0 /usr/local/lib/windstrip
        ln -s /mnt/node /usr/local/bin/node
        ln -s ../lib/windstrip/dist/windstrip.cjs /usr/local/bin/windstrip
        chmod +x /usr/local/bin/windstrip
        echo '${JSON.stringify({ lwm2m })}' >/tmp/config.json
        install -D -m 644 /tmp/config.json /etc/windstrip/config.json
        cp 0.1.0/unit /etc/systemd/system/windstrip.service
        systemctl enable --now windstrip`),
    );
    await write(DIMMER, 31);
    expect(await registersAfter(install)).toContain("npm uninstall");
    await guest.run("rm -r /usr/local/bin/{node,windstrip} /usr/local/lib/windstrip");
    expect(await read(DIMMER)).toBe(31);
    const unit = await guest.run(
      "systemctl show windstrip -p FragmentPath,DynamicUser,UnitFileState",
    );
    expect(unit.split("\n").sort()).toEqual([
      "DynamicUser=no",
      expect.stringMatching(/lib\/systemd\/system\/windstrip.service$/),
      "UnitFileState=enabled",
    ]);
  });

  step("an upgrade restarts it with its state, and a purge leaves nothing", async () => {
    await registersAfter(() => guest.run("dpkg --install windstrip_*.deb"));
    expect(await read(DIMMER)).toBe(31);
    await guest.run(
      `${/`(sudo apt purge.*?)`/.exec(fs.readFileSync(`${ROOT}/docs/installing.md`, "utf8"))[1]} -y`,
    );
    expect(await leshan.registration("pier")).toBeUndefined();
    expect(
      await guest.run("find /etc /var/lib /var/cache /usr/lib /usr/bin -name '*windstrip*'"),
    ).toBe("");
  });

  if (suite === "trixie") {
    step("an upgrade from the released package moves a running unit to Debian's Node", async () => {
      const node = () =>
        guest.run("readlink /proc/$(systemctl show windstrip -p MainPID --value)/exe");
      await leshan.addPsk("pier", "pier", KEY);
      await guest.run(`apt install -y ./released.deb
        install -D -m 644 fleet.pub /etc/windstrip/fleet.pub`);
      await setUp(`--driver gpio --leds ${leds.join()} ${SERVER_FLAGS}`);
      await write(COLOUR, "#ffffff");
      await write(DIMMER, 47);
      expect(await node()).toBe("/usr/lib/windstrip/node");

      await registersAfter(install);
      expect(await node()).toBe("/usr/bin/node");
      expect(await leshan.registration("pier")).toMatchObject({ secure: true });
      expect(await read(DIMMER)).toBe(47);
      await ledsShow("1".repeat(leds.length));
      expect(await guest.run("systemctl is-enabled windstrip; dpkg --verify windstrip")).toBe(
        "enabled",
      );
      await guest.run("apt purge -y windstrip");
    });
  }

  step("two commands lead to a lit strip that is registered over DTLS", async () => {
    expect(await install()).toContain('run "sudo windstrip setup"');
    await leshan.addPsk("pier", "pier", KEY);
    await guest.run("install -D -m 644 fleet.pub /etc/windstrip/fleet.pub");
    await setUp(`--driver gpio --leds ${leds.join()} ${SERVER_FLAGS}`);
    expect(await leshan.registration("pier")).toMatchObject({ secure: true });
    await write(WIND, 0);
    await write(COLOUR, "#ffffff");
    await ledsShow("1".repeat(leds.length));
    expect(await guest.run("sudo windstrip status")).toContain("pier");
  });

  step("doctor finds nothing wrong, and leaves the strip and the registration alone", async () => {
    const { registrationId } = await leshan.registration("pier");
    // A guest without a network has no time server.
    await guest.run("mkdir -p /run/systemd/timesync; touch /run/systemd/timesync/synchronized");
    await guest.run("sudo windstrip doctor");
    expect(await leshan.registration("pier")).toMatchObject({ registrationId });
    await ledsShow("1".repeat(leds.length));
  });

  step("a crash darkens the strip, and the service returns", async () => {
    await guest.run(`kill -KILL $(systemctl show windstrip -p MainPID --value)
      until [ $(${readLevels()}) = ${"0".repeat(leds.length)} ]; do sleep 0.5; done`);
    await ledsShow("1".repeat(leds.length));
    await eventually(() => leshan.read("pier", "/3/0/3", { timeoutSeconds: 10 }));
  });

  step("a power cut during Writes loses none that was acknowledged", async () => {
    for (const cutAfter of [3, 7]) {
      for (let level = 1; level <= cutAfter; level++) await write(DIMMER, cutAfter * 10 + level);
      const acknowledged = cutAfter * 11;
      const unanswered = leshan
        .write("pier", DIMMER, acknowledged + 1, { timeoutSeconds: 2 })
        .catch(String);
      await sleep(cutAfter * 10);
      await powerCut();
      const allowed = (await unanswered) === "2.04" ? [] : [acknowledged];
      expect([...allowed, acknowledged + 1]).toContain(await read(DIMMER));
    }
  });

  step("an update outlasts a power cut in its trial", async () => {
    await push("9.0.0");
    await leshan.execute("pier", "/5/0/2");
    const verdict =
      await guest.run(`until journalctl -u windstrip -b | grep -E 'is on trial|rolling back'
      do sleep 0.5; done`);
    expect(verdict).not.toContain("rolling back");
    await powerCut();
    await reports("9.0.0", 0, 1);
    await ledsShow("1".repeat(leds.length));
  });

  step("a version that cannot start is rolled back", async () => {
    const broken = `${folder}/broken`;
    fs.cpSync(`${ROOT}/package.json`, `${broken}/package.json`);
    fs.mkdirSync(`${broken}/dist`);
    const entry =
      'console.log("9.0.1"); export const start = () => { throw new Error("broken"); };';
    fs.writeFileSync(`${broken}/dist/windstrip.js`, entry);
    await push("9.0.1", broken);
    await leshan.execute("pier", "/5/0/2");
    await reports("9.0.0", 0, 8);
    await ledsShow("1".repeat(leds.length));
  });

  step("the service's user asks ModemManager", async () => {
    await guest.run(MODEM);
    await setUp("--set link.source=modemmanager");
    // Both need the polkit rule.
    await eventually(async () =>
      expect(await read("/4/0")).toMatchObject({ 2: RSRP_DBM, 8: CELL_ID }),
    );
  });

  // Debian's arm64 kernel has no i2c-stub, and no SPI master that qemu can offer.
  if (architecture !== "amd64") return;

  step("the service's user drives an MCP23016", async () => {
    const bus = await guest.run(I2C_CHIP);
    await setUp(`--driver i2c --pixels 16 --set strip.bus=${bus}`);
    await write(COLOUR, "#ffffff");
    const latches = `const bus = require("/usr/lib/windstrip/node_modules/i2c-bus").openSync(${bus});
      [2, 3].map((register) => bus.readByteSync(0x20, register)).join()`;
    await eventually(async () =>
      expect(await guest.run(`/usr/lib/windstrip/node -p '${latches}'`)).toBe("255,255"),
    );
  });

  step("the service's user drives SPI, and so does test-strip", async () => {
    const counter = await guest.run(SPI_BUS);
    const sent = async () => Number(await guest.run(`cat ${counter}`));
    const frameBytes = 480 + 16 * 24;
    await setUp("--driver neopixel --pixels 16 --gpio 10");
    await eventually(async () => expect(await sent()).toBeGreaterThan(0));
    await guest.run("systemctl stop windstrip");
    const byTheService = await sent();
    expect(byTheService % frameBytes).toBe(0);
    await guest.run("sudo windstrip test-strip --seconds 1");
    expect(await sent()).toBeGreaterThan(byTheService + 3 * frameBytes);
  });
});
