import { onTestFinished, vi } from "vitest";

/** The process warnings that `action` gives before it returns. */
export function warningsOf(action) {
  const spy = vi.spyOn(process, "emitWarning").mockImplementation(() => undefined);
  onTestFinished(() => spy.mockRestore());
  action();
  return spy.mock.calls.map(([message]) => message);
}
