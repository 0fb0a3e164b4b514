import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, writeFileSync } from "node:fs";
import path from "node:path";

const suite = "trixie";
const keyring = "/usr/share/keyrings/debian-archive-keyring.gpg";

function apt(args: readonly string[], cwd?: string): string {
  try {
    return execFileSync("apt-get", args, {
      cwd,
      encoding: "utf8",
      stdio: "pipe",
      timeout: 300_000,
      env: { ...process.env, LC_ALL: "C" },
    });
  } catch (cause) {
    const { stderr, message } = cause as Error & { stderr?: string };
    throw new Error(/^[EW]: .*/m.exec(stderr ?? "")?.[0] ?? message, { cause });
  }
}

/** The Debian mirrors in this machine's apt settings. */
export function debianMirrors(): string[] {
  const list = (...args: string[]): string[] =>
    apt(["indextargets", "--format", "$(REPO_URI) $(RELEASE)", ...args, "Component: main"])
      .split("\n")
      .filter((line) => / (bullseye|bookworm|trixie|forky|sid|(old|un)?stable|testing)$/.test(line))
      .map((line) => line.slice(0, line.lastIndexOf(" ")));
  const known = list("Label: Debian");
  // Before the first `apt-get update`, apt does not know who is behind an address.
  return [...new Set(known.length > 0 ? known : list("--no-release-info"))];
}

/**
 * Downloads the upstream tarball of Debian's source package into the new folder `dir`. It needs no
 * privilege, and leaves the machine's own lists alone. Without `signed`, nothing vouches for it.
 */
export function downloadFromDebian(
  mirror: string,
  dir: string,
  signed: boolean,
): { file: string; version: string } {
  for (const folder of ["lists/partial", "cache", "none"]) {
    mkdirSync(path.join(dir, folder), { recursive: true });
  }
  const signedBy = existsSync(keyring) ? `[signed-by=${keyring}]` : "";
  writeFileSync(
    path.join(dir, "sources.list"),
    `deb-src ${signed ? signedBy : "[trusted=yes]"} ${mirror} ${suite} main\n`,
  );
  // The machine's hooks would act on the machine's own folders.
  const hooks = ["Pre-Invoke", "Post-Invoke", "Post-Invoke-Success"];
  writeFileSync(
    path.join(dir, "apt.conf"),
    hooks.map((hook) => `#clear APT::Update::${hook};\n`).join(""),
  );
  const options = [
    `Dir::Etc::SourceList=${dir}/sources.list`,
    `Dir::Etc::SourceParts=${dir}/none`,
    `Dir::State::Lists=${dir}/lists`,
    `Dir::Cache=${dir}/cache`,
    "APT::Default-Release=",
    "APT::Update::Error-Mode=any",
    "APT::Get::AllowUnauthenticated=false",
    "Acquire::AllowInsecureRepositories=false",
  ].flatMap((option) => ["-o", option]);
  const common = ["-c", path.join(dir, "apt.conf"), ...options];
  apt([...common, "update"], dir);
  apt([...common, "source", "--download-only", "mbedtls"], dir);

  for (const name of readdirSync(dir)) {
    const version = /^mbedtls_([\d.]+)\.orig\.tar\.\w+$/.exec(name)?.[1];
    if (version) return { file: path.join(dir, name), version };
  }
  throw new Error("the source package holds no upstream tarball");
}
