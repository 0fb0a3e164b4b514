import { TestServer } from "../../lwm2m/testing/index.js";
import type { Module, ModuleKeys } from "../module.js";
import type { ModuleTest, ModuleTestOptions } from "./types.js";

interface TestAgent {
  readonly startModuleTest: (
    server: TestServer,
    module: unknown,
    options: unknown,
  ) => Promise<ModuleTest>;
}

/**
 * Runs a module in a whole agent, against a TestServer and on its clock. It resolves once the unit
 * has registered, and rejects with the reason if the module is left out.
 */
export async function testModule<Keys extends ModuleKeys = ModuleKeys>(
  module: Module<Keys>,
  options: ModuleTestOptions<NoInfer<Keys>> = {},
): Promise<ModuleTest> {
  // In dist this is a part of the command, so the test runs the very code that a unit runs.
  // eslint-disable-next-line @typescript-eslint/no-unnecessary-type-assertion -- or the build of the declarations takes in all of the agent
  const { startModuleTest } = (await import("./test-agent.js" as string)) as TestAgent;
  return startModuleTest(new TestServer(), module, options);
}

/** The compiler has its own only from TypeScript 5.4. */
type NoInfer<T> = [T][T extends unknown ? 0 : never];
