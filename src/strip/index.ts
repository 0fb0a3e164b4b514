export type * from "./drivers/settings.js";
