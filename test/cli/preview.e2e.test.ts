import { describe, expect, it } from "vitest";
import { COMMAND, windstrip } from "../support/agent.js";
import { haveTools } from "../support/tools.js";
import { inTerminal } from "./support.js";

const COLOURS = { B: "#0000ff", G: "#00ff00", O: "#ff8000", R: "#ff0000", ".": "#000000" };

/** Blue, Green, Orange, Red; lower case blinks. */
const pixels = (letters: string) =>
  [...letters].map((each) => COLOURS[each] ?? `${COLOURS[each.toUpperCase()]}*`).join(" ");

describe("preview", () => {
  it.each([
    ["0", "b..............."],
    ["14", "b..............."],
    ["14.5", "b..............."],
    ["15", "B..............."],
    ["15.5", "BB.............."],
    ["16", "BB.............."],
    ["18", "BBBB............"],
    ["20", "BBBBGG.........."],
    ["24", "BBBBGGGGOO......"],
    ["27", "BBBBGGGGOOOOR..."],
    ["30", "BBBBGGGGOOOORRRR"],
    ["31", "BBBBGGGGOOOOrrrr"],
  ])("--plain prints only the pixel line of %s knots", async (wind, letters) => {
    expect(await windstrip(["preview", "--wind", wind, "--plain"])).toEqual({
      code: 0,
      stdout: `${pixels(letters)}\n`,
      stderr: "",
    });
  });

  it("draws the whole scale without --wind, in plain text when piped", async () => {
    const lines = (await windstrip(["preview"])).stdout.split("\n");
    expect(lines.slice(0, 18).map((line) => line.slice(0, 7).trim())).toEqual([
      "0-14",
      ...Array.from({ length: 16 }, (_, index) => `${15 + index}`),
      "31+",
    ]);
    expect(lines[0]).toBe("   0-14 kn  ◐ · · · · · · · · · · · · · · ·  low");
    expect(lines[6]).toBe("     20 kn  ● ● ● ● ● ● · · · · · · · · · ·  optimal");
    expect(lines[17]).toBe("    31+ kn  ● ● ● ● ● ● ● ● ● ● ● ● ◐ ◐ ◐ ◐  extreme");
    expect((await windstrip(["preview", "--plain"])).stdout).toContain(
      `\n24 ${pixels("BBBBGGGGOO......")}\n`,
    );
  });
});

describe.skipIf(!haveTools("python3"))("preview in a terminal", () => {
  async function drawn(env: object) {
    const terminal = inTerminal([process.execPath, COMMAND, "preview", "--wind", "19"], env);
    expect(await terminal.exited).toBe(0);
    return terminal.output;
  }

  it("is in true colour", async () => {
    expect(await drawn({})).toContain("\x1b[38;2;0;0;255m●\x1b[39m \x1b[38;2;0;255;0m●\x1b[39m ·");
  });

  it.each([{ NO_COLOR: "1" }, { TERM: "dumb" }])("has no escape codes with %o", async (env) => {
    const output = await drawn(env);
    expect(output).toContain("19 kn  ● ● ● ● ● ·");
    expect(output).not.toContain("\x1b");
  });
});
