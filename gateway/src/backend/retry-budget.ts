/** Repeats allowed on top of the ratio, so that a quiet backend can be retried at all. */
const ALLOWANCE = 20;
const REPEATS_PER_FIRST_TRY = 0.2;
const MEMORY_MS = 10_000;

/**
 * Keeps an outage from being multiplied: over the last ten seconds or so, a backend gets at most
 * one repeated attempt for every five first tries, plus a small allowance.
 */
export class RetryBudget {
  /** Earned less spent. It fades towards zero, so neither credit nor debt lasts. */
  #balance = 0;
  #updatedAt = 0;

  earn(now: number): void {
    this.#fade(now);
    this.#balance += REPEATS_PER_FIRST_TRY;
  }

  /** Takes one repeat from the budget, if it has one. */
  spend(now: number): boolean {
    this.#fade(now);
    if (this.#balance + ALLOWANCE < 1) return false;
    this.#balance -= 1;
    return true;
  }

  #fade(now: number): void {
    this.#balance *= Math.exp(Math.min(0, this.#updatedAt - now) / MEMORY_MS);
    this.#updatedAt = now;
  }
}
