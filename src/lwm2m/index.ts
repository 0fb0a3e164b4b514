export type {
  DownloadChunk,
  Link,
  ResponseCode,
  TransmissionParameters,
  Transport,
  TransportListener,
} from "../coap/index.js";
export { type Cancel, type Clock, type Random, systemClock, systemRandom } from "../base/index.js";
export type { CertificateInfo } from "./accounts/certificates.js";
export { Client } from "./client.js";
export type { DownloadOptions } from "./download.js";
export {
  badRequest,
  ClientError,
  LimitExceeded,
  methodNotAllowed,
  notFound,
  OperationError,
  serviceUnavailable,
  tooLarge,
  unauthorized,
} from "./errors.js";
export type { ClientEvents, OperationName, Status } from "./events.js";
export type { ServerInfo } from "./lifecycle/managing-server.js";
export type { DatedValue } from "./local.js";
export type { DataType, ObjectDefinition, Range, ResourceDefinition } from "./model/definition.js";
export type {
  AttributeHandlers,
  Call,
  Change,
  CreateHandlers,
  DefaultAttributes,
  DeleteHandlers,
  ExecuteCall,
  Handlers,
  NewValues,
  NotificationAttributes,
  Participant,
  Phases,
  Readers,
  ResourceAttributes,
  StreamCall,
  Values,
  Verdict,
  WriteHandlers,
  WriteKeys,
  Writers,
} from "./model/handlers.js";
export { implement, type Implementation } from "./model/implement.js";
export { notYet } from "./model/not-yet.js";
export type { Int64, ObjectLink, ResourceValue, Value } from "./model/value.js";
export type { Right, Version } from "./model/view.js";
export { FEATURES, type Features } from "./versions.js";
export type {
  AccessRule,
  BootstrapOptions,
  ClientOptions,
  Limits,
  PeerOptions,
  PskSecurity,
  ResumeOptions,
  ServerOptions,
  X509Security,
} from "./options.js";
export type { CredentialRecord, CredentialStore } from "./storage/credential-store.js";
export { FileCredentialStore } from "./storage/file-credential-store.js";
export { FileStorage } from "./storage/file-storage.js";
export { MemoryCredentialStore } from "./storage/memory-credential-store.js";
export { MemoryStorage, type Storage } from "./storage/storage.js";
export type { FirmwareEvents, FirmwareProgress, FirmwareStatus } from "./firmware/events.js";
export type {
  FirmwareDownload,
  FirmwareHandlers,
  FirmwareRequest,
  FirmwareSecurity,
} from "./firmware/handlers.js";
export type { FirmwareOptions, FirmwareStart } from "./firmware/options.js";
export {
  FirmwareError,
  type FirmwareFailure,
  type FirmwareResult,
  type FirmwareState,
} from "./firmware/result.js";
export type { FirmwareTerms } from "./firmware/terms.js";
export { FirmwareUpdater } from "./firmware/updater.js";
