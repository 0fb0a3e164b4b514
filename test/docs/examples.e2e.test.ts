import { readFileSync, writeFileSync } from "node:fs";
import path from "node:path";
import ts from "typescript";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { agentsOfThisFile, eventually } from "../support/agent.js";
import { createAuthority } from "../support/certificates.js";
import { haveLeshan, startLeshanServer, type LeshanServer } from "../support/leshan.js";
import { haveTools } from "../support/tools.js";
import { blocks, pages, ROOT, type Block } from "./pages.js";
import { Workplace } from "./workplace.js";

const agents = agentsOfThisFile();
let leshan: LeshanServer;

async function startUnits(...endpoints: string[]) {
  for (const endpoint of endpoints) {
    agents.start(["--server", leshan.coapUrl, "--endpoint", endpoint]);
  }
  for (const endpoint of endpoints) await leshan.waitForRegistration(endpoint);
}

/** What a page takes its reader to have already. */
const GIVEN: Record<string, (workplace: Workplace) => unknown> = {
  "docs/firmware.md": (workplace) => workplace.write("os.raucb", "an image"),
  "docs/fleet.md": () => startUnits("club-1", "club-2"),
  "docs/library.md": (workplace) => {
    const authority = createAuthority();
    const { certificate, key } = authority.issueClient("pump-3");
    workplace.write("pump.pem", certificate.pem);
    workplace.write("pump.key", key.pem);
    workplace.write("server.pem", authority.issueServer().certificate.pem);
    authority.remove();
  },
  "docs/operating.md": (workplace) => {
    workplace.write("unit.json", '{ "wind": { "source": "simulated" } }');
    return workplace.shell("cp -R ~/windstrip/objects-ddf . && WINDSTRIP_CONFIG=unit.json");
  },
  "docs/migrating.md": (workplace) => {
    const legacy = readFileSync(path.join(ROOT, "test/fixtures/config/legacy.json"), "utf8");
    const gateway = `"gateway": "127.0.0.1:${leshan.ports.web}"`;
    workplace.write("config.json", legacy.replace(/"gateway": "[^"]*"/g, gateway));
  },
};

/** What the text says of a block's outcome, by words that only that block has. */
const OUTCOMES: Record<string, (output: string) => unknown> = {
  "clients/pump-1/26300/0/1": async (output) => {
    expect(output).toMatch(/"value":"?4\.5/);
    expect(await leshan.read("pump-1", "/26300/0")).toEqual({ 0: 72, 1: 4.5 });
    expect(await leshan.execute("pump-1", "/26300/0/2")).toBe("2.04");
  },
};

function typeFaults(files: string[], strict: boolean) {
  const program = ts.createProgram(files, {
    strict: true,
    noImplicitAny: strict,
    noUncheckedIndexedAccess: strict,
    checkJs: true,
    allowJs: true,
    skipLibCheck: true,
    noEmit: true,
    module: ts.ModuleKind.NodeNext,
    target: ts.ScriptTarget.ES2022,
    lib: ["lib.es2023.d.ts"],
    types: ["node"],
    typeRoots: [path.join(ROOT, "node_modules/@types")],
  });
  return ts.formatDiagnostics(ts.getPreEmitDiagnostics(program), ts.createCompilerHost({}));
}

async function runProgram(workplace: Workplace, file: string, { text }: Block) {
  const registrations = leshan.events.all("REGISTRATION").length;
  const program = agents.track(workplace.start(file));
  let exitCode;
  void program.exited.then((code) => (exitCode = code));
  // One that keeps running is a client. Leshan does not know the keys of a secure one.
  const isUp = () =>
    program.output.includes("example evaluated") &&
    (text.includes("coaps://") || leshan.events.all("REGISTRATION").length > registrations);
  await eventually(() => expect(exitCode !== undefined || isUp(), program.output).toBe(true));
  expect(exitCode ?? 0, program.output).toBe(0);
  await program.kill("SIGKILL");

  const promised = [...text.matchAll(/console\.log\(.*\); \/\/ (.*)/g)].map((match) => match[1]);
  expect(program.output.split("\n")).toEqual(expect.arrayContaining(promised));
  return program.output;
}

async function runShell(workplace: Workplace, text: string) {
  const output = await workplace.shell(text);
  // Leshan reports a unit's refusal with HTTP 200. One that is meant is named in a comment.
  for (const [, kind, detail] of output.matchAll(/"status": ?"\w+\(([45])(\d\d)\)"/g)) {
    expect(text, output).toMatch(new RegExp(`#.*${kind}\\.${detail}`));
  }
  return output;
}

describe.skipIf(!haveLeshan() || !haveTools("curl", "openssl", "ps", "jq", "xxd"))(
  "the examples",
  () => {
    const programs = { js: [], ts: [] };

    beforeAll(async () => {
      const ddf = blocks
        .filter(({ file }) => file?.endsWith(".xml"))
        .map(({ file, text }) => {
          const copy = path.join(agents.folder(), path.basename(file));
          writeFileSync(copy, text);
          return copy;
        });
      leshan = await startLeshanServer({ ddf });
    });
    afterAll(() => leshan?.stop());

    for (const page of pages) {
      const steps = page.blocks.filter(({ kind, file }) => file || /program|shell/.test(kind));
      const runs = ({ kind }: Block) => /program|shell/.test(kind);
      if (!steps.some(runs) && page.tasks.length === 0) continue;

      describe(`of ${page.name}`, () => {
        let workplace: Workplace;
        beforeAll(async () => {
          workplace = new Workplace(agents.folder(), leshan);
          await GIVEN[page.name]?.(workplace);
        });
        afterAll(() => workplace.close());

        /** The blocks that are only files appear as the page comes to them. */
        let reached = 0;
        const writeFilesBefore = (end: number) => {
          for (const block of steps.slice(reached, end)) {
            if (!runs(block)) workplace.write(block.file, block.text);
          }
          reached = end;
        };

        for (const [index, block] of steps.entries()) {
          if (!runs(block)) continue;
          const { place, language, kind, text, file = `example-${index}.${language}` } = block;
          it(`${place}: ${text.split("\n")[0].slice(0, 60)}`, async () => {
            writeFilesBefore(index);
            const saved = workplace.write(file, text);
            let output = "";
            if (kind === "shell") output = await runShell(workplace, text);
            if (kind === "program") {
              programs[language].push(saved);
              output = await runProgram(workplace, saved, block);
            }
            for (const [words, check] of Object.entries(OUTCOMES)) {
              if (text.includes(words)) await check(output);
            }
          });
        }

        for (const task of page.tasks) {
          it(task, async () => {
            writeFilesBefore(steps.length);
            const since = leshan.events.mark();
            await runShell(workplace, task);
            const restarts = /\/3\/0\/[45]$/.test(task);
            if (restarts) await leshan.events.waitFor("REGISTRATION", { since });
          });
        }
      });
    }

    // Last, since they import what earlier blocks have generated.
    it.each(["ts", "js"])("in %s type-check against the built package", (language) => {
      expect(programs[language]).not.toEqual([]);
      expect(typeFaults(programs[language], language === "ts")).toBe("");
    });

    it.each(Object.keys(OUTCOMES))("still include %s", (words) => {
      expect(
        blocks.filter(({ text, kind }) => kind !== "shown" && text.includes(words)),
      ).toHaveLength(1);
    });
  },
);
