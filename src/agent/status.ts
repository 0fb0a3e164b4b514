import type { LinkFacts, LogEntry } from "../host/index.js";
import type { FirmwareStatus, ServerInfo } from "../lwm2m/index.js";
import { pixelLine, type Picture } from "../strip/index.js";
import type { Health } from "./health.js";
import type { Display, StateName } from "./unit/display/types.js";
import type { DataCounts } from "./unit/link/data-usage.js";
import type { Mode } from "./unit/light/strip-controller.js";
import type { Unit } from "./unit/unit.js";
import type { CurrentWind } from "./unit/wind/state.js";

/** What `windstrip status --json` prints and the page shows. It holds no secret. */
export interface AgentStatus extends UnitStatus {
  readonly version: string;
  readonly endpoint: string;
  readonly uptimeSeconds: number;
  readonly servers: readonly ServerInfo[];
  /** With history switched on. */
  readonly outbox?: { readonly waiting: number; readonly dropped: number };
  readonly firmware: FirmwareStatus & {
    readonly onTrial: boolean;
    readonly payloadVersion?: string;
  };
  /** As object 26245 tells it. */
  readonly health: Health;
  readonly lastError: string;
  /** What stands until a person mends it, such as a file that has gone bad. */
  readonly troubles: string[];
  /** As object 26244 tells it. */
  readonly settings: { readonly onTrial: boolean; readonly undoneBecause?: string };
  readonly events: readonly LogEntry[];
  /** Users' modules, each with the reason if it is left out. */
  readonly modules?: readonly { readonly name: string; readonly fault?: string }[];
}

interface UnitStatus {
  readonly strip: {
    readonly driver: string;
    readonly mode: Mode;
    readonly pixels: string;
    readonly picture: Picture;
    readonly fault?: string;
  };
  readonly display: Display;
  readonly wind: {
    readonly source: string;
    /** The silent source that this one stands in for. */
    readonly fallbackFor?: string;
    /** Why there is no reading, while there is none. */
    readonly state?: StateName;
    readonly reading?: {
      readonly knots: number;
      readonly gustKnots?: number;
      readonly directionDegrees?: number;
      readonly ageSeconds: number;
      readonly nature: CurrentWind["nature"];
    };
  };
  readonly link: LinkFacts;
  /** Since the agent started, or a server last started the count. */
  readonly dataUsed: DataCounts;
}

export function unitStatus(unit: Unit): UnitStatus {
  const { strip, wind, config } = unit;
  const { mode, picture, fault } = strip;
  const { current } = wind;
  return {
    strip: { driver: config.strip.driver, mode, pixels: pixelLine(picture), picture, fault },
    display: unit.config.display,
    wind: {
      source: wind.shownSource?.label ?? "pushed",
      fallbackFor: wind.fallbackFor,
      state: wind.state,
      reading: current && {
        knots: current.reading.knots,
        gustKnots: current.reading.gustKnots,
        directionDegrees: current.reading.directionDegrees,
        ageSeconds: (unit.world.clock.monotonicMs() - current.takenMs) / 1000,
        nature: current.nature,
      },
    },
    link: unit.link.current(),
    dataUsed: unit.dataUsage.counts,
  };
}
