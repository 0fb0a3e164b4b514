type Listener = (event: never) => unknown;

/** A listener that throws or rejects disturbs neither the emitter nor the other listeners. */
export class Emitter<EventMap> {
  readonly #listeners = new Map<keyof EventMap, readonly Listener[]>();

  constructor(private readonly listenerFailed: (name: string, cause: unknown) => void) {}

  on<K extends keyof EventMap>(name: K, listener: (event: EventMap[K]) => unknown): () => void {
    const current = (): readonly Listener[] => this.#listeners.get(name) ?? [];
    this.#listeners.set(name, [...current(), listener]);
    return () => {
      this.#listeners.set(
        name,
        current().filter((each) => each !== listener),
      );
    };
  }

  emit<K extends keyof EventMap>(name: K, event: EventMap[K]): void {
    const listeners = this.#listeners.get(name);
    if (!listeners) return;
    const failed = (cause: unknown): void => this.listenerFailed(String(name), cause);
    for (const listener of listeners) {
      try {
        const result = listener(event as never);
        if (result instanceof Promise) result.catch(failed);
      } catch (cause) {
        failed(cause);
      }
    }
  }
}
