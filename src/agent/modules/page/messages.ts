// What the agent tells the browser. assets/page is checked against these types, with the DOM's
// globals and without Node's, so this file imports nothing.

export interface Light {
  readonly colour: string;
  readonly blinkSeconds?: number;
}

export interface Led extends Light {
  readonly brightness: number;
}

export interface LegendSegment extends Light {
  readonly id: number;
  readonly name: string;
  /** In the display's unit. */
  readonly windMin: number;
  readonly windMax?: number;
  /** The winds at which the meter reaches it, and has passed it. */
  readonly fromKnots: number;
  readonly toKnots: number;
  readonly firstLed: number;
  readonly lastLed: number;
  readonly special?: Light & {
    readonly condition: "ifWindBelow" | "ifWindBetween" | "ifWindGreater";
  };
}

export interface LegendSector extends Light {
  readonly name: string;
  readonly from: number;
  readonly to: number;
}

/** The unit that the club speaks. */
export interface UnitView {
  readonly name: "kn" | "m/s" | "km/h" | "mph" | "bft";
  readonly label: string;
  /** For Beaufort, the whole knots at which each force begins. Else the knots in one unit. */
  readonly knots: number | readonly number[];
}

/** What the strip's LEDs mean, beside its segments. */
export interface DisplayView {
  readonly unit: UnitView;
  readonly gustColour?: string;
  readonly direction?: {
    readonly firstLed: number;
    readonly lastLed: number;
    readonly sectors: readonly LegendSector[];
  };
}

export type Nature = "measured" | "forecast" | "simulated" | "pushed";
export type NoWind = "noConnection" | "error" | "blank";

export interface StripView {
  readonly mode: "meter" | "manual" | "off" | NoWind;
  readonly picture: readonly Led[];
  readonly fault?: string;
  /** The index of the sector that it shows. */
  readonly sector?: number;
  readonly gustLed?: number;
  readonly night?: boolean;
}

export interface WindView {
  readonly source: string;
  /** The main source, while it is silent and `source` stands in for it. */
  readonly fallbackFor?: string;
  readonly state?: NoWind;
  readonly reading?: {
    readonly knots: number;
    readonly gustKnots?: number;
    readonly directionDegrees?: number;
    readonly ageSeconds: number;
    readonly nature: Nature;
  };
  /** The highest segment that the reading reaches. */
  readonly segmentId?: number;
}

/** Its time is on the scale of `PageState.nowSeconds`. */
export type PlotPoint = readonly [seconds: number, knots: number, gustKnots?: number];

export interface Plot {
  readonly spanSeconds: number;
  /** Between two runs there was no wind to show. */
  readonly runs: readonly (readonly PlotPoint[])[];
  readonly natures: readonly Nature[];
}

export interface ServerView {
  readonly shortServerId: number;
  readonly uri: string;
  readonly status: "notRegistered" | "registering" | "registered" | "deregistering" | "failed";
  readonly security: "none" | "psk" | "x509";
  /** Absent on a plain link. */
  readonly encryption?: "DTLS" | "TLS" | undefined;
  readonly version: string;
  readonly asleep: boolean;
  readonly silentSeconds?: number | undefined;
}

export interface LinkView {
  readonly interfaceName?: string;
  readonly bearer?: string;
  readonly operator?: string;
  readonly signalDbm?: number;
  readonly qualityPercent?: number;
  readonly sentBytes?: number;
  readonly receivedBytes?: number;
}

export interface FirmwareView {
  /** The one that is running. */
  readonly version: string;
  readonly onTrial: boolean;
  readonly state: "idle" | "downloading" | "downloaded" | "updating";
  readonly result:
    | "initial"
    | "success"
    | "notEnoughFlash"
    | "outOfMemory"
    | "connectionLost"
    | "integrityFailure"
    | "unsupportedPackage"
    | "invalidUri"
    | "updateFailed"
    | "unsupportedProtocol"
    | "cancelled"
    | "deferred";
  readonly receivedBytes: number;
  readonly totalBytes?: number | undefined;
}

export interface FaultView {
  readonly message: string;
  /** When it began, or for a past one when it ended, on the scale of `PageState.nowSeconds`. */
  readonly seconds: number;
}

/** As Unit Health tells it. */
export interface HealthView {
  readonly shows: string;
  readonly because: string;
  readonly faults: readonly FaultView[];
  readonly pastFaults: readonly FaultView[];
  readonly lastReadingSeconds?: number;
  readonly startedSeconds: number;
  readonly load?: number;
}

export interface EventView {
  readonly timeMs: number;
  readonly level: "debug" | "info" | "warn" | "error";
  readonly part?: string;
  readonly message: string;
}

/** A stream's first message is all of this, and each later one has the keys that changed. */
export interface PageState {
  /** Monotonic. */
  readonly nowSeconds: number;
  readonly endpoint: string;
  readonly uptimeSeconds: number;
  /** What is wrong for as long as it is listed, such as a configuration that cannot be used. */
  readonly troubles: readonly string[];
  readonly health: HealthView;
  readonly strip: StripView;
  readonly display: DisplayView;
  readonly segments: readonly LegendSegment[];
  readonly wind: WindView;
  readonly plot: Plot;
  readonly servers: readonly ServerView[];
  readonly link: LinkView;
  readonly firmware: FirmwareView;
  readonly events: readonly EventView[];
}

export interface Preview {
  readonly knots: number;
  readonly picture: readonly Led[];
  readonly segmentId?: number;
  readonly sector?: number;
  readonly gustLed?: number;
}
