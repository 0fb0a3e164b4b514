// The topics and payloads, in the forms of Home Assistant's MQTT sensor and JSON light.
import { checksum } from "../../../host/index.js";
import { STATE_NAMES } from "../../unit/display/types.js";
import type { MqttConfig } from "./keys.js";
import type { Mode } from "../../unit/light/strip-controller.js";
import type { Unit } from "../../unit/unit.js";

/** The light's effect while it shows the wind rather than one colour. */
export const WIND_EFFECT = "wind";
const MODES: readonly Mode[] = ["meter", "manual", "off", ...STATE_NAMES];

const SPEED = { device_class: "wind_speed", unit_of_measurement: "kn", state_class: "measurement" };
const SENSORS = {
  wind: { name: "Wind", ...SPEED },
  gust: { name: "Gust", ...SPEED },
  direction: {
    name: "Direction",
    device_class: "wind_direction",
    unit_of_measurement: "°",
    state_class: "measurement_angle",
  },
  mode: { name: "Mode", device_class: "enum", options: MODES },
};

export interface Topics {
  /** The endpoint's name, in the few characters that discovery allows. */
  readonly id: string;
  readonly availability: string;
  readonly state: string;
  readonly light: string;
  readonly command: string;
  readonly discovery: string;
  /** Where Home Assistant says that it has started. */
  readonly birth: string;
}

export function topicsOf({ topic, discoveryPrefix }: MqttConfig, endpoint: string): Topics {
  const plain = endpoint.replace(/[^\w-]/g, "_").slice(0, 64);
  // Names that differ only in what was replaced must not become one device.
  const id = plain === endpoint ? plain : `${plain}_${checksum(endpoint)}`;
  const base = topic ?? `windstrip/${id}`;
  return {
    id,
    availability: `${base}/availability`,
    state: `${base}/state`,
    light: `${base}/light`,
    command: `${base}/light/set`,
    discovery: discoveryPrefix,
    birth: `${discoveryPrefix}/status`,
  };
}

/** Each entity's configuration, by its topic. */
export function discovery(topics: Topics, endpoint: string, version: string): Map<string, object> {
  const node = `windstrip_${topics.id}`;
  const entity = (component: string, key: string, fields: object): [string, object] => [
    `${topics.discovery}/${component}/${node}/${key}/config`,
    {
      ...fields,
      unique_id: `${node}_${key}`,
      availability_topic: topics.availability,
      device: { identifiers: [node], name: endpoint, model: "windstrip", sw_version: version },
      origin: { name: "windstrip", sw_version: version },
    },
  ];
  const sensors = Object.entries(SENSORS).map(([key, fields]) =>
    entity("sensor", key, {
      ...fields,
      state_topic: topics.state,
      value_template: `{{ value_json.${key} }}`,
    }),
  );
  const light = entity("light", "strip", {
    name: "Strip",
    schema: "json",
    state_topic: topics.light,
    command_topic: topics.command,
    supported_color_modes: ["rgb"],
    // Without it, a brightness that comes with a colour is folded into that, and dims twice.
    brightness: true,
    brightness_scale: 100,
    effect: true,
    effect_list: [WIND_EFFECT],
    flash: false,
    transition: false,
  });
  return new Map([...sensors, light]);
}

/** Home Assistant shows null as unknown, whereas a key that is left out would keep the old wind. */
export const NO_STATE = { wind: null, gust: null, direction: null, mode: "off" };

export function stateOf({ wind, strip }: Unit): object {
  const { knots, gustKnots, directionDegrees } = wind.current?.reading ?? {};
  const tenths = (value: number | undefined): number | null =>
    value === undefined ? null : Math.round(value * 10) / 10;
  return {
    wind: tenths(knots),
    gust: tenths(gustKnots),
    direction: tenths(directionDegrees),
    mode: strip.mode,
  };
}

export function lightOf({ config }: Unit): object {
  const { on, colour } = config.controls;
  // A light with colours must always name one.
  const [r, g, b] = Buffer.from((colour || "#ffffff").slice(1), "hex");
  return {
    state: on ? "ON" : "OFF",
    brightness: config.strip.brightness,
    color_mode: "rgb",
    color: { r, g, b },
    effect: colour === "" ? WIND_EFFECT : "off",
  };
}
