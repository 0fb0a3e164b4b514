export * from "./codec.js";
export { parseExecuteArguments } from "./execute-arguments.js";
export { loadCodec, loadCompositeCodec } from "./load-codec.js";
