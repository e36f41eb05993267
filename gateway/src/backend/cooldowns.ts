/** A mistaken or hostile `Retry-After` must not shelve a model for good. */
const MAX_COOLDOWN_MS = 600_000;

/** Wildcard routes let callers make up model names. */
const MAX_MODELS = 1000;

/** The models of one backend that have answered 429, and until when each is left alone. */
export class Cooldowns {
  readonly #until = new Map<string, number>();

  start(model: string, forMs: number, now: number): void {
    const until = Math.max(this.#until.get(model) ?? 0, now + Math.min(forMs, MAX_COOLDOWN_MS));
    this.#until.delete(model);
    this.#until.set(model, until);
    if (this.#until.size > MAX_MODELS) this.#until.delete(this.#until.keys().next().value as string);
  }

  remainingMs(model: string, now: number): number {
    return Math.max(0, (this.#until.get(model) ?? 0) - now);
  }
}
