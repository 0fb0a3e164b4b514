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
  readonly windMin: number;
  readonly windMax?: number;
  readonly firstLed: number;
  readonly lastLed: number;
  readonly special?: Light & {
    readonly condition: "ifWindBelow" | "ifWindBetween" | "ifWindGreater";
  };
}

export type Nature = "measured" | "forecast" | "simulated" | "pushed";
export type NoWind = "noConnection" | "error" | "blank";

export interface StripView {
  readonly mode: "meter" | "manual" | "off" | NoWind;
  readonly picture: readonly Led[];
  readonly fault?: string;
}

export interface WindView {
  readonly source: string;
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
    | "unsupportedProtocol";
  readonly receivedBytes: number;
  readonly totalBytes?: number | undefined;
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
  readonly strip: StripView;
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
}
