import type { BackendConfig } from '@turnout/crds';
import { Watchdog } from '../watchdog.ts';

export type Timeout = 'firstByte' | 'idle';

/** A call's `firstByte` and `idle` timeouts, on one timer. `idle` runs only once a byte has come. */
export class CallClock {
  readonly #watchdog: Watchdog;
  #answerDueAt: number;
  #lastByteAt: number | undefined;

  constructor({ firstByteMs, idleMs }: BackendConfig['timeouts'], onTimeout: (which: Timeout) => void) {
    this.#answerDueAt = performance.now() + firstByteMs;
    this.#watchdog = new Watchdog(
      (now) => Math.min(this.#answerDueAt, (this.#lastByteAt ?? now) + idleMs),
      () => onTimeout(this.#answerDueAt <= performance.now() ? 'firstByte' : 'idle'),
    );
  }

  noteLife(): void {
    this.#lastByteAt = performance.now();
  }

  noteAnswer(): void {
    this.#answerDueAt = Number.POSITIVE_INFINITY;
  }

  stop(): void {
    this.#watchdog.stop();
  }
}
