// What objects and resources mean on a windstrip unit, where their DDF's words do not say it.

export const OBJECTS: Readonly<Record<number, string>> = {
  1: "One instance for each server. Resources 13 to 20 are absent until set, and before LwM2M 1.2 only a bootstrap server sees them.",
  2: "Present with several servers: see [Security](security.md).",
  3: "What the machine cannot report is absent.",
  4: "The link that the `link` block names, refreshed each minute.",
  5: 'See [Firmware](firmware.md). Resources 10 to 13 need `firmware.objectVersion` `"1.1"`.',
  7: "All traffic of that link, not only LwM2M, since the agent started or since Start.",
  20: "The unit's own log.",
  3311: "Instance 0 is the whole strip. Each other comes and goes with the segment of its ID.",
  3332: "Where the wind comes from. Listed from the start where the source is known to have it, else from its first reading.",
  3346: "Instance 0 is the wind, and 1 the gust, listed like Direction. A value is absent until the first reading, for which an Observe waits. An old value stays readable, marked by its quality.",
};

const AS_RATE = "As in Rate.";

export const RESOURCES: Readonly<Record<string, string>> = {
  "1/1": "How long a registration lasts. The unit speaks at least daily.",
  "1/5": "A day if absent; at most a week counts.",
  "1/21": "Always false: there is no SMS.",
  "1/26": "In LwM2M 1.2, 1 makes notifications confirmable.",
  "3/0": "`device.manufacturer`, else the board's.",
  "3/1": "`device.modelNumber`, else the board's.",
  "3/2": "`device.serialNumber`, else the board's.",
  "3/3": "windstrip's version.",
  "3/4": "Restarts the agent and reads the file again, or runs `device.rebootCommand`.",
  "3/5": "Drops all remote changes.",
  "3/10": "Free memory in KiB.",
  "3/11": "0 none; [the others](operating.md#what-can-go-wrong).",
  "3/13":
    "Absent while the clock is unset. A Write sets the agent's own time, until the machine reboots or is synchronised.",
  "3/14": "Such as `+02:00`. A Write sets `device.timeZone`.",
  "3/15": "Such as `Europe/Prague`. A Write sets `device.timeZone`.",
  "3/16": "`U`, or `UT` with a TCP address.",
  "3/17": "`windstrip`.",
  "3/18": "The board's revision.",
  "3/19": "The operating system.",
  "3/21": "All memory in KiB.",
  "4/3": "RSRQ in dB where the modem gives it, else per cent.",
  "7/2": "Sent, in units of 1000 bytes.",
  "7/3": "Received, likewise.",
  "20/4014":
    "The newest lines from `info` up, 5800 bytes at most, after any saved diagnostics. The last 60 outlast a restart: they are saved at a stop, and after a warning with a pause that doubles from a minute to six hours.",
  "3311/5851": "The strip's starts at `strip.brightness`; a replacing Write without it keeps it.",
  "3311/5852": "Instance 0 only: since the agent's start, or the last Write.",
  "3311/5805":
    "Instance 0 only: an estimate since the agent's start, at 0.1 W for each colour of each LED. Absent for `i2c` and `gpio`.",
  "3311/5706":
    "For the strip, one colour in place of the meter, and empty to return. For a segment, its colour.",
  "3311/5750": "A label; for a segment, its name.",
  "3332/5750": AS_RATE,
  "3332/5518": AS_RATE,
  "3332/6042": AS_RATE,
  "3346/5700": "The latest reading, in `wind.unit`.",
  "3346/5701": "`wind.unit`.",
  "3346/5603": "0.",
  "3346/5604": "The strongest wind that is believed.",
  "3346/5750": "Such as `Wind speed (forecast)`, until a server writes its own.",
  "3346/6042":
    "4 measured and current; 3 a forecast or the fallback source; 1 too old, or the sensor is lost; 0 pushed or simulated.",
};

/** Follows the DDF's words. */
export const ADDITIONS: Readonly<Record<string, string>> = {
  "26241/0": "Outside the schedule it is `off`, and the source is not asked, not even by Refresh.",
  "26241/3": "Absent while there is no current wind.",
  "26241/11": "It stays after a recovery. A fault that stands comes first.",
  "26242/2": "A replacing Write without it removes it.",
  "26242/8": "Write it before or with the other special resources.",
};
