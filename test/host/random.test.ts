import { expect, test } from "vitest";
import { kernelRandom } from "../../src/host/index.js";
import { tree } from "./support.js";

const draw = (random, count) => Array.from({ length: count }, random);

test("the kernel's numbers are below 1, and do not come round again with the pool", () => {
  const numbers = draw(
    kernelRandom(() => -1),
    1000,
  );
  expect(numbers.filter((number) => number < 0 || number >= 1)).toEqual([]);
  expect(new Set(numbers).size).toBeGreaterThan(990);
});

test.each(["missing", "short"])("a %s device leaves the numbers to the fallback", (name) => {
  const random = kernelRandom(() => 0.25, `${tree({ short: "1234" })}/${name}`);
  expect(draw(random, 2)).toEqual([0.25, 0.25]);
});
