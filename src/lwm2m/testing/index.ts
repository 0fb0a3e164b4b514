// windstrip/testing
export {
  type SentValue,
  type TestObservation,
  type TestOptions,
  TestServer,
} from "./test-server.js";
export type { Content } from "./values.js";
