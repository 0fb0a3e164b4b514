// windstrip/testing
export {
  type Content,
  type SentValue,
  type TestObservation,
  type TestOptions,
  TestServer,
} from "../../lwm2m/testing/index.js";
export { testModule } from "./test-module.js";
export type { ModuleTest, ModuleTestOptions } from "./types.js";
