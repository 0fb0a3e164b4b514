import { readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { apiReport, EXPORTS, reportFile } from "../../scripts/api-report.js";

describe.each(EXPORTS)("the public API of windstrip/%s", (name) => {
  it('is as its report says: run "npm run api" after a change that is meant', () => {
    expect(apiReport(name)).toBe(readFileSync(reportFile(name), "utf8"));
  });

  it("declares exactly the values that it has", async () => {
    const declared = [...apiReport(name).matchAll(/^\/\/ export (\w+)$/gm)].map((each) => each[1]);
    const built = await import(new URL(`../../dist/${name}.js`, import.meta.url).href);
    expect(declared.sort()).toEqual(Object.keys(built).sort());
  });
});
