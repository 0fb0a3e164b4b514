// Loaded into every Node process of an example. It ends one that is about to leave this machine.
import dgram from "node:dgram";
import dns from "node:dns";
import { syncBuiltinESMExports } from "node:module";
import net from "node:net";
import process from "node:process";

const LOCAL = /^(localhost|(::ffff:)?127(\.\d+){3}|::1|0\.0\.0\.0|::)$/;

function guard(owner, method, hostOf) {
  const original = owner[method];
  owner[method] = function (...args) {
    const host = hostOf(args);
    if (typeof host === "string" && host !== "" && !LOCAL.test(host)) {
      process.stderr.write(`the example would reach ${host}: change it, or mark it not-run\n`);
      process.exit(70);
    }
    return original.apply(this, args);
  };
}

const laterString = (args) => args.slice(1).find((each) => typeof each === "string");
guard(dns, "lookup", ([host]) => host);
guard(dns.promises, "lookup", ([host]) => host);
guard(dgram.Socket.prototype, "send", laterString);
guard(dgram.Socket.prototype, "connect", laterString);
guard(net.Socket.prototype, "connect", (args) => args.flat()[0]?.host ?? laterString(args));
syncBuiltinESMExports();
