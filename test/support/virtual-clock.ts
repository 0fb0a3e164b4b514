export { settle, VirtualClock } from "../../src/lwm2m/testing/virtual-clock.js";
