// The floor over TLS: a bare Node process that sends a canned CSM and Register, and answers
// without parsing. Arguments: port, PSK identity, key in hexadecimal.
/* global Buffer, process, require */
/* eslint-disable @typescript-eslint/no-require-imports -- as in floor.cjs */
const [port, identity, key] = process.argv.slice(2);
const GET = 1;

const greeting = Buffer.from("\x00\xe1\xd0\x06\x02\xb2rd\x48ep=floor\xff</3/0>", "latin1");
const reply = Buffer.from("\x38\x45tokenxxx\xc0\xffU", "latin1");

const socket = require("node:tls").connect({
  host: "127.0.0.1",
  port: Number(port),
  ciphers: "PSK-AES128-CCM8:@SECLEVEL=0",
  maxVersion: "TLSv1.2",
  pskCallback: () => ({ identity, psk: Buffer.from(key, "hex") }),
  // The PSK vouches for the server, which has no certificate.
  checkServerIdentity: () => undefined,
});
socket.setNoDelay().write(greeting);
socket.on("data", (request) => {
  if (request[1] !== GET) return;
  // The token, which the load generator always puts here.
  request.copy(reply, 2, 2, 10);
  socket.write(reply);
});
