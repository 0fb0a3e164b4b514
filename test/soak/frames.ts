import { readFileSync } from "node:fs";
import { createInterface } from "node:readline";
import { expect } from "vitest";
import { eventually, type RunningCommand } from "../support/agent.js";

/** As a data URL, so that an agent under another user needs no right to read this folder. */
const probe = readFileSync(new URL("probe.mjs", import.meta.url)).toString("base64");

export const PROBE_ENV = {
  NODE_OPTIONS: `--import=data:text/javascript;base64,${probe}`,
  TERM: "xterm",
};

export interface Frame {
  atMs: number;
  lit: number;
  rss: number;
}

/** A list that fills with the frames of an agent started with PROBE_ENV. */
export function framesOf(agent: RunningCommand) {
  const frames: Frame[] = [];
  createInterface(agent.child.stdout).on("line", (line) => frames.push(JSON.parse(line)));
  return frames;
}

/** Waits for the strip to blink twice between two numbers of lit LEDs. */
export function expectBlinking(frames: Frame[], on: number, off: number) {
  const since = frames.length;
  const counts = () => frames.slice(since).map(({ lit }) => lit);
  return eventually(() => expect(`,${counts()},`).toContain(`,${[on, off, on, off]},`));
}
