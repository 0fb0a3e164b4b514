import fc from "fast-check";
import { expect, it } from "vitest";
import { readSentPatch } from "../../src/agent/settings/request.js";
import { unpatched } from "../../src/agent/settings/patched.js";
import { withSent } from "../../src/agent/settings/apply.js";
import { load, save } from "../agent/config/support.js";
import { propertyRuns } from "../support/seeded.js";

const speed = { pointer: "/kn", unit: "kn" };
const service = (gateway) => ({ gateway, uuAppName: "app", awid: "1" });

/** Each source with secrets, as its address and those. A secret names the host that it is for. */
function sourcesAt(host) {
  const secret = `secret-for-${host}`;
  const url = `https://${host}/`;
  const uuApp = { source: "uuapp", stationCode: "1", app: service(host), oidc: service(host) };
  const oidc = { ...uuApp.oidc, clientSecret: secret };
  return [
    [
      { source: "http", url, speed },
      { token: secret, headers: { [`X-${host}`]: secret } },
    ],
    [{ source: "holfuy", stationCode: "1", url }, { apiKey: secret }],
    [{ source: "open-meteo", latitude: 1, longitude: 1, url }, { apiKey: secret }],
    [{ source: "mqtt", url: `mqtt://${host}`, topic: "a" }, { password: secret }],
    [{ source: "cumulus", url }, { url: `https://me:${secret}@${host}/?key=${secret}` }],
    [uuApp, { accessCode1: secret, accessCode2: secret, oidc }],
  ];
}

const HOSTS = ["a.test", "b.test", "c.test"];
const whole = (host) => sourcesAt(host).map(([place, secrets]) => ({ ...place, ...secrets }));
const inFile = (host) => {
  const tokenFile = save(`secret-for-${host}`, host);
  return [...whole(host), { ...sourcesAt(host)[0][0], tokenFile }];
};
const files = fc
  .tuple(fc.constantFrom(...inFile("a.test")), fc.constantFrom(...inFile("b.test")))
  .map(([main, fallback]) => ({ ...main, fallback }));

const change = fc.oneof(
  fc.constantFrom(...HOSTS.flatMap(whole)),
  fc.constantFrom(...HOSTS.flatMap(sourcesAt).map(([place]) => place)),
  fc.constantFrom(...HOSTS.map((host) => ({ url: `https://${host}/`, token: "***" }))),
  fc.constantFrom(...HOSTS.map((host) => ({ url: `https://${host}/` }))),
  fc.constantFrom(null, { url: null }, { source: null }, { token: null }, { headers: null }),
  fc.constantFrom({ app: null }, { oidc: null }, { source: "simulated" }, { source: "push" }),
);
const patches = fc.array(
  fc.oneof(change, fc.record({ fallback: change })).map((wind) => JSON.stringify({ wind })),
  { minLength: 3, maxLength: 8 },
);

it("takes no secret or token file to another host, whatever a server writes", () => {
  const property = fc.property(files, patches, (wind, texts) => {
    let patched = unpatched(load({ wind }));
    const tokenHosts = new Map();
    for (const text of ["{}", ...texts]) {
      const sent = readSentPatch(text, patched);
      const next = sent.ok ? withSent(patched, sent.value) : sent;
      if (next.ok) patched = next.value;
      const { fallback, ...main } = patched.config.wind;
      for (const source of fallback ? [main, fallback] : [main]) {
        const { url, app, oidc } = source;
        const hosts = app ? [app.gateway, oidc.gateway] : [url && new URL(url).host];
        for (const [, owner] of JSON.stringify(source).matchAll(/secret-for-(\w\.test)/g)) {
          expect([...new Set(hosts)]).toEqual([owner]);
        }
        if (!oidc) continue;
        expect(tokenHosts.get(oidc.tokenPath) ?? hosts).toEqual(hosts);
        tokenHosts.set(oidc.tokenPath, hosts);
      }
    }
  });
  fc.assert(property, propertyRuns(60));
});
