import { describe, expect, it } from "vitest";
import { DeadlineError, messageOf, Serial, within } from "../../src/base/index.js";
import { VirtualClock } from "../support/virtual-clock.js";

function held() {
  let release!: () => void;
  const promise = new Promise<void>((resolve) => (release = resolve));
  return { promise, release };
}
const outcome = (promise: Promise<unknown>) => promise.catch((error) => error);

describe("Serial", () => {
  it("runs jobs in order, past one that fails", async () => {
    const serial = new Serial();
    const order: string[] = [];
    const first = held();
    void serial.run(() => first.promise.then(() => order.push("first")));
    const failed = outcome(serial.run(() => Promise.reject(new Error("no"))));
    void serial.run(() => order.push("third"));
    first.release();
    await serial.idle();
    expect(order).toEqual(["first", "third"]);
    expect((await failed).message).toBe("no");
  });

  it("tells the age of its oldest job", async () => {
    const clock = new VirtualClock();
    const serial = new Serial({ clock });
    const [first, second] = [held(), held()];
    expect(serial.oldestAgeMs).toBeUndefined();
    void serial.run(() => first.promise);
    await clock.advance(1000);
    void serial.run(() => second.promise);
    await clock.advance(500);
    expect(serial.oldestAgeMs).toBe(1500);
    first.release();
    await clock.advance(1);
    expect(serial.oldestAgeMs).toBe(501);
    second.release();
    await clock.advance(1);
    expect(serial.oldestAgeMs).toBeUndefined();
  });

  it("moves on from an overdue job, whose late end disturbs no other", async () => {
    const clock = new VirtualClock();
    const serial = new Serial({ clock, deadline: { ms: 2000, what: "a job", others: "run" } });
    const [first, second] = [held(), held()];
    const begun: string[] = [];
    const overdue = outcome(serial.run(() => first.promise));
    void serial.run(() => (begun.push("second"), second.promise));
    void serial.run(() => begun.push("third"));
    await clock.advance(2000);
    expect((await overdue).message).toBe("a job has not ended after 2 s");
    first.release();
    await clock.advance(1);
    expect(begun).toEqual(["second"]);
    second.release();
    await serial.idle();
    expect(begun).toEqual(["second", "third"]);
  });

  it("refuses jobs that must not overlap until an overdue one ends", async () => {
    const clock = new VirtualClock();
    const serial = new Serial({ clock, deadline: { ms: 2000, what: "a job", others: "refuse" } });
    const stuck = held();
    let runs = 0;
    const given = [serial.run(() => stuck.promise), serial.run(() => runs++)].map(outcome);
    const idle = serial.idle();
    await clock.advance(5000);
    await idle;
    given.push(outcome(serial.run(() => runs++)));
    for (const each of given) expect(await each).toBeInstanceOf(DeadlineError);
    expect([runs, serial.oldestAgeMs]).toEqual([0, 5000]);
    stuck.release();
    await clock.advance(1);
    expect(await serial.run(() => "again")).toBe("again");
  });
});

it("within ends a wait, and passes on what comes in time", async () => {
  const clock = new VirtualClock();
  expect(await within(clock, 1000, "it", Promise.resolve(7))).toBe(7);
  const late = outcome(within(clock, 1000, "the store", held().promise));
  await clock.advance(1000);
  expect((await late).message).toBe("the store has not ended after 1 s");
});

it("messageOf is never empty", () => {
  const both = new AggregateError([new Error("v6 timed out"), new Error("v4 timed out")]);
  expect(messageOf(both)).toBe("v6 timed out; v4 timed out");
  expect(messageOf(Object.assign(new Error(), { code: "ETIMEDOUT" }))).toBe("ETIMEDOUT");
  expect(messageOf(new TypeError())).toBe("TypeError");
  expect(messageOf("")).toBe("no reason given");
});
