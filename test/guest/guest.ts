// A Debian machine under qemu. Its only ways out are two serial ports that end in this process.
import { type ChildProcess, spawn } from "node:child_process";
import { createSocket, type Socket as UdpSocket } from "node:dgram";
import { EventEmitter, once } from "node:events";
import fs from "node:fs";
import { createServer, type Server, type Socket } from "node:net";
import path from "node:path";
import { createInterface } from "node:readline";
import { host, imageFor } from "./image.js";
import { answerAsModem } from "./modem.js";
import { type Image, qemuCommand } from "./qemu.js";

/** Emulation is some twenty times slower than a Pi. */
export const PATIENCE_MS = 15 * 60_000;

export class Guest {
  readonly #replies = new EventEmitter();
  readonly #servers: Server[] = [];
  readonly #sockets = new Map<number, UdpSocket>();
  #image: Image;
  #qemu: ChildProcess;
  #controls: Socket;
  #jobs = 0;

  /** `ports` gives, for 5683 and 5684 on the guest's loopback, their place on this machine's. */
  constructor(
    readonly architecture: string,
    private readonly folder: string,
    private readonly ports: Record<number, number>,
  ) {}

  /** `files`, which must hold a `node`, appears as /mnt: the folder in which commands run. */
  async assemble(files: string) {
    const { folder } = this;
    const image = await imageFor(this.architecture);
    this.#image = { ...image, disk: `${folder}/disk` };
    await host("cp", "--sparse=always", image.disk, this.#image.disk);
    fs.copyFileSync(path.join(import.meta.dirname, "controls.mjs"), `${files}/controls.mjs`);
    await host("mke2fs", "-q", "-t", "ext4", "-d", files, `${folder}/files.img`, "512M");
    const ends = { controls: (line) => this.#attach(line), modem: answerAsModem };
    for (const [name, serve] of Object.entries(ends)) {
      const server = createServer((line) => serve(line.on("error", () => undefined)));
      this.#servers.push(server.listen(`${folder}/${name}`));
    }
  }

  async powerOn() {
    const { folder } = this;
    const [qemu, ...args] = qemuCommand(this.architecture, this.#image);
    args.push(
      ...["-drive", `file=${folder}/files.img,format=raw,if=virtio,readonly=on`],
      ...["-serial", `file:${folder}/console`],
      ...["-chardev", `socket,id=controls,path=${folder}/controls`, "-device", "virtio-serial-pci"],
      ...["-device", "virtserialport,chardev=controls,name=controls"],
      ...[
        "-chardev",
        `socket,id=modem,path=${folder}/modem`,
        "-device",
        "pci-serial,chardev=modem",
      ],
      // The keyboard's three LEDs stand in for the LED class, and the printer port for SPI.
      ...["-device", "virtio-keyboard-pci"],
      ...(this.architecture === "amd64" ? ["-parallel", "null"] : []),
    );
    this.#qemu = spawn(qemu, args, { stdio: ["ignore", "ignore", "inherit"] });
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
      return (await once(this.#replies, id, { signal: AbortSignal.timeout(PATIENCE_MS) }))[0];
    } catch (cause) {
      const console = fs.readFileSync(`${this.folder}/console`, "utf8").slice(-2000);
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
          this.ports[to],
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
