import { expect, test } from "vitest";
import { parseAddress } from "../../src/coap/index.js";
import { offerOf } from "../../src/dtls/keys/offer.js";
import { certificatesIn } from "../../src/dtls/keys/pem.js";
import { serverFault } from "../../src/lwm2m/accounts/consistency.js";
import { hostNameOf } from "../../src/lwm2m/lifecycle/peer.js";
import { applyQuery } from "../../src/lwm2m/observe/attributes.js";

// At this length, a pattern that is worse than linear would not end.
const long = (unit) => unit.repeat(1e6 / unit.length);

test("a megabyte of outside text is judged like any other", () => {
  const psk = { mode: "psk", identity: Buffer.of(1), key: Buffer.of(1) };
  expect(offerOf({ serverName: `a${long("%")}\n` }, psk, "DTLS").serverName).toBe("a");
  expect(() => offerOf({ serverName: long("[") }, psk, "DTLS")).toThrow("at most 255");
  expect(() => certificatesIn(Buffer.from(long("-----BEGIN CERTIFICATE-----")))).toThrow();
  expect(serverFault({ binding: long("S") })).toContain("must include U or T");
  expect(hostNameOf(parseAddress(`coap://${long("1.")}x`))).toHaveLength(1e6 + 1);
  for (const name of ["pmin", "gt"]) {
    expect(() => applyQuery({}, [`${name}=${long("1")}x`], {}, "float")).toThrow("expected");
  }
});
