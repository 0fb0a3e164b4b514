import { finished } from "node:stream/promises";
import { timeoutMsOf, type SourceContext } from "../context.js";
import { Failure } from "../failure.js";
import { linkFailure, openStream, readDatagrams, type StationLink } from "../listening/links.js";
import { listeningSource, type SampleSink } from "../listening-source.js";
import type { NmeaSettings } from "../settings.js";
import { GUST_AND_DIRECTION, type WindSource } from "../source.js";
import { lineSplitter } from "./sentence.js";
import { Talkers } from "./talkers.js";

/** Passes on what arrives until it is aborted. It rejects when the link fails or ends. */
type Listen = (
  onText: (text: string, sender?: string) => void,
  signal: AbortSignal,
) => Promise<void>;

/** Most instruments talk about once a second, and some every 15. */
const SILENCE_MS = 30_000;

function listenTo(link: StationLink): Listen {
  const { address } = link;
  return async (onText, signal) => {
    try {
      if (address.startsWith("udp:")) {
        // A datagram holds whole sentences, with or without a line end.
        const onDatagram = (datagram: Buffer, sender: string): void =>
          onText(`${datagram.toString("latin1")}\n`, sender);
        return await readDatagrams(address, onDatagram, signal);
      }
      const stream = await openStream(link, "read", signal);
      await finished(stream.setEncoding("latin1").on("data", onText), { writable: false });
    } catch (error) {
      throw linkFailure(address, error);
    }
    throw new Failure("noConnection", `${address} has closed the connection`);
  };
}

/** One sensor's NMEA 0183 sentences, averaged over each poll interval. */
export function nmeaSource(
  settings: NmeaSettings,
  context: SourceContext,
  listen?: Listen,
): WindSource {
  const { address, baudRate = 4800 } = settings;
  const read = listen ?? listenTo({ address, baudRate, timeoutMs: timeoutMsOf(context) });
  const talkers = new Talkers(settings, context);
  return listeningSource(
    {
      label: "NMEA 0183",
      promises: GUST_AND_DIRECTION,
      silence: `no wind sentence comes from ${address}`,
      silenceMs: SILENCE_MS,
      isNoisy: true,
      listen(sink: SampleSink, signal) {
        let sender: string | undefined;
        const onText = lineSplitter((line) => sink.receive(() => talkers.sampleIn(line, sender)));
        return read((text, from) => {
          sender = from;
          onText(text);
        }, signal);
      },
    },
    context,
  );
}
