/* global document, fetch, EventSource */
// Whatever a client sends enters the page as text nodes, never as markup.

const sections = new Map();
const cells = new Map();

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

async function api(path, method = "GET", node) {
  const response = await fetch(`api/${path}`, {
    method,
    headers: { "Content-Type": "application/json" },
    body: node && JSON.stringify(node),
  });
  const text = await response.text();
  if (!response.ok) throw new Error(text);
  const reply = JSON.parse(text || "{}");
  if (reply.failure) throw new Error(`${reply.status} ${reply.errormessage ?? ""}`);
  return reply;
}

function show(endpoint, path, text, failed = false) {
  const cell = cells.get(`${endpoint} ${path}`);
  if (!cell) return;
  cell.textContent = text;
  cell.className = failed ? "failed" : "";
}

function showNode(endpoint, path, node) {
  if (!node) return;
  if (node.resources) {
    for (const resource of node.resources) showNode(endpoint, `${path}/${resource.id}`, resource);
  } else if (node.type === "TIME" && !node.values) {
    show(endpoint, path, new Date(node.value).toISOString());
  } else {
    const value = node.values ?? node.value;
    show(endpoint, path, typeof value === "object" ? JSON.stringify(value) : String(value));
  }
}

/** Runs one operation and shows its outcome at `path`. Resolves to whether it worked. */
async function operate(endpoint, path, method, suffix = "", node) {
  try {
    const reply = await api(
      `clients/${encodeURIComponent(endpoint)}${path}${suffix}`,
      method,
      node,
    );
    if (reply.delayed) show(endpoint, path, "Waiting for the client to wake");
    else if (reply.content) showNode(endpoint, path, reply.content);
    else show(endpoint, path, reply.status);
    return true;
  } catch (error) {
    show(endpoint, path, error.message, true);
    return false;
  }
}

function typedValue(type, text) {
  if (type === "time") return Date.parse(text);
  if (type === "boolean") return { true: true, 1: true, false: false, 0: false }[text] ?? text;
  if (type !== "objlnk") return text;
  const [objectId, objectInstanceId] = text.split(":").map(Number);
  return { objectId, objectInstanceId };
}

function readControls(endpoint, path) {
  const observe = element("button", { ariaPressed: "false" }, "Observe");
  observe.onclick = async () => {
    const stopping = observe.ariaPressed === "true";
    const done = stopping
      ? await operate(endpoint, path, "DELETE", "/observe?active")
      : await operate(endpoint, path, "POST", "/observe");
    observe.ariaPressed = String(done && !stopping);
  };
  return [element("button", { onclick: () => operate(endpoint, path, "GET") }, "Read"), observe];
}

function writeControls(endpoint, path, { id, name, type, range, operations }) {
  const input = element("input", { ariaLabel: `New ${name}`, placeholder: range || type });
  const write = async () => {
    const node = { kind: "singleResource", id, type, value: typedValue(type, input.value) };
    const written = await operate(endpoint, path, "PUT", "", node);
    if (written && operations.includes("R")) await operate(endpoint, path, "GET");
  };
  input.onkeydown = (event) => {
    if (event.key === "Enter") void write();
  };
  return [input, element("button", { onclick: write }, "Write")];
}

function resourceRow(endpoint, instancePath, resource) {
  const path = `${instancePath}/${resource.id}`;
  const { operations, instancetype, name, units, description } = resource;
  const controls = element("td");
  if (operations.includes("R")) controls.append(...readControls(endpoint, path));
  if (operations.includes("W") && instancetype === "single") {
    controls.append(...writeControls(endpoint, path, resource));
  }
  if (operations === "E") {
    controls.append(
      element("button", { onclick: () => operate(endpoint, path, "POST") }, "Execute"),
    );
  }
  const value = element("td");
  cells.set(`${endpoint} ${path}`, value);
  const label = element("td", { title: description }, units ? `${name} (${units})` : name);
  return element("tr", {}, element("td", {}, path), label, value, controls);
}

function instanceBlock(endpoint, object, instanceId) {
  const path = `/${object.id}/${instanceId}`;
  const outcome = element("div");
  cells.set(`${endpoint} ${path}`, outcome);
  const rows = object.resourcedefs
    .toSorted((a, b) => a.id - b.id)
    .map((resource) => resourceRow(endpoint, path, resource));
  const summary = element("summary", {}, `${object.name} ${path}`);
  const block = element("details", {}, summary, outcome, element("table", {}, ...rows));
  block.ontoggle = () => {
    outcome.textContent = "";
    if (block.open) void operate(endpoint, path, "GET");
  };
  return block;
}

async function showClient({ endpoint, address, secure, availableInstances }) {
  const section = sections.get(endpoint) ?? element("section");
  sections.set(endpoint, section);
  listClients();
  const objects = await api(`objectspecs/${encodeURIComponent(endpoint)}`);
  section.replaceChildren(
    element("h2", {}, endpoint),
    element("p", {}, `${address}, ${secure ? "DTLS" : "not encrypted"}`),
    ...objects.flatMap((object) =>
      (availableInstances[object.id] ?? []).map((id) => instanceBlock(endpoint, object, id)),
    ),
  );
}

function listClients() {
  document.querySelector("main").replaceChildren(...sections.values());
  document.querySelector("#status").textContent = sections.size ? "" : "No client is registered.";
}

const events = new EventSource("api/event");
const on = (name, handle) => events.addEventListener(name, ({ data }) => handle(JSON.parse(data)));
events.onopen = async () => {
  sections.clear();
  listClients();
  for (const client of await api("clients")) await showClient(client);
};
events.onerror = () => {
  document.querySelector("#status").textContent = "Leshan is not answering.";
};
on("REGISTRATION", showClient);
on("UPDATED", ({ registration, update }) => update.objectLinks && showClient(registration));
on("DEREGISTRATION", ({ endpoint }) => {
  sections.delete(endpoint);
  listClients();
});
on("NOTIFICATION", ({ ep, res, val }) => showNode(ep, res, val));
on("REQUEST_RESPONSE", ({ ep, path, response }) => {
  if (response.content) showNode(ep, path, response.content);
  else show(ep, path, response.status, response.failure);
});
