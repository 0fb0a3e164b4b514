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
  /** Sends a station code of digits as a JSON number, as a legacy file may ask. */
  readonly numericStationCode?: boolean;
}

export interface WeatherLinkSettings {
  readonly source: "weatherlink";
  /** A name or address, with a port if it is not 80. */
  readonly host: string;
  /** Default: the first transmitter that reports wind, from then on. */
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
  /** Where the vane's zero points, in degrees from north. With 0, a compass on the link tells. */
  readonly headingDegrees?: number;
  /** The two characters after `$`. Default: the first that gives wind, from then on. */
  readonly talker?: string;
}

/** A speed in a JSON document. A unit in the value's own text wins over `unit`. */
export interface SpeedField {
  readonly pointer: string;
  readonly unit?: SpeedUnit;
}

/** Where a JSON document holds the wind, by JSON Pointer (RFC 6901). */
export interface Fields {
  readonly speed: SpeedField;
  readonly gust?: SpeedField;
  readonly direction?: {
    readonly pointer: string;
    readonly unit?: "deg" | "rad";
    /** Where the vane's zero points, in degrees from north. */
    readonly headingDegrees?: number;
  };
  /** `timeZone` is for a time that names none. */
  readonly timestamp?: { readonly pointer: string; readonly timeZone?: string };
}

export interface HttpJsonSettings extends Fields {
  readonly source: "http";
  readonly url: string;
  /** Sent as a Bearer token. */
  readonly token?: string;
  readonly headers?: Readonly<Record<string, string>>;
}

/** It has one of `host` and `address`. */
export interface EcowittSettings {
  readonly source: "ecowitt";
  /** A gateway to ask. */
  readonly host?: string;
  /** `address:port` to listen on for a station's uploads. */
  readonly address?: string;
  /** The PASSKEY of the station to hear, or its password in Wunderground's form. */
  readonly passkey?: string;
}

export interface CumulusSettings {
  readonly source: "cumulus";
  readonly url: string;
}

export interface HolfuySettings {
  readonly source: "holfuy";
  readonly apiKey?: string;
  readonly url?: string;
}

export interface TempestSettings {
  readonly source: "tempest";
  /** `udp://address:port` to listen on. */
  readonly address: string;
}

export interface VantageSettings {
  readonly source: "vantage";
  /** `tcp://host:port`, or a serial device. */
  readonly address: string;
  /** For a serial device. Default: 19200. */
  readonly baudRate?: number;
}

/** Without `speed`, WeeWX's names are sought. */
export interface MqttSettings extends Partial<Fields> {
  readonly source: "mqtt";
  readonly url: string;
  readonly topic: string;
  readonly user?: string;
  readonly password?: string;
  /** For a station that gives each figure a topic of its own. */
  readonly gustTopic?: string;
  readonly directionTopic?: string;
}
