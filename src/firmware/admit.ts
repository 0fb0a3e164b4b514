import semver from "semver";
import { messageOf } from "../base/index.js";
import { PackageError } from "./errors.js";
import {
  type Head,
  type Manifest,
  MAX_FILES,
  MAX_PAYLOAD_BYTES,
  MAX_UNPACKED_BYTES,
} from "./format.js";
import { readPublicKeys } from "./keys.js";
import type { Policy } from "./policy.js";
import { checkSignature, infoOf, type PackageInfo } from "./verify.js";

/**
 * Decides from a package's head alone whether this unit takes it.
 * @throws PackageError
 */
export async function admit(head: Head, policy: Policy): Promise<PackageInfo> {
  const keys = await readPublicKeys(requireKey(policy)).catch((cause: unknown) => {
    const message = `no package is accepted, because of firmware.publicKey: ${messageOf(cause)}`;
    throw new PackageError("integrityFailure", message, { cause });
  });
  checkSignature(head, keys);
  const info = infoOf(head);
  const { payload, agent } = info.manifest;
  if (
    payload.size > MAX_PAYLOAD_BYTES ||
    (agent && (agent.unpackedSize > MAX_UNPACKED_BYTES || agent.files > MAX_FILES))
  ) {
    throw new PackageError("notEnoughFlash", "the package is larger than any that is accepted");
  }
  const fault = whyUnsuitable(info.manifest, policy);
  if (fault) throw new PackageError("unsupportedPackage", fault);
  return info;
}

function requireKey({ publicKey }: Policy): string {
  if (publicKey !== undefined) return publicKey;
  const message = "no package is accepted, because the configuration has no firmware.publicKey";
  throw new PackageError("integrityFailure", message);
}

function whyUnsuitable({ name, version, agent }: Manifest, policy: Policy): string | undefined {
  if (!semver.valid(version)) return `${version} is not a semantic version`;
  const current = agent ? policy.version : policy.payloadVersion;
  if (!policy.allowDowngrade && current && semver.valid(current) && semver.lt(version, current)) {
    return `version ${version} is older than ${current}, and firmware.allowDowngrade is off`;
  }
  if (!agent) {
    if (policy.installCommand) return undefined;
    return `${name} is not the agent, and the configuration has no firmware.installCommand`;
  }
  if (!semver.satisfies(policy.nodeVersion, agent.node, { includePrerelease: true })) {
    return `version ${version} needs Node ${agent.node}, and this is ${policy.nodeVersion}`;
  }
  if (policy.installCommand || agent.launcher <= policy.launchContract) return undefined;
  return policy.launchContract === 0
    ? "this agent was not started by the windstrip command, which alone can switch versions"
    : `version ${version} needs a later launcher: install a later windstrip with npm`;
}
