import { AccessControl } from "../../../generated/access-control.js";
import { AccessControlV1_1 } from "../../../generated/access-control-v1-1.js";
import { ConnectivityMonitoring } from "../../../generated/connectivity-monitoring.js";
import { ConnectivityMonitoringV1_3 } from "../../../generated/connectivity-monitoring-v1-3.js";
import { Device } from "../../../generated/device.js";
import { DeviceV1_2 } from "../../../generated/device-v1-2.js";
import { Security } from "../../../generated/security.js";
import { SecurityV1_2 } from "../../../generated/security-v1-2.js";
import { Server } from "../../../generated/server.js";
import { ServerV1_2 } from "../../../generated/server-v1-2.js";
import type { CoreObjects } from "./editions.js";

/** Objects 0, 1 and 2, as a client of LwM2M 1.2 provides them. */
export const OWN_OBJECTS = [SecurityV1_2, ServerV1_2, AccessControlV1_1] as const;

export const LATER_EDITIONS: CoreObjects = {
  "1.1": [Security, Server, AccessControl, Device, ConnectivityMonitoring],
  "1.2": [...OWN_OBJECTS, DeviceV1_2, ConnectivityMonitoringV1_3],
};
