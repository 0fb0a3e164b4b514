// The floor: a bare Node process that sends a canned Register, and answers without parsing.
/* global Buffer, process, require */
/* eslint-disable @typescript-eslint/no-require-imports -- CommonJS starts sooner */
const socket = require("node:dgram").createSocket("udp4");

const register = Buffer.from("\x40\x02\x00\x01\xb2rd\x48ep=floor\xff</3/0>", "latin1");
const reply = Buffer.from("\x68\x45..tokenxxx\xc0\xffU", "latin1");

socket.on("message", (request) => {
  // The message ID and the token, which the load generator always puts here.
  request.copy(reply, 2, 2, 12);
  socket.send(reply);
});
socket.connect(Number(process.argv[2]), "127.0.0.1", () => socket.send(register));
