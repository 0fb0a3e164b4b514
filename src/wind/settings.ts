export type SpeedUnit = "kn" | "km/h" | "m/s" | "mph";

/** A uuApp service: `https://{gateway}/{uuAppName}/{awid}`. */
export interface UuService {
  readonly gateway: string;
  readonly uuAppName: string;
  readonly awid: string;
}

export interface UuAppSettings {
  readonly source: "uuapp";
  readonly app: UuService;
  readonly commands: {
    readonly getLast: string;
    readonly heartbeat?: string;
    readonly getConfiguration?: string;
  };
  readonly heartbeatIntervalSeconds: number;
  readonly configurationIntervalSeconds: number;
  readonly oidc: UuService & {
    readonly command: string;
    readonly tokenPath: string;
    readonly clientId?: string;
    readonly clientSecret?: string;
  };
  readonly accessCode1: string;
  readonly accessCode2: string;
}

export interface WeatherLinkSettings {
  readonly source: "weatherlink";
  /** A name or address, with a port if it is not 80. */
  readonly host: string;
  /** Default: the first transmitter that reports wind. */
  readonly transmitterId?: number;
}

export interface OpenMeteoSettings {
  readonly source: "open-meteo";
  readonly latitude: number;
  readonly longitude: number;
  readonly cell?: "land" | "sea" | "nearest";
  /** Selects the commercial service. */
  readonly apiKey?: string;
  /** The forecast URL of a self-hosted server. */
  readonly url?: string;
}

export interface NmeaSettings {
  readonly source: "nmea";
  /** `tcp://host:port` to connect to, `udp://address:port` to listen on, or a serial device. */
  readonly address: string;
  /** For a serial device. Default: 4800. */
  readonly baudRate?: number;
  /** Where the vane's zero points, in degrees from north. Default: 0. */
  readonly headingDegrees?: number;
}

/** Any JSON over HTTP. Values are found by JSON Pointer (RFC 6901). */
export interface HttpJsonSettings {
  readonly source: "http";
  readonly url: string;
  /** Sent as a Bearer token. */
  readonly token?: string;
  readonly speed: { readonly pointer: string; readonly unit: SpeedUnit };
  readonly gust?: { readonly pointer: string; readonly unit: SpeedUnit };
  readonly direction?: { readonly pointer: string; readonly unit: "deg" | "rad" };
  /** ISO 8601 with a zone, or Unix seconds or milliseconds. */
  readonly timestamp?: { readonly pointer: string };
}

export type SourceSettings =
  | { readonly source: "simulated" }
  | UuAppSettings
  | WeatherLinkSettings
  | OpenMeteoSettings
  | NmeaSettings
  | HttpJsonSettings;
