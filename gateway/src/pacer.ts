import { setImmediate as nextTurn } from 'node:timers/promises';

const STEP_MS = 2;

/** Cuts long work into short steps, between which requests are served. */
export class Pacer {
  #stepStartedAt = performance.now();
  #longestMs = 0;

  /** The longest that the work has held up the event loop so far. */
  get longestStepMs(): number {
    return Math.max(this.#longestMs, performance.now() - this.#stepStartedAt);
  }

  get isDue(): boolean {
    return performance.now() - this.#stepStartedAt > STEP_MS;
  }

  async pause(): Promise<void> {
    this.#longestMs = this.longestStepMs;
    await nextTurn();
    this.#stepStartedAt = performance.now();
  }
}
