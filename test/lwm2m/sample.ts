import { implement } from "../../src/lwm2m/index.js";

const resource = (id, type, more = {}) => ({
  id,
  name: `Resource ${id}`,
  operations: "RW",
  multiple: false,
  mandatory: false,
  type,
  ...more,
});

/** An object with every data type and every kind of resource. */
export const Sample = {
  id: 33000,
  name: "Sample",
  version: "1.0",
  multiple: true,
  mandatory: false,
  resources: {
    text: resource(0, "string", { mandatory: true }),
    integer: resource(1, "integer"),
    unsigned: resource(2, "unsigned"),
    float: resource(3, "float"),
    boolean: resource(4, "boolean"),
    opaque: resource(5, "opaque"),
    time: resource(6, "time"),
    link: resource(7, "objlnk"),
    links: resource(8, "corelnk"),
    list: resource(9, "integer", { multiple: true }),
    percent: resource(10, "integer", { range: { min: 0, max: 100 } }),
    serial: resource(11, "string", { operations: "R" }),
    password: resource(12, "string", { operations: "W" }),
    run: resource(13, "none", { operations: "E" }),
    blob: resource(14, "opaque"),
    unsupported: resource(15, "string"),
    names: resource(300, "string", { multiple: true }),
  },
};

export const initialRow = () => ({
  text: "hello",
  integer: 129,
  unsigned: 7,
  float: 5,
  boolean: true,
  opaque: Buffer.from([0xfb, 0xff, 0xfe, 0x01]),
  time: new Date("2026-06-01T12:00:00Z"),
  link: { objectId: 3, instanceId: 0 },
  links: "</3/0>",
  list: new Map([
    [0, 10],
    [5, 50],
  ]),
  percent: 50,
  serial: "S1",
  names: new Map(),
});

/** The object on rows in memory. `set` changes a value of instance 0 as the device would. */
export function sample({ id = Sample.id, version = "1.0", read = {}, write = {}, ...more } = {}) {
  const rows = new Map([[0, initialRow()]]);
  const executed = [];
  const keys = Object.keys(initialRow());
  const store = (values, { instanceId }) =>
    rows.set(instanceId, { ...rows.get(instanceId), ...values });
  const implementation = implement(
    { ...Sample, id, version },
    {
      instances: () => rows.keys(),
      read: { ...Object.fromEntries(keys.map((key) => [key, (i) => rows.get(i)[key]])), ...read },
      write: { resources: [...keys, "password"], commit: store, ...write },
      execute: { run: (call) => void executed.push(call) },
      create: { commit: store },
      delete: { commit: (_, { instanceId }) => rows.delete(instanceId) },
      ...more,
    },
  );
  return {
    implementation,
    rows,
    executed,
    get row() {
      return rows.get(0);
    },
    set(key, value) {
      rows.get(0)[key] = value;
      implementation.changed(key, 0);
    },
  };
}

const SCHEMA =
  'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:noNamespaceSchemaLocation="http://www.openmobilealliance.org/tech/profiles/LWM2M-v1_1.xsd"';
const DDF_TYPES = { unsigned: "Unsigned Integer", none: "" };

/** The definition as a server wants it. */
export function sampleDdf() {
  const tags = (fields) =>
    Object.entries(fields)
      .map(([tag, text]) => `<${tag}>${text}</${tag}>`)
      .join("");
  const shape = ({ multiple, mandatory }) => ({
    MultipleInstances: multiple ? "Multiple" : "Single",
    Mandatory: mandatory ? "Mandatory" : "Optional",
  });
  const items = Object.values(Sample.resources).map((each) => {
    const Type = DDF_TYPES[each.type] ?? each.type.replace(/./, (first) => first.toUpperCase());
    const head = { Name: each.name, Operations: each.operations, ...shape(each), Type };
    return `<Item ID="${each.id}">${tags({ ...head, RangeEnumeration: "", Units: "", Description: "" })}</Item>`;
  });
  const object = tags({
    Name: Sample.name,
    Description1: "",
    ObjectID: Sample.id,
    ObjectURN: `urn:oma:lwm2m:x:${Sample.id}`,
    LWM2MVersion: "1.1",
    ObjectVersion: Sample.version,
    ...shape(Sample),
    Resources: items.join("\n"),
    Description2: "",
  });
  return `<?xml version="1.0" encoding="UTF-8"?>\n<LWM2M ${SCHEMA}><Object ObjectType="MODefinition">${object}</Object></LWM2M>\n`;
}
