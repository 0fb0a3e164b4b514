export type LeshanRole = "server" | "bootstrap";

/** A Leshan on this machine, ready to start. */
export interface LeshanProgram {
  readonly role: LeshanRole;
  /** One of Leshan's own demo jars, rather than our launcher on Leshan's libraries. */
  readonly official: boolean;
  /** For the user, such as "Leshan's demo server 2.0.0-M18". */
  readonly description: string;
  /** The `java` command, and the arguments that name what it runs. */
  readonly java: string;
  readonly javaArguments: readonly string[];
  /** The flags it takes: they differ between Leshan's versions. */
  readonly flags: readonly string[];
  /** The file in its working folder from which it takes Californium's settings. */
  readonly propertiesFile: string;
}

/** Californium 2's file, whose keys have no module prefix and whose times have no unit. */
export const LEGACY_PROPERTIES_FILE = "Californium.properties";
