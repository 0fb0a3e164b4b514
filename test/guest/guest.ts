// A machine under qemu. Its only ways out are serial ports that end in this process.
import { type ChildProcess, spawn } from "node:child_process";
import { createSocket, type Socket as UdpSocket } from "node:dgram";
import { EventEmitter, once } from "node:events";
import fs from "node:fs";
import { createServer, type Server, type Socket } from "node:net";
import { createInterface } from "node:readline";

/** Emulation is some twenty times slower than a Pi. */
export const TIMEOUT_MS = 15 * 60_000;

interface GuestOptions {
  /** qemu and its arguments, which may use the chardevs `console`, `controls` and those of `lines`. */
  command: string[];
  folder: string;
  /** For 5683 and 5684 on the guest's loopback, their place on this machine's. */
  ports: Record<number, number>;
  /** What is at the other end of each further serial line. */
  lines?: Record<string, (line: Socket) => void>;
  /** Gets each line of qemu's error output, and says whether it was one of a trace. */
  readTrace?: (line: string) => boolean;
}

export class Guest {
  readonly #replies = new EventEmitter();
  readonly #servers: Server[] = [];
  readonly #sockets = new Map<number, UdpSocket>();
  readonly #command: string[];
  #qemu: ChildProcess;
  #controls: Socket;
  #jobs = 0;

  constructor(private readonly options: GuestOptions) {
    const { command, folder, lines } = options;
    this.#command = [...command, "-chardev", `file,id=console,path=${folder}/console`];
    const ends = { controls: (line) => this.#attach(line), ...lines };
    for (const [name, serve] of Object.entries(ends)) {
      const server = createServer((line) => serve(line.on("error", () => undefined)));
      this.#servers.push(server.listen(`${folder}/${name}`));
      this.#command.push("-chardev", `socket,id=${name},path=${folder}/${name}`);
    }
  }

  async powerOn() {
    const [qemu, ...args] = this.#command;
    this.#qemu = spawn(qemu, args, { stdio: ["ignore", "ignore", "pipe"] });
    createInterface({ input: this.#qemu.stderr }).on("line", (line) => {
      if (!this.options.readTrace?.(line)) console.error(line);
    });
    this.#qemu.on("error", (error) => this.#replies.emit("error", error));
    await this.#reply("ready");
  }

  /** What the guest's kernel has not handed to the disk is lost. An SD card's cache is not modelled. */
  async cutPower() {
    if (this.#qemu?.kill("SIGKILL")) await once(this.#qemu, "exit");
    for (const socket of this.#sockets.values()) socket.close();
    this.#sockets.clear();
  }

  async dismantle() {
    await this.cutPower();
    for (const server of this.#servers) server.close();
  }

  /** Runs a bash script as root. */
  async attempt(command: string): Promise<{ code: number; output: string }> {
    const id = `job ${++this.#jobs}`;
    this.#send({ id, command });
    return this.#reply(id);
  }

  /** The output of a script that must succeed. */
  async run(command: string) {
    const { code, output } = await this.attempt(command);
    if (code !== 0) throw new Error(`${command}\nended with ${code}:\n${output}`);
    return output.trim();
  }

  async #reply(id: string) {
    try {
      return (await once(this.#replies, id, { signal: AbortSignal.timeout(TIMEOUT_MS) }))[0];
    } catch (cause) {
      const console = fs.readFileSync(`${this.options.folder}/console`, "utf8").slice(-2000);
      throw new Error(`no "${id}" from the guest. Its console:\n${console}`, { cause });
    }
  }

  #send(message: object) {
    this.#controls.write(`${JSON.stringify(message)}\n`);
  }

  #attach(line: Socket) {
    this.#controls = line;
    const lines = createInterface({ input: line }).on("error", () => undefined);
    lines.on("line", (text) => {
      // A power cut ends the last line anywhere.
      if (!text.endsWith("}")) return;
      const { id, to, port, datagram, ...reply } = JSON.parse(text);
      if (id) this.#replies.emit(id, reply);
      else
        this.#socketFor(to, port).send(
          Buffer.from(datagram, "base64"),
          this.options.ports[to],
          "127.0.0.1",
        );
    });
  }

  #socketFor(to: number, port: number) {
    if (!this.#sockets.has(port)) {
      const socket = createSocket("udp4").bind(0, "127.0.0.1");
      socket.on("message", (bytes) => this.#send({ to, port, datagram: bytes.toString("base64") }));
      this.#sockets.set(port, socket);
    }
    return this.#sockets.get(port);
  }
}
