import { Ledger, SWEEP_INTERVAL_MS } from './ledger.ts';
import type { Lease, Store, Verdict } from './store.ts';

/** The store of a replica that runs alone. Its leases need no expiry: they die with it. */
export class MemoryStore implements Store {
  readonly isAvailable = true;
  readonly replicas = 1;
  readonly #ledger: Ledger;
  readonly #sweeper: NodeJS.Timeout;

  constructor(now: () => number = Date.now) {
    this.#ledger = new Ledger(now);
    this.#sweeper = setInterval(() => this.#ledger.sweep(), SWEEP_INTERVAL_MS).unref();
  }

  async reserve(leases: readonly Lease[]): Promise<Verdict> {
    const verdict = this.#ledger.judge(leases);
    if (verdict.admitted) this.#ledger.take(leases);
    return verdict;
  }

  settle(lease: Lease, usedTokens: number): void {
    this.#ledger.settle(lease, usedTokens);
  }

  /** There is no other replica to tell, or to hear from. */
  announceBreaker(): void {}
  onBreakerNews(): void {}

  async close(): Promise<void> {
    clearInterval(this.#sweeper);
  }
}
