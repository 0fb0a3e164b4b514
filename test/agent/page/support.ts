import { once } from "node:events";
import { request } from "node:http";
import { generateKey } from "../../../src/firmware/tools.js";
import { virtualAgent } from "../../support/virtual-agent.js";

export const ADDRESS = /the status page is at (http:\S+)/;

/** A whole agent on virtual time, with its page on a real loopback port. */
export async function agentWithPage(file = {}, prepare = undefined) {
  const rig = await virtualAgent({ page: { port: 0 }, ...file }, prepare);
  return { rig, url: ADDRESS.exec(rig.logged(ADDRESS)[0])[1] };
}

/** Lets the rig take firmware. */
export async function withFirmwareKey(rig) {
  await generateKey(`${rig.folder}/key`);
  rig.file = { ...rig.file, firmware: { publicKey: `${rig.folder}/key.pub` } };
}

/** Unlike fetch, it sends the Host header and the path as they are given. */
export async function open(url: string, path: string, options = {}) {
  const [response] = await once(request(url, { path, agent: false, ...options }).end(), "response");
  return response.setEncoding("utf8");
}

export async function ask(url: string, path: string, options = {}) {
  const response = await open(url, path, options);
  const text = (await response.toArray()).join("");
  return { code: response.statusCode, headers: response.headers, text };
}

export const askJson = async (url: string, path: string) => JSON.parse((await ask(url, path)).text);
