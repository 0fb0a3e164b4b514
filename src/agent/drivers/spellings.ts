// Each function gives a value's standard spelling, or the value as it came for the schema to judge.
import { quote } from "../schema/faults.js";
import { Unclear } from "../schema/parts.js";
import { wordOf } from "../schema/quantities.js";

/** By the number of the pin on the header. */
const GPIO_ON_PIN: Readonly<Record<string, number>> = {
  12: 18,
  19: 10,
  32: 12,
  33: 13,
  35: 19,
  40: 21,
};

export function normalisePin(value: unknown): unknown {
  const word = wordOf(value).replace(/\((?:spi0?_?)?mosi\)$/, "");
  if (/^(?:spi0?_?)?mosi$/.test(word)) return GPIO_ON_PIN[19];
  const [, gpio] = /^(?:gpio|bcm|gp|io|(?:board\.)?d)[_-]?(\d\d?)$/.exec(word) ?? [];
  if (gpio) return Number(gpio);
  const [, pin] = /^(?:header|physical|board)?pin(\d\d?)$/.exec(word) ?? [];
  if (!pin) return value;
  const onHeader = GPIO_ON_PIN[pin];
  return new Unclear(
    `${quote(word)} may be a pin of the header or a GPIO`,
    `Write the GPIO's number${onHeader ? `: header pin ${pin} is GPIO ${onHeader}` : ""}.`,
  );
}

/** People paste the address of WLED's page. */
export function normaliseController(value: unknown): unknown {
  if (typeof value !== "string") return value;
  const [, scheme, host] = /^(http|udp|ddp):\/\/([^/]+)\/?$/i.exec(value.trim()) ?? [];
  if (host === undefined) return value;
  if (scheme?.toLowerCase() !== "http" || !/:\d+$/.test(host)) return host;
  return new Unclear(
    "the port of a web page is not that of DDP",
    'Write the host alone, and the page\'s port in "httpPort".',
  );
}
