export * from "../../src/lwm2m/testing/messages.js";
