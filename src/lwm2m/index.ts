export type { DataType, ObjectDefinition, Range, ResourceDefinition } from "./model/definition.js";
export type * from "./options.js";
export {
  badRequest,
  methodNotAllowed,
  notFound,
  OperationError,
  serviceUnavailable,
  tooLarge,
  unauthorized,
} from "./errors.js";
export type {
  Call,
  Change,
  ExecuteCall,
  Handlers,
  NewValues,
  Participant,
  Readers,
  StreamCall,
  Values,
} from "./model/handlers.js";
export { implement, type Implementation } from "./model/implement.js";
export type { Int64, ObjectLink, ResourceValue, Value } from "./model/value.js";
