// A Davis Vantage Pro2 console, as its serial protocol shows it. It sleeps through the first wake-up.
//
//   const station = vantageConsole({ average: 20.7, gust: 26, direction: 280 });
//   net.createServer(station.serve);         // or any other duplex stream
//   station.wind.speed = 255;                // mph, and the console's own marks for no data
const ACK = "\x06";

/** CRC-CCITT a byte at a time, so as not to share a mistake with the source, which goes by bits. */
function withCrc(bytes: Buffer) {
  let crc = 0;
  for (const byte of bytes) {
    let mixed = ((crc >> 8) ^ byte) & 0xff;
    mixed ^= mixed >> 4;
    crc = ((crc << 8) ^ (mixed << 12) ^ (mixed << 5) ^ mixed) & 0xffff;
  }
  return Buffer.concat([bytes, Buffer.from([crc >> 8, crc & 0xff])]);
}

export function vantageConsole(given = {}, { knowsLps = true } = {}) {
  const wind = { speed: 22, average: 20.7, gust: 26, direction: 280, isDamaged: false, ...given };
  // In tenths of a degree Fahrenheit, and 0x7fff for dashes.
  const { temperature = 581 } = given;
  const commands: string[] = [];

  function packet(type: 0 | 1) {
    const bytes = Buffer.alloc(97);
    bytes.write("LOO");
    bytes[4] = type;
    bytes.writeUInt16LE(temperature, 12);
    bytes[14] = wind.speed;
    bytes.writeUInt16LE(wind.direction, 16);
    if (type === 0) bytes[15] = wind.average === undefined ? 255 : Math.round(wind.average);
    else {
      bytes[15] = 255;
      bytes.writeUInt16LE(wind.average === undefined ? 65_535 : Math.round(wind.average * 10), 18);
      bytes.writeUInt16LE(wind.gust, 22);
    }
    bytes.write("\n\r", 95);
    const whole = withCrc(bytes);
    if (wind.isDamaged) whole[18] ^= 1;
    return whole;
  }

  function answer(command: string): (string | Buffer)[] {
    const [name, ...numbers] = command.split(" ");
    // The real one takes 2.5 s for each, and stops at the next wake-up.
    const packets = (type: 0 | 1) => Array(Math.min(3, Number(numbers.at(-1)))).fill(packet(type));
    if (command === "") return ["\n\r"];
    if (name === "LOOP") return [ACK, ...packets(0)];
    if (name === "LPS" && knowsLps) return [ACK, ...packets(numbers[0] === "1" ? 0 : 1)];
    // WeeWX's driver, which can check this stand-in, first asks for the model and its settings.
    if (command.startsWith("WRD")) return [ACK, "\x10"];
    if (name === "EEBRD") return [ACK, withCrc(Buffer.alloc(parseInt(numbers[1], 16), 1))];
    return ["!"];
  }

  function serve(stream) {
    let [rest, isAwake] = ["", false];
    stream.on("data", (chunk: Buffer) => {
      const lines = (rest + chunk.toString("latin1")).split("\n");
      rest = lines.pop();
      for (const line of lines) {
        commands.push(line);
        if (isAwake) for (const part of answer(line)) stream.write(part, "latin1");
        isAwake = true;
      }
    });
  }

  return { wind, commands, serve };
}
