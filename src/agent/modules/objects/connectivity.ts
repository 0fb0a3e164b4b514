import { ConnectivityMonitoring } from "../../../../generated/connectivity-monitoring.js";
import { ConnectivityStatistics } from "../../../../generated/connectivity-statistics.js";
import { networkBearerCode, type LinkFacts } from "../../../host/index.js";
import { badRequest, implement, notYet, type Implementation } from "../../../lwm2m/index.js";
import type { Unit } from "../../unit/unit.js";
import { absent } from "./absent.js";
import { stagePatch } from "./written.js";

const MAX_PERIOD_SECONDS = 2 ** 32 - 1;

export function connectivityObject(unit: Unit): Implementation<typeof ConnectivityMonitoring> {
  const facts = (): LinkFacts => unit.link.current();
  const ofModem = <T>(value: T | undefined): T | undefined => {
    if (value === undefined && unit.awaitsModem) throw notYet("the modem has yet to answer");
    return value;
  };
  const monitoring = implement(ConnectivityMonitoring, {
    read: {
      networkBearer() {
        const { bearer } = facts();
        return ofModem(bearer && networkBearerCode(bearer)) ?? absent();
      },
      availableNetworkBearer: () =>
        (facts().availableBearers ?? []).flatMap((bearer) => networkBearerCode(bearer) ?? []),
      radioSignalStrength: () => ofModem(facts().signalDbm) ?? absent(),
      // The object defines it as RSRQ for LTE; for the rest the radio's percentage is all there is.
      linkQuality: () => ofModem(facts().rsrqDb ?? facts().qualityPercent),
      ipAddresses: () => facts().addresses ?? [],
      routerIpAddresses: () => facts().routers,
      apn() {
        const apn = ofModem(facts().apn);
        return apn === undefined ? undefined : [apn];
      },
      cellId: () => ofModem(facts().cellId),
      smnc: () => ofModem(facts().mnc),
      smcc: () => ofModem(facts().mcc),
      signalSnr: () => ofModem(facts().snrDb),
      lac: () => ofModem(facts().lac),
    },
  });
  unit.on("link", () => monitoring.changed());
  return monitoring;
}

function kilobytes(bytes: number | undefined): number | undefined {
  return bytes === undefined ? undefined : Math.floor(bytes / 1000);
}

export function statisticsObject(unit: Unit): Implementation<typeof ConnectivityStatistics> {
  const { settings, dataUsage } = unit;
  const periodSeconds = (): number => unit.config.controls.collectionPeriodSeconds;
  const statistics: Implementation<typeof ConnectivityStatistics> = implement(
    ConnectivityStatistics,
    {
      participant: settings,
      read: {
        txData: () => kilobytes(dataUsage.counts.sentBytes),
        rxData: () => kilobytes(dataUsage.counts.receivedBytes),
        collectionPeriod: periodSeconds,
      },
      write: {
        defaults: () => ({ collectionPeriod: 0 }),
        stage({ collectionPeriod }, change) {
          if (collectionPeriod < 0 || collectionPeriod > MAX_PERIOD_SECONDS) {
            throw badRequest("Collection Period", `expected 0 to ${MAX_PERIOD_SECONDS} seconds`);
          }
          stagePatch(unit, change, {
            controls: { collectionPeriodSeconds: Number(collectionPeriod) || null },
          });
        },
      },
      execute: {
        start() {
          dataUsage.start(periodSeconds());
          statistics.changed();
        },
        stop: () => dataUsage.stop(),
      },
    },
  );
  unit.on("link", () => statistics.changed());
  unit.on("settings", () => statistics.changed("collectionPeriod"));
  return statistics;
}
