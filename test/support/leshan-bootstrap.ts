// A real Leshan bootstrap server. Without the official M18 jar it is Leshan 2.0.0-M4, which has no
// Connection ID and cannot write the Server object's resources 13-20.
//
//   const bootstrap = await startLeshanBootstrap();
//   await bootstrap.addPsk("pier", "factory", factoryKey);
//   await bootstrap.provision("pier", {
//     servers: [
//       { shortId: 1, uri: leshan.coapsUrl, psk: { identity: "pier", key } },
//       { shortId: 2, uri: other.coapUrl, lifetime: 60 },
//     ],
//     acls: [{ path: "/3311/0", owner: 1, rights: { 2: ACL.read } }],
//   });
//   await bootstrap.waitForBootstrap("pier");
import { LeshanProcess } from "./leshan-process.js";

export const ACL = { read: 1, write: 2, execute: 4, delete: 8, create: 16 };

export interface Account {
  shortId: number;
  uri: string;
  lifetime?: number;
  binding?: string;
  /** `key` is bytes or hex. */
  psk?: { identity: string; key: Uint8Array | string };
  /** All DER, the key as PKCS#8. */
  x509?: { certificate: Uint8Array; key: Uint8Array; serverCertificate: Uint8Array };
  /** More fields of Leshan's ServerConfig (`defaultMinPeriod`) and ServerSecurity (`certificateUsage`). */
  server?: object;
  security?: object;
}

export interface Provisioning {
  servers: Account[];
  /** The path "/3311/65535" stands for the right to create. */
  acls?: { path: string; owner: number; rights: Record<number, number> }[];
  /** "/0" and "/1" unless given, and "/2" when there are ACLs. */
  toDelete?: string[];
  /** Starts with Bootstrap-Discover, to keep clear of the bootstrap account's instance. Default true. */
  discover?: boolean;
}

function credentials({ psk, x509 }: Account) {
  if (psk) {
    const key = typeof psk.key === "string" ? Buffer.from(psk.key, "hex") : psk.key;
    return {
      securityMode: "PSK",
      publicKeyOrId: [...Buffer.from(psk.identity)],
      secretKey: [...key],
    };
  }
  if (!x509) return { securityMode: "NO_SEC" };
  return {
    securityMode: "X509",
    publicKeyOrId: [...x509.certificate],
    secretKey: [...x509.key],
    serverPublicKey: [...x509.serverCertificate],
  };
}

const numberedFrom = (first: number, items: object[]) =>
  Object.fromEntries(items.map((item, index) => [first + index, item]));

export class LeshanBootstrap extends LeshanProcess {
  /** Server and Access Control instances are numbered from 0; Security from 1 unless discovered. */
  provision(endpoint: string, { servers, acls = [], toDelete, discover = true }: Provisioning) {
    const serverObjects = servers.map(({ shortId, lifetime = 300, binding = "U", server }) => ({
      shortId,
      lifetime,
      binding,
      ...server,
    }));
    const securityObjects = servers.map((account) => ({
      uri: account.uri,
      serverId: account.shortId,
      ...credentials(account),
      ...account.security,
    }));
    const aclObjects = acls.map(({ path, owner, rights }) => {
      const [objectId, objectInstanceId] = path.split("/").slice(1).map(Number);
      return { objectId, objectInstanceId, acls: rights, AccessControlOwner: owner };
    });
    return this.configure(endpoint, {
      toDelete: toDelete ?? ["/0", "/1", ...(acls.length > 0 ? ["/2"] : [])],
      autoIdForSecurityObject: discover,
      servers: numberedFrom(0, serverObjects),
      security: numberedFrom(1, securityObjects),
      acls: numberedFrom(0, aclObjects),
    });
  }

  /** Takes Leshan's own BootstrapConfig JSON. */
  configure(endpoint: string, config: object) {
    return this.setUp(() =>
      this.json("POST", `/api/bootstrap/${encodeURIComponent(endpoint)}`, config),
    );
  }

  removeConfiguration(endpoint: string) {
    return this.setUp(() => this.json("DELETE", `/api/bootstrap/${encodeURIComponent(endpoint)}`));
  }

  /**
   * Resolves to the names of the session's steps, and rejects if it failed. Leshan carries on after
   * a refused Write, which shows as "receive error response".
   */
  async waitForBootstrap(endpoint: string, { since = 0, timeoutMs = 60_000 } = {}) {
    const where = (event) => ["finished", "failed"].includes(event.data.name);
    const last = await this.events.waitFor("BSSESSION", { endpoint, since, timeoutMs, where });
    const events = this.events.all("BSSESSION", { endpoint, since });
    const steps = events.slice(0, events.indexOf(last) + 1).map((event) => event.data);
    if (last.data.name === "finished") return steps.map((step) => step.name);
    throw new Error(
      `Bootstrap failed:\n${steps.map((step) => `${step.name}: ${step.message}`).join("\n")}`,
    );
  }
}
