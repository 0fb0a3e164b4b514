import { createSocket } from "node:dgram";
import { once } from "node:events";
import { chmodSync, mkdirSync, writeFileSync } from "node:fs";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { examine } from "../../src/cli/commands/doctor/doctor.js";
import { agentsOfThisFile, windstrip } from "../support/agent.js";
import { haveLeshan, startLeshanServer, type LeshanServer } from "../support/leshan.js";
import { VirtualClock } from "../support/virtual-clock.js";
import { CONFIG, fakePi, PWM_BOARD } from "./machine.js";

const agents = agentsOfThisFile();

async function doctor(pi) {
  const said = [];
  const isWell = await examine({ stateDir: pi.at("state") }, pi, (...lines) => said.push(...lines));
  const text = said.join("\n");
  expect(isWell, text).toBe(!text.includes("WRONG"));
  return text.replaceAll(pi.root, "").replace(/ {2,}/g, " ");
}

describe("doctor", () => {
  it("leads from a blank Pi to a running service, one remedy at a time", async () => {
    const pi = fakePi(PWM_BOARD);
    expect(await doctor(pi)).toMatch(
      /^WRONG configuration .* does not exist\n\nRun: sudo windstrip setup$/,
    );
    await pi.setup({ driver: "neopixel", gpio: "18", source: "simulated" });
    expect(await doctor(pi)).toMatch(/WRONG rights the PWM driver needs root/);
    await pi.setup({ gpio: "10" });
    expect(await doctor(pi)).toMatch(
      /WRONG boot settings .* lacks dtparam=spi=on core_freq=500[^]*--boot-settings/,
    );
    await pi.setup({ bootSettings: true });
    expect(await doctor(pi)).toMatch(
      /WRONG boot settings \/dev\/spidev0\.0 does not exist[^]*sudo reboot/,
    );
    mkdirSync(pi.at("dev"));
    writeFileSync(pi.at("dev/spidev0.0"), "", { mode: 0o400 });
    expect(await doctor(pi)).toMatch(
      /WRONG rights the service may not use \/dev\/spidev0\.0[^]*udevadm/,
    );
    chmodSync(pi.at("dev/spidev0.0"), 0o660);
    expect(await doctor(pi)).toMatch(
      /ok wind source \d+\.\d kn[^]*WRONG service it is not running[^]*enable --now/,
    );
    pi.service.ActiveState = "active";
    expect(await doctor(pi)).toMatch(/Nothing is wrong\.$/);
  });

  it.each([
    [{ driver: "neopixel", gpio: "18" }, /WRONG board the PWM driver does not know Raspberry Pi 5/],
    [{ set: ["wind.source=nmea", "wind.address=/dev/no-such-port"] }, /WRONG wind source nmea: /],
    [
      { server: "coaps://leshan.invalid" },
      /ok clock .*\nWRONG DNS no host is named leshan\.invalid/,
    ],
  ])("names what is wrong with %j", async (flags, finding) => {
    const pi = fakePi("Raspberry Pi 5 Model B Rev 1.0");
    // The card was set up in another board.
    const model = pi.read("proc/device-tree/model");
    writeFileSync(pi.at("proc/device-tree/model"), PWM_BOARD);
    await pi.setup(flags);
    writeFileSync(pi.at("proc/device-tree/model"), model);
    expect(await doctor(pi)).toMatch(finding);
  });

  it("names a clock that is not set, and a fault in the file", async () => {
    const pi = fakePi();
    await pi.setup({ yes: true });
    expect(await doctor({ ...pi, clock: new VirtualClock(0) })).toMatch(
      /WRONG clock .*1970[^]*timedatectl/,
    );
    writeFileSync(pi.at(CONFIG), '{ "strip": { "pixles": 8 } }');
    expect(await doctor(pi)).toMatch(/WRONG configuration[^]*Did you mean "pixels"/);
  });

  it("gives up on a silent server", async () => {
    const silent = createSocket("udp4").bind(0, "127.0.0.1");
    await once(silent, "listening");
    onTestFinished(() => void silent.close());
    const pi = fakePi();
    await pi.setup({ server: `coaps://127.0.0.1:${silent.address().port}` });
    const clock = new VirtualClock();
    const found = doctor({ ...pi, clock });
    await once(silent, "message");
    await clock.advance(30_000);
    expect(await found).toMatch(/WRONG handshake .* no answer within 30 s[^]*identity and key/);
  });

  describe.skipIf(!haveLeshan())("with Leshan", () => {
    let leshan: LeshanServer;
    beforeAll(async () => void (leshan = await startLeshanServer()));
    afterAll(() => leshan?.stop());

    it("tells a refused Register from a failed handshake", async () => {
      const pi = fakePi();
      await pi.setup({ server: leshan.coapsUrl, endpoint: "club", pskIdentity: "other" });
      await leshan.addPsk("other", "other", pi.read("etc/windstrip/psk.key").trim());
      expect(await doctor(pi)).toMatch(
        /ok handshake TLS_PSK.*\nWRONG Register .*4\.03[^]*Enter club in the server/,
      );
    });

    it("registers with setup's key, but leaves a running agent's registration alone", async () => {
      const pi = fakePi();
      const set = ["lwm2m.resume=true", "lwm2m.history.enabled=true"];
      await pi.setup({ server: leshan.coapsUrl, endpoint: "pier", source: "simulated", set });
      await leshan.addPsk("pier", "pier", pi.read("etc/windstrip/psk.key").trim());
      expect(await doctor(pi)).toMatch(
        /ok handshake TLS_PSK.*\nok Register .* as pier\nWRONG service/,
      );
      expect(await leshan.registration("pier")).toBeUndefined();

      const agent = agents.start([], {
        config: pi.at(CONFIG),
        stateDir: pi.at("var/lib/windstrip"),
      });
      await agent.waitForLog(/registered with/);
      const { registrationId } = await leshan.waitForRegistration("pier");
      pi.service.ActiveState = "active";
      expect(await doctor(pi)).toMatch(
        /ok LEDs 16 LEDs[^]*ok Register .* as pier\nok service running\n\nNothing is wrong/,
      );
      const about = async (text: string) => {
        const [config, said] = [pi.at("etc/windstrip/other.json"), []];
        writeFileSync(config, text);
        await examine({ config, stateDir: pi.at("state") }, pi, (line) => said.push(line));
        return said[0];
      };
      expect(await about(pi.read(CONFIG))).toContain(`and the agent in ${agent.stateDir}`);
      expect(await about("{}")).toMatch(/^ok .*other\.json$/);
      const command = await windstrip(["doctor", pi.at(CONFIG), "--state-dir", agent.stateDir]);
      expect(command).toMatchObject({
        code: 0,
        stderr: "",
        stdout: expect.stringContaining("started by hand"),
      });
      expect(await leshan.registration("pier")).toMatchObject({ registrationId });
    });
  });
});
