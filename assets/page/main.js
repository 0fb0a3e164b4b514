// @ts-check
/** @import { Contact } from "./connection.js" */
import { Connection } from "./connection.js";
import { byId, html, inputById, put } from "./dom.js";
import {
  eventItems,
  firmwarePanel,
  healthPanel,
  linkPanel,
  remark,
  serversPanel,
} from "./panels.js";
import { showPlot } from "./plot.js";
import { Previewer } from "./preview.js";
import { followMotionChoice, showStrip } from "./strip.js";
import { showWind } from "./wind.js";

/** @type {Record<Contact, { tone: string, label: string, cause?: string }>} */
const CONTACTS = {
  connecting: { tone: "wait", label: "Connecting" },
  live: { tone: "good", label: "Live" },
  lost: { tone: "bad", label: "No contact", cause: "This page has lost contact with the unit." },
  busy: { tone: "bad", label: "Busy", cause: "Too many people are watching this unit." },
};

const connection = new Connection(render);
const previewer = new Previewer();

function showContact() {
  const { tone, label, cause } = CONTACTS[connection.contact];
  document.body.dataset.contact = connection.contact;
  byId("contact").dataset.tone = tone;
  put("contact", label);
  const consequence = " The wind is not known until it gets through. It keeps trying.";
  put("lost", cause && html("b", {}, cause), cause && consequence);
}

function render() {
  showContact();
  const { state, silentSeconds } = connection;
  if (!state) return;
  const live = connection.contact === "live";
  const { endpoint, segments, display, strip, wind } = state;
  document.querySelector("main")?.removeAttribute("hidden");
  document.title = `${endpoint} · windstrip`;
  put("endpoint", endpoint);
  byId("endpoint").title = endpoint;

  put("troubles", ...(live ? state.troubles : []).map((trouble) => html("li", {}, trouble)));
  showWind(live ? wind : undefined, state, silentSeconds);
  showStrip(state, live);
  showPlot(state, state.nowSeconds + silentSeconds, live && !!wind.reading);
  previewer.follow({ segments, display, pixels: strip.picture.length }, live);
  const panels = {
    health: healthPanel(state.health, state.nowSeconds + silentSeconds),
    servers: serversPanel(state.servers, silentSeconds),
    link: linkPanel(state.link),
    firmware: firmwarePanel(state.firmware, state.uptimeSeconds + silentSeconds),
  };
  for (const [id, children] of Object.entries(panels)) {
    put(id, ...(live ? children : [remark("Not known.")]));
  }
  put("events", ...eventItems(state.events));
}

followMotionChoice(inputById("animate"));
previewer.start();
connection.start();
// The plot is drawn in pixels, and its room follows the window and the card beside it.
new ResizeObserver(() => requestAnimationFrame(render)).observe(byId("history"));
