// The least LwM2M client on the `coap` package: it registers, and serves one resource.
/* global process, require */
/* eslint-disable @typescript-eslint/no-require-imports -- CommonJS, like the floor */
const coap = require("coap");

const server = coap.createServer((request, response) => {
  if (request.method === "GET" && request.url === "/3/0/16") {
    response.setOption("Content-Format", "text/plain");
    response.end("U");
  } else {
    response.code = "4.04";
    response.end();
  }
});

// Requests must come to the port that registered, so server and agent share one socket.
const socket = require("node:dgram").createSocket("udp4");
socket.bind(0, "127.0.0.1", () => {
  server.listen(socket);
  const request = coap.request({
    agent: new coap.Agent({ socket }),
    hostname: "127.0.0.1",
    port: Number(process.argv[2]),
    method: "POST",
    pathname: "/rd",
    query: "ep=node-coap&lt=300&lwm2m=1.1&b=U",
    options: { "Content-Format": "application/link-format" },
  });
  request.end("</3/0>");
});
