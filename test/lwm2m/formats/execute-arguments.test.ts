import { expect, it } from "vitest";
import { parseExecuteArguments } from "../../../src/lwm2m/formats/index.js";
import { refusal, utf8 } from "./support.js";

it.each([
  ["", {}],
  ["5", { 5: undefined }],
  ["0,1='text'", { 0: undefined, 1: "text" }],
  ["2='',7='https://a.example/?b=1,2'", { 2: "", 7: "https://a.example/?b=1,2" }],
])("reads the arguments %j", (text, expected) => {
  expect(Object.fromEntries(parseExecuteArguments(utf8(text)))).toStrictEqual(expected);
});

it.each([
  "10",
  "a",
  ",",
  "0,",
  "0, 1",
  "0\n",
  "0=",
  "0=a",
  "0='a",
  "0='a'b",
  "0='a b'",
  "0='\"'",
  "0='\\'",
  "0='é'",
  "0,0",
])("refuses the arguments %j", (text) => {
  expect(refusal(() => parseExecuteArguments(utf8(text)))).toMatch(/^4\.00 arguments/);
});
