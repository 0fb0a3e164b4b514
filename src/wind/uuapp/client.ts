import { isRecord, Serial } from "../../base/index.js";
import type { SourceContext } from "../context.js";
import { codeOf, Failure } from "../failure.js";
import { requestJson, StatusFailure, type HttpReply } from "../polling/http.js";
import { numberOf } from "../figures/reading.js";
import type { UuAppSettings, UuService } from "../settings.js";
import { fingerprintOf, isToken, readTokenFile, writeTokenFile } from "./token-file.js";

const LEEWAY_SECONDS = 60;
/** For a grant that does not say. A 401 corrects it. */
const ASSUMED_LIFETIME_SECONDS = 1800;

/** Calls a uuApp's commands with an OIDC token that it keeps fresh. */
export class UuAppClient {
  readonly #settings: UuAppSettings;
  readonly #context: SourceContext;
  readonly #fingerprint: string;
  /** Renewal goes by monotonic time, so a jump of the wall clock does not matter. */
  #token: { readonly idToken: string; readonly renewAtMs: number } | undefined;
  /** Saved once it has worked, or an app that refuses every token would wear the disk out. */
  #unsaved: { readonly grant: Record<string, unknown>; readonly expiresAt: number } | undefined;
  #hasReadFile = false;
  #hasWarnedOfFile = false;
  /** Callers take turns, so that those who find no token cause one grant between them. */
  readonly #turns = new Serial();

  constructor(settings: UuAppSettings, context: SourceContext) {
    this.#settings = settings;
    this.#context = context;
    const { url, body } = grantRequestOf(settings);
    this.#fingerprint = fingerprintOf(url, body);
  }

  async call(
    method: "GET" | "POST",
    command: string,
    body: unknown,
    signal: AbortSignal,
  ): Promise<HttpReply> {
    const url = `${urlOf(this.#settings.app)}/${command}`;
    const request = { url, method, body, signal, context: this.#context };
    const askWith = async (token: string): Promise<HttpReply> => {
      const reply = await requestJson({ ...request, token });
      await this.#saveProven(token);
      return reply;
    };
    const token = await this.#tokenInTurn(signal);
    try {
      return await askWith(token);
    } catch (error) {
      if (!(error instanceof StatusFailure && error.status === 401)) throw error;
      if (this.#token?.idToken === token) this.#token = undefined;
      return askWith(await this.#tokenInTurn(signal));
    }
  }

  #tokenInTurn(signal: AbortSignal): Promise<string> {
    return this.#turns.run(() => this.#freshToken(signal));
  }

  async #freshToken(signal: AbortSignal): Promise<string> {
    const { clock } = this.#context;
    if (!this.#hasReadFile) {
      this.#hasReadFile = true;
      const found = await Promise.all(
        this.#tokenPaths.map((file) => readTokenFile(file, this.#fingerprint)),
      );
      const [stored] = found
        .flatMap((each) => each ?? [])
        .sort((a, b) => b.expiresAt - a.expiresAt);
      if (stored) {
        // An unset clock would make the token seem to last for years.
        const leftSeconds = Math.min(
          stored.expiresAt - clock.wallMs() / 1000,
          stored.expiresIn ?? ASSUMED_LIFETIME_SECONDS,
        );
        this.#keep(stored.idToken, leftSeconds - LEEWAY_SECONDS);
      }
    }
    if (this.#token && clock.monotonicMs() < this.#token.renewAtMs) return this.#token.idToken;
    return this.#grant(signal);
  }

  async #grant(signal: AbortSignal): Promise<string> {
    const { oidc } = this.#settings;
    const { clock } = this.#context;
    const { url, body } = grantRequestOf(this.#settings);
    let grant: unknown;
    try {
      const context = this.#context;
      grant = (await requestJson({ url, method: "POST", body, signal, context })).json();
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      throw new Failure(error.kind, `no token was granted: ${error.message}`, error.retryAfterMs);
    }
    if (!isRecord(grant) || !isToken(grant.id_token)) {
      throw new Failure("error", `the grant from ${oidc.gateway} holds no id_token`);
    }
    const lifetimeSeconds = numberOf(grant.expires_in) ?? ASSUMED_LIFETIME_SECONDS;
    this.#keep(grant.id_token, lifetimeSeconds - LEEWAY_SECONDS);
    this.#unsaved = { grant, expiresAt: clock.wallMs() / 1000 + lifetimeSeconds };
    return grant.id_token;
  }

  #keep(idToken: string, forSeconds: number): void {
    this.#token = { idToken, renewAtMs: this.#context.clock.monotonicMs() + forSeconds * 1000 };
  }

  /** A legacy file keeps its token beside itself, where a service may not write. */
  get #tokenPaths(): string[] {
    const { tokenPath } = this.#settings.oidc;
    return [...new Set([tokenPath, this.#context.spareTokenPath ?? tokenPath])];
  }

  async #saveProven(token: string): Promise<void> {
    const unsaved = this.#unsaved;
    if (unsaved?.grant.id_token !== token) return;
    this.#unsaved = undefined;
    // In turn, since two writes to the file must not overlap.
    await this.#turns.run(() => this.#save(unsaved.grant, unsaved.expiresAt));
  }

  async #save(grant: Record<string, unknown>, expiresAt: number): Promise<void> {
    let fault: string | undefined;
    let savedIn: string | undefined;
    for (const file of this.#tokenPaths) {
      try {
        await writeTokenFile(file, this.#fingerprint, grant, expiresAt);
        savedIn = file;
        break;
      } catch (error) {
        fault ??= `cannot write the token file ${file} (${codeOf(error)})`;
      }
    }
    if (fault === undefined || this.#hasWarnedOfFile) return;
    this.#hasWarnedOfFile = true;
    const place = savedIn ?? "memory only";
    this.#context.log(savedIn ? "info" : "warn", `${fault}, so the token is kept in ${place}`);
  }
}

function grantRequestOf(settings: UuAppSettings): { url: string; body: object } {
  const { app, oidc, accessCode1, accessCode2 } = settings;
  const { clientId, clientSecret } = oidc;
  const body = {
    grant_type: "password",
    username: null,
    password: null,
    accessCode1,
    accessCode2,
    scope: `openid ${urlOf(app)}`,
    ...(clientId && clientSecret && { client_id: clientId, client_secret: clientSecret }),
  };
  return { url: `${urlOf(oidc)}/${oidc.command}`, body };
}

function urlOf({ gateway, uuAppName, awid }: UuService): string {
  return `https://${gateway}/${uuAppName}/${awid}`;
}
