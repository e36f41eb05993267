/**
 * A timer whose due time can be put off by merely changing a number, which matters when that
 * happens for every chunk of every stream. It sets itself anew when it finds that it came early.
 */
export class Watchdog {
  readonly #dueAt: (now: number) => number;
  readonly #onDue: () => void;
  #timer: NodeJS.Timeout | undefined;

  /** @param dueAt on the clock of `performance.now`; it may move later, never earlier */
  constructor(dueAt: (now: number) => number, onDue: () => void) {
    this.#dueAt = dueAt;
    this.#onDue = onDue;
    this.#arm();
  }

  stop(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
  }

  #arm(): void {
    const now = performance.now();
    this.#timer = setTimeout(Watchdog.#check, Math.max(1, Math.ceil(this.#dueAt(now) - now)), this);
  }

  static #check(watchdog: Watchdog): void {
    const now = performance.now();
    if (watchdog.#dueAt(now) <= now) watchdog.#onDue();
    if (watchdog.#timer) watchdog.#arm();
  }
}
