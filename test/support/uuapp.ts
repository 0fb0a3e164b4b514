import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { createServer } from "node:https";
import type { AddressInfo } from "node:net";
import { tmpdir } from "node:os";
import path from "node:path";
import { text } from "node:stream/consumers";

export type UuApp = Awaited<ReturnType<typeof startUuApp>>;

/**
 * A uuApp and its OIDC service on one loopback HTTPS port; it needs openssl. Put `host` in place
 * of both `gateway` host names, and `caFile` in NODE_EXTRA_CA_CERTS. Assign to its fields to
 * change what it answers.
 */
export async function startUuApp() {
  const folder = mkdtempSync(path.join(tmpdir(), "uuapp-"));
  const caFile = path.join(folder, "certificate.pem");
  const keyFile = path.join(folder, "key.pem");
  const options = "-x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2";
  const names = "-subj /CN=localhost -addext subjectAltName=DNS:localhost,IP:127.0.0.1";
  const files = ["-keyout", keyFile, "-out", caFile];
  execFileSync("openssl", ["req", ...`${options} ${names}`.split(" "), ...files], {
    stdio: "pipe",
  });

  const validTokens = new Set<string>();
  const refusal = (code: string) => ({ uuAppErrorMap: { [code]: { type: "error" } } });

  function answer(command: string, token: string, body): [number, object] {
    if (uuApp.failWith) return [uuApp.failWith, refusal("unavailable")];
    if (command === "oidc/grantToken") {
      const codes = [body?.accessCode1, body?.accessCode2];
      if (codes.join() !== uuApp.accessCodes.join()) return [401, refusal("invalidCredentials")];
      const idToken = `id-token-${++uuApp.grants}`;
      validTokens.add(idToken);
      return [200, { id_token: idToken, token_type: "Bearer", expires_in: uuApp.expiresIn }];
    }
    if (uuApp.refusesTokens || !validTokens.has(token)) return [401, refusal("invalidToken")];
    if (command === "gateway/heartbeat") return [200, {}];
    if (command === "gateway/getConfiguration") return [200, uuApp.configuration];
    if (command !== "weatherConditions/getLast") return [404, refusal("unknownCommand")];
    if (typeof body?.code !== "string") return [400, refusal("invalidDtoIn")];
    const type1 = { windSpeedAvgLast10Min: uuApp.windKmh, ...uuApp.conditions };
    return [200, { currentConditions: { type1 } }];
  }

  const tls = { key: readFileSync(keyFile), cert: readFileSync(caFile) };
  const server = createServer(tls, async (request, response) => {
    const body = await text(request)
      .then(JSON.parse)
      .catch(() => undefined);
    const { method, url = "" } = request;
    const command = url.split("/").slice(3).join("/");
    const token = request.headers.authorization?.replace(/^Bearer /, "");
    const [status, reply] = answer(command, token, body);
    uuApp.requests.push({ method, url, command, token, body, status });
    response.writeHead(status, { "content-type": "application/json" });
    response.end(JSON.stringify({ uuAppErrorMap: {}, ...reply }));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const { port } = server.address() as AddressInfo;

  const uuApp = {
    host: `127.0.0.1:${port}`,
    caFile,
    /** The average in km/h; 37 is 20 kn. Any JSON value is passed on as it is. */
    windKmh: 37 as unknown,
    /** Further fields beside the average, such as windSpeedHiLast10Min and timestamp. */
    conditions: {} as object,
    /** The reply to gateway/getConfiguration. */
    configuration: {} as object,
    accessCodes: ["xxx", "xxx"],
    expiresIn: 1800 as number | string,
    /** A status with which every request is refused. */
    failWith: undefined as number | undefined,
    /** Tokens are granted, but the app answers 401 to all. */
    refusesTokens: false,
    grants: 0,
    requests: [],
    /** Every token granted so far gets 401. */
    expireTokens: () => validTokens.clear(),
    /** Connections are refused until `comeBack`. */
    async goDown() {
      const closed = new Promise((resolve) => server.close(resolve));
      server.closeAllConnections();
      await closed;
    },
    async comeBack() {
      await once(server.listen(port, "127.0.0.1"), "listening");
    },
    async close() {
      await uuApp.goDown();
      rmSync(folder, { recursive: true, force: true });
    },
  };
  return uuApp;
}
