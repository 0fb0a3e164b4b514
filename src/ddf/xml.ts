import { XMLParser, XMLValidator } from "fast-xml-parser";
import { messageOf } from "../base/index.js";
import { DdfError, excerpt, placeOf, type Place } from "./errors.js";

export interface XmlElement {
  /** Without its namespace prefix. */
  readonly name: string;
  readonly attributes: Readonly<Record<string, string>>;
  readonly children: readonly XmlElement[];
  /** All the text within, that of children too. */
  readonly text: string;
  place(): Place;
}

/** A node of fast-xml-parser's ordered tree: one key names it, and ":@" holds its attributes. */
type RawNode = Record<string | symbol, unknown>;

const metadata = XMLParser.getMetaDataSymbol() as symbol;
const predefinedEntities = new Map(
  Object.entries({ lt: "<", gt: ">", amp: "&", quot: '"', apos: "'" }),
);

/** Parses a well-formed document without a DOCTYPE and returns its root. */
export function parseXml(file: string, source: string): XmlElement {
  const text = source.replace(/\r\n?/g, "\n");
  const at = (offset: number): Place => placeOf(file, text, offset);
  if (text.trim() === "") throw new DdfError(at(0), "the file is empty");
  refuseDeclarations(text, at);
  checkWellFormed(file, text);
  const [root, second] = toElement("", {}, parseTree(file, text), at).children;
  if (!root) throw new DdfError(at(0), "no XML element found");
  if (second) throw new DdfError(second.place(), "not well-formed XML: a second root element");
  return root;
}

/** Entities are how an XML file reads other files or grows without bound, and no DDF needs one. */
function refuseDeclarations(text: string, at: (offset: number) => Place): void {
  const markup = /<!--.*?(?:-->|$)|<!\[CDATA\[.*?(?:\]\]>|$)|<!(DOCTYPE|ENTITY)|&(#?\w+);/gs;
  for (const { 1: declaration, 2: entity, index } of text.matchAll(markup)) {
    if (declaration) {
      throw new DdfError(at(index), "DOCTYPE and entity declarations are not allowed in a DDF");
    }
    if (entity && characterOf(entity) === undefined) {
      throw new DdfError(at(index), `unknown entity ${excerpt(`&${entity};`)}`);
    }
  }
}

function checkWellFormed(file: string, text: string): void {
  const result = XMLValidator.validate(text);
  if (result === true) return;
  const { msg, line, col } = result.err;
  // The validator reports several unclosed elements as a JSON list, at the top of the file.
  const unclosed = /^Invalid '\[.*"([^"]*)"\s*\]' found/s.exec(msg)?.[1];
  if (unclosed !== undefined) {
    const end = placeOf(file, text, text.trimEnd().length);
    throw new DdfError(end, `not well-formed XML: the file ends inside <${unclosed}>`);
  }
  throw new DdfError({ file, line, column: col || 1 }, `not well-formed XML: ${msg.slice(0, 200)}`);
}

function parseTree(file: string, text: string): RawNode[] {
  const parser = new XMLParser({
    preserveOrder: true,
    captureMetaData: true,
    ignoreAttributes: false,
    attributeNamePrefix: "",
    removeNSPrefix: true,
    ignorePiTags: true,
    ignoreDeclaration: true,
    cdataPropName: "#cdata",
    parseTagValue: false,
    processEntities: false,
    trimValues: false,
  });
  try {
    return parser.parse(text) as RawNode[];
  } catch (cause) {
    throw new DdfError(file, `not usable XML: ${messageOf(cause).slice(0, 200)}`, { cause });
  }
}

function toElement(
  name: string,
  node: RawNode,
  content: readonly RawNode[],
  at: (offset: number) => Place,
): XmlElement {
  const children: XmlElement[] = [];
  let text = "";
  for (const child of content) {
    const key = Object.keys(child).find((candidate) => candidate !== ":@") ?? "";
    if (key === "#text") {
      text += decodeEntities(child[key] as string);
    } else if (key === "#cdata") {
      text += (child[key] as { "#text": string }[]).map((part) => part["#text"]).join("");
    } else {
      const element = toElement(key, child, child[key] as RawNode[], at);
      children.push(element);
      text += element.text;
    }
  }
  const attributes = (node[":@"] ?? {}) as Record<string, string>;
  const offset = (node[metadata] as { startIndex?: number } | undefined)?.startIndex ?? 0;
  return { name, attributes, children, text, place: () => at(offset) };
}

function decodeEntities(text: string): string {
  return text.replace(/&(#?\w+);/g, (whole, entity: string) => characterOf(entity) ?? whole);
}

function characterOf(entity: string): string | undefined {
  if (!/^#(\d+|x[\da-fA-F]+)$/.test(entity)) return predefinedEntities.get(entity);
  const codePoint = Number(`0${entity.slice(1)}`);
  return codePoint <= 0x10ffff ? String.fromCodePoint(codePoint) : undefined;
}
