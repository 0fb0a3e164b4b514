import { writeFileSync } from "node:fs";
import path from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { resourceDirectory } from "../../dtls/peers.js";
import { needsDtlsModule } from "../../dtls/support.js";
import { createAuthority } from "../../support/certificates.js";
import { haveTools } from "../../support/tools.js";
import { eventually, startClient, x509 } from "./real-client.js";

needsDtlsModule();

const KEY = "correct-horse-battery";
const INFO_AND_MESSAGES = ["-v", "7"];

describe.runIf(haveTools("coap-rd-openssl", "coap-rd-gnutls", "openssl"))("libcoap", () => {
  let authority, modes;
  beforeAll(() => {
    authority = createAuthority();
    const server = authority.issueServer();
    const both = path.join(authority.folder, "certificate-and-key.pem");
    writeFileSync(both, server.certificate.pem + server.key.pem);
    modes = {
      psk: {
        args: ["-k", KEY],
        security: { mode: "psk", identity: "pier", key: Buffer.from(KEY) },
      },
      x509: {
        args: ["-c", both, "-C", authority.certificate.pemFile],
        security: x509(authority.issueClient("pier"), server),
      },
    };
  });
  afterAll(() => authority?.remove());

  test.for([
    ["openssl", "psk"],
    ["openssl", "x509"],
    ["gnutls", "psk"],
    ["gnutls", "x509"],
  ])("built on %s takes a handshake with %s and a Register", async ([library, mode], context) => {
    const { args, security } = modes[mode];
    const directory = await resourceDirectory(library, [...args, ...INFO_AND_MESSAGES]);
    const servers = [{ uri: `coaps://127.0.0.1:${directory.port}`, security }];
    const { registered, events, client } = await startClient(context, {
      endpoint: "pier",
      servers,
    });
    await registered();
    expect(events.registered[0].location).toMatch(/^\/rd\/./);
    expect(client.servers).toMatchObject([{ security: mode, connectionId: false }]);
    await eventually(() => expect(directory.output).toMatch(/POST.*Uri-Path:rd.*ep=pier/));
  });
});
