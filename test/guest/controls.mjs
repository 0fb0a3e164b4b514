// Runs inside the guest, as root. Over one serial port, a line of JSON at a time, it runs the
// test's commands, and carries the datagrams for CoAP's ports to and from the test's Leshan.
/* global Buffer, process */
import { execFile } from "node:child_process";
import { createSocket } from "node:dgram";
import { once } from "node:events";
import fs from "node:fs";
import { createInterface } from "node:readline";

const port = fs.openSync(process.argv[2] ?? "/dev/virtio-ports/controls", "r+");
function send(message) {
  const line = Buffer.from(`${JSON.stringify(message)}\n`);
  for (let done = 0; done < line.length;) done += fs.writeSync(port, line, done);
}

const servers = {};
for (const to of [5683, 5684]) {
  servers[to] = createSocket("udp4").bind(to, "127.0.0.1");
  await once(servers[to], "listening");
  servers[to].on("message", (bytes, { port }) =>
    send({ to, port, datagram: bytes.toString("base64") }),
  );
}
send({ id: "ready" });

const env = { PATH: "/usr/local/bin:/usr/sbin:/usr/bin", HOME: "/root", LANG: "C.UTF-8" };
createInterface({ input: fs.createReadStream("", { fd: port }) }).on("line", (line) => {
  const { id, command, to, port, datagram } = JSON.parse(line);
  if (!command) return servers[to].send(Buffer.from(datagram, "base64"), port, "127.0.0.1");
  execFile("bash", ["-ec", `exec 2>&1\n${command}`], { cwd: "/mnt", env }, (error, output) =>
    send({ id, code: error ? (error.code ?? 1) : 0, output }),
  ).stdin.end();
});
