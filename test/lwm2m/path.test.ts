import { expect, test } from "vitest";
import { formatPath, parsePath, pathFromSegments } from "../../src/lwm2m/model/path.js";

test.each(["/", "/0", "/3/0/16", "/65534/10/100/0"])("%s is read and written back", (text) => {
  expect(formatPath(parsePath(text))).toBe(text);
});

test.each([
  "",
  "00",
  "01",
  "65535",
  "9".repeat(400),
  "-1",
  "+1",
  "1.0",
  "1e1",
  " 1",
  "1\n",
  "/",
  ":",
  "١",
])("%j is no ID", (segment) => {
  expect(pathFromSegments(["3", segment])).toBeUndefined();
});
