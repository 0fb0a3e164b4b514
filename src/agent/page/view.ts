import type { Display, Segment } from "../config/index.js";
import { actionOf, highestReached, previewWind } from "../unit/meter.js";
import type { AgentStatus } from "../status.js";
import type { World } from "../world.js";
import type { LegendSegment, PageState, Plot, Preview } from "./messages.js";

function legendSegment(segment: Segment): LegendSegment {
  const { id, name, windMin, windMax, firstLed, lastLed, special } = segment;
  return {
    ...{ id, name, windMin, windMax, firstLed, lastLed },
    ...actionOf(segment),
    special: special && { condition: special.condition, ...actionOf(special) },
  };
}

/** The page has no login, so it leaves out what it does not show, such as addresses and the cell. */
export function pageState(status: AgentStatus, plot: Plot, { clock }: World): PageState {
  const { endpoint, uptimeSeconds, strip, display, wind, events } = status;
  const { interfaceName, bearer, operator, signalDbm, qualityPercent } = status.link;
  const { onTrial, state, result, receivedBytes, totalBytes } = status.firmware;
  return {
    nowSeconds: Math.round(clock.monotonicMs()) / 1000,
    endpoint,
    uptimeSeconds,
    strip: { mode: strip.mode, picture: strip.picture, fault: strip.fault },
    segments: display.segments.map(legendSegment),
    wind: { ...wind, segmentId: wind.reading && highestReached(display, wind.reading.knots)?.id },
    plot,
    servers: status.servers.map(
      ({ shortServerId, uri, status, security, version, asleep, silentSeconds }) => {
        return { shortServerId, uri, status, security, version, asleep, silentSeconds };
      },
    ),
    link: { interfaceName, bearer, operator, signalDbm, qualityPercent, ...status.dataUsed },
    firmware: { version: status.version, onTrial, state, result, receivedBytes, totalBytes },
    events,
  };
}

export function preview(display: Display, pixels: number, knots: number): Preview {
  return {
    knots,
    picture: previewWind(display, pixels, knots),
    segmentId: highestReached(display, knots)?.id,
  };
}
