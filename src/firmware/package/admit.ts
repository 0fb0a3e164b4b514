import semver from "semver";
import { PackageError } from "../errors.js";
import {
  type Head,
  type Manifest,
  MAX_FILES,
  MAX_PAYLOAD_BYTES,
  MAX_UNPACKED_BYTES,
} from "./format.js";
import { changeTrust } from "../key-ring.js";
import type { Policy } from "../policy.js";
import { checkSignature, infoOf, type PackageInfo } from "./verify.js";

/**
 * Decides from a package's head alone whether this unit takes it.
 * @throws PackageError
 */
export async function admit(head: Head, policy: Policy): Promise<PackageInfo> {
  const trust = await policy.keyRing.trust();
  checkSignature(head, trust.keys, trust.retired);
  const info = infoOf(head);
  const { payload, agent, keys } = info.manifest;
  if (
    payload.size > MAX_PAYLOAD_BYTES ||
    (agent && (agent.unpackedSize > MAX_UNPACKED_BYTES || agent.files > MAX_FILES))
  ) {
    throw new PackageError("notEnoughFlash", "the package is larger than any that is accepted");
  }
  const fault = whyUnsuitable(info.manifest, policy);
  if (fault) throw new PackageError("unsupportedPackage", fault);
  if (keys && changeTrust(trust, keys).keys.length === 0) {
    throw new PackageError("unsupportedPackage", "the package would leave this unit with no key");
  }
  return info;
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
  if (agent.launcher <= policy.launchContract) return undefined;
  return policy.launchContract === 0
    ? "this agent was not started by the windstrip command, which alone can switch versions"
    : `version ${version} needs a later launcher: install a later windstrip on the unit`;
}
