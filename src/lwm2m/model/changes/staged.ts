import type { Participant } from "../handlers.js";

/** A participant whose state is one immutable value: a transaction replaces `draft`. */
export class Staged<State> implements Participant {
  current: State;
  draft: State;
  #before: State;

  constructor(initial: State) {
    this.current = this.draft = this.#before = initial;
  }

  begin(): void {
    this.draft = this.#before = this.current;
  }

  commit(): void {
    this.current = this.draft;
  }

  rollback(): void | Promise<void> {
    this.current = this.draft = this.#before;
  }
}
