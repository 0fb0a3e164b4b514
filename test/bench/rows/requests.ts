import { agent, launch } from "../contenders.js";
import { atMost, signed, type Run } from "../figures.js";
import { prepare } from "../server.js";

const IN_FLIGHT = 8;
const [TEXT, LINKS, SENML_CBOR, TLV] = [0, 40, 112, 11542];
const get = (path, accept) => prepare({ code: "GET", path, accept });
const wind = (payload) => prepare({ code: "PUT", path: "/26241/0/3", contentFormat: 0, payload });

/** Seven Reads, a Discover, and two Writes that move the strip and notify an observer. */
const MIX = [
  wind("18"),
  get("/3/0/16", TEXT),
  get("/3346/0/5700"),
  get("/26241/0/1", TEXT),
  get("/1/0", TLV),
  wind("27"),
  get("/3346/0", SENML_CBOR),
  get("/3311/0/5851", TLV),
  get("/26242/1/5", TEXT),
  get("/3346/0/5700", LINKS),
];

export async function measure({ quick }: Run) {
  const counts = quick ? [200, 2000] : [100_000, 1_000_000];
  const { server, child, stop } = await launch(agent());
  await server.request(MIX[0]);
  await server.observe("/3346/0/5700");
  const memory = [];
  let sent = 0;
  for (const count of counts) {
    const work = async () => {
      while (sent < count) await server.request(MIX[sent++ % MIX.length]);
    };
    await Promise.race([child.died, Promise.all(Array.from({ length: IN_FLIGHT }, work))]);
    memory.push(child.residentMiB);
  }
  await stop();

  const [first, last] = counts.map((count) => `after ${count.toLocaleString("en")}`);
  const more = memory[1] - memory[0];
  return [
    { name: first, value: `${memory[0].toFixed(1)} MiB` },
    {
      name: last,
      value: `${memory[1].toFixed(1)} MiB, ${signed(more)}`,
      ...atMost(Math.abs(more), 5, " MiB apart"),
    },
  ];
}
