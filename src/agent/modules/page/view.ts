import { encryptionOf } from "../../../base/index.js";
import { placeSegments } from "../../unit/display/placing.js";
import { BEAUFORT_KNOTS, scaleOf } from "../../unit/display/scale.js";
import type { Display, PlacedSegment, Sector } from "../../unit/display/types.js";
import type { Health, Moment } from "../../health.js";
import type { AgentStatus } from "../../status.js";
import type { StripController } from "../../unit/light/strip-controller.js";
import {
  actionOf,
  highestReached,
  sectorAt,
  WindMeter,
  type Wind,
} from "../../unit/light/meter.js";
import type { World } from "../../world.js";
import type {
  DisplayView,
  HealthView,
  LegendSegment,
  PageState,
  Plot,
  Preview,
} from "./messages.js";

function legendSegment(segment: PlacedSegment, { unit }: Display): LegendSegment {
  const { id, name, windMin, windMax, firstLed, lastLed, special } = segment;
  const { knotsOf, startKnots } = scaleOf(unit);
  return {
    ...{ id, name, windMin, windMax, firstLed, lastLed },
    fromKnots: startKnots(windMin),
    toKnots: knotsOf(windMax ?? windMin, "windMax"),
    ...actionOf(segment),
    special: special && { condition: special.condition, ...actionOf(special) },
  };
}

function displayView({ unit: name, gust, direction }: Display): DisplayView {
  const { label, knotsOf } = scaleOf(name);
  const knots = name === "bft" ? BEAUFORT_KNOTS : knotsOf(1000, "windMin") / 1000;
  return {
    unit: { name: name ?? "kn", label, knots },
    gustColour: gust?.colour,
    direction: direction && {
      ...direction,
      sectors: direction.sectors.map((sector) => {
        return { name: sector.name, from: sector.from, to: sector.to, ...actionOf(sector) };
      }),
    },
  };
}

function indexOf(sector: Sector | undefined, { direction }: Display): number | undefined {
  return sector && direction?.sectors.indexOf(sector);
}

function settingsNotes({ settings: { onTrial, undoneBecause } }: AgentStatus): string[] {
  if (onTrial) return ["New settings are on trial, and are undone unless they work."];
  return undoneBecause ? [`The last change of settings was undone: ${undoneBecause}`] : [];
}

function healthView(health: Health, nowSeconds: number): HealthView {
  const { shows, because, lastReading, load } = health;
  const at = ({ secondsAgo }: Moment): number => Math.floor(nowSeconds) - secondsAgo;
  return {
    ...{ shows, because, load },
    faults: health.faults.map(({ message, since }) => ({ message, seconds: at(since) })),
    pastFaults: health.pastFaults.map(({ message, ended }) => ({ message, seconds: at(ended) })),
    lastReadingSeconds: lastReading && at(lastReading),
    startedSeconds: at(health.started),
  };
}

/** The page has no login, so it leaves out what it does not show, such as addresses and the cell. */
export function pageState(
  status: AgentStatus,
  plot: Plot,
  { clock }: World,
  { sector, gustLed, night }: Partial<StripController> = {},
): PageState {
  const { endpoint, uptimeSeconds, strip, display, wind, events } = status;
  const { interfaceName, bearer, operator, signalDbm, qualityPercent } = status.link;
  const { onTrial, state, result, receivedBytes, totalBytes } = status.firmware;
  const nowSeconds = Math.round(clock.monotonicMs()) / 1000;
  return {
    nowSeconds,
    endpoint,
    uptimeSeconds,
    troubles: [...status.troubles, ...settingsNotes(status)],
    health: healthView(status.health, nowSeconds),
    strip: {
      ...{ mode: strip.mode, picture: strip.picture, fault: strip.fault },
      ...{ sector: indexOf(sector, display), gustLed, night },
    },
    display: displayView(display),
    segments: placeSegments(display, strip.picture.length).map((each) =>
      legendSegment(each, display),
    ),
    wind: { ...wind, segmentId: wind.reading && highestReached(display, wind.reading.knots)?.id },
    plot,
    servers: status.servers.map(
      ({ shortServerId, uri, status, security, version, asleep, silentSeconds }) => {
        const encryption = security === "none" ? undefined : encryptionOf(uri);
        return { shortServerId, uri, status, security, encryption, version, asleep, silentSeconds };
      },
    ),
    link: { interfaceName, bearer, operator, signalDbm, qualityPercent, ...status.dataUsed },
    firmware: { version: status.version, onTrial, state, result, receivedBytes, totalBytes },
    events,
  };
}

export function preview(display: Display, pixels: number, wind: Wind): Preview {
  const sector = sectorAt(display, wind.directionDegrees);
  const { overlay, gustLed } = new WindMeter(display, pixels).draw({ ...wind, sector });
  return {
    knots: wind.knots,
    picture: overlay.picture(pixels, 1),
    segmentId: highestReached(display, wind.knots)?.id,
    sector: indexOf(sector, display),
    gustLed,
  };
}
