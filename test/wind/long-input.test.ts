// At this length a pattern that is not linear takes minutes, and so fails by the test's time-out.
import { expect, it } from "vitest";
import { quoted } from "../../src/wind/failure.js";
import { documentIn, valueAt } from "../../src/wind/figures/json.js";
import { degreesOf, isNoValue, knotsOf } from "../../src/wind/figures/reading.js";
import { timestampMsOf } from "../../src/wind/figures/time.js";
import { parseRequest } from "../../src/wind/listening/upload-request.js";
import { isNameOf, unitInName } from "../../src/wind/mqtt/weewx.js";
import { reasonIn } from "../../src/wind/polling/refusal.js";
import { stationUnitOf } from "../../src/wind/unit-names.js";

const RUNS = [" ", "-", "_a", "1", ", ", "\n", "&#1", "kilo", "/windGust_", "[ "];

it.each(RUNS)("reads no wind in a long run of %j", (run) => {
  const text = `${run.repeat(250_000 / run.length)}9!`;
  const readers = [documentIn, degreesOf, timestampMsOf, stationUnitOf, unitInName];
  expect(readers.map((read) => read(text))).toEqual(readers.map(() => undefined));
  expect([knotsOf(text, "kn"), valueAt([], `/${text}`)]).toEqual([undefined, undefined]);
  expect([isNoValue(text), isNameOf("windSpeed", text)]).toEqual([false, false]);
  expect(quoted(text).length).toBeLessThan(200);
  expect((reasonIn(text, { url: "http://a/" }) ?? "").length).toBeLessThan(200);
});

it.each(RUNS)("finds no form in a request that is full of %j", (run) => {
  const text = run.repeat(8000 / run.length);
  const chunked = `POST / HTTP/1.1\nTransfer-Encoding: chunked\n\n${text}`;
  for (const request of [`GET ${text}`, `GET / HTTP/1.1\n${text}`, chunked]) {
    const parsed = parseRequest(request);
    expect(parsed.form ?? parsed.upload.form).toBe("");
  }
});
