export const ARCHITECTURES = {
  arm64: { nodeArch: "arm64", triplet: "aarch64-linux-gnu" },
  amd64: { nodeArch: "x64", triplet: "x86_64-linux-gnu" },
  armhf: { nodeArch: "arm", triplet: "arm-linux-gnueabihf" },
};

export type Architecture = keyof typeof ARCHITECTURES;

/** Bookworm's package brings its own Node, which has no 32-bit build. Trixie's takes Debian's. */
const SUITES = {
  bookworm: ["arm64", "amd64"],
  trixie: ["arm64", "amd64", "armhf"],
} as const;

type Suite = keyof typeof SUITES;

export type Target = {
  [Name in Suite]: { readonly suite: Name; readonly architecture: (typeof SUITES)[Name][number] };
}[Suite];

/** With no architecture named, all that the suite has. */
export function targetsOf(suite: string, architectures: readonly string[]): Target[] {
  if (!Object.hasOwn(SUITES, suite)) {
    throw new Error(
      `there is a package for ${Object.keys(SUITES).join(" and ")}, not for ${suite}`,
    );
  }
  const offered: readonly string[] = SUITES[suite as Suite];
  return (architectures.length > 0 ? architectures : offered).map((architecture) => {
    if (offered.includes(architecture)) return { suite, architecture } as Target;
    throw new Error(`${suite} has a package for ${offered.join(", ")}, not for ${architecture}`);
  });
}
