/** Durable named sections of JSON data. */
export interface Storage {
  /** The section as last written, or undefined. */
  read(section: string): unknown;
  /**
   * Replaces the given sections, all or none, and resolves once they would survive a power cut.
   * `undefined` removes a section. Writes take effect in the order of the calls.
   */
  write(sections: Readonly<Record<string, unknown>>): Promise<void>;
}

export class MemoryStorage implements Storage {
  readonly #sections = new Map<string, unknown>();

  read(section: string): unknown {
    return structuredClone(this.#sections.get(section));
  }

  write(sections: Readonly<Record<string, unknown>>): Promise<void> {
    for (const [name, value] of Object.entries(structuredClone(sections))) {
      this.#sections.set(name, value);
    }
    return Promise.resolve();
  }
}
