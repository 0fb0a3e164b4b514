import { describe, expect, it } from "vitest";
import { haveTools } from "../support/tools.js";
import { CORE_CLOCKS, decodeWithSigrok, dividerFor, transferOf } from "./waveform.js";

const COLOURS = ["#ff0000", "#00ff00", "#0000ff", "#000000", "#123456", "#aa55aa", "#ffffff"];

describe.skipIf(!haveTools("sigrok-cli"))("sigrok's WS281x decoder", () => {
  it.each(CORE_CLOCKS)("reads the driver's colours at the clock of %s", async (_, coreHz) => {
    const { bytes, wantedHz } = await transferOf(COLOURS.map((rgb) => parseInt(rgb.slice(1), 16)));
    const spiHz = coreHz / dividerFor(coreHz, wantedHz);
    expect(await decodeWithSigrok(bytes, spiHz)).toEqual(COLOURS);
  });
});
