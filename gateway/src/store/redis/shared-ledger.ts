import type { Charge } from '../ledger.ts';
import type { Lease, Verdict } from '../store.ts';
import { Batch } from './batch.ts';
import type { Link } from './link.ts';
import { LEASE_MS } from './scripts.ts';

/** Keeps one run of the script to a few milliseconds of Redis's time. */
const MAX_BATCH = 256;

/**
 * Limit counters in Redis. All that one turn of the event loop asks for goes in one command, so
 * under load a round trip is shared by many requests.
 */
export class SharedLedger {
  readonly #link: Link;
  readonly #open = new Set<Lease>();
  readonly #sending = new Set<Promise<void>>();
  readonly #renewer: NodeJS.Timeout;
  /** Settles that Redis has not confirmed, to be sent again when it is back. */
  #unconfirmed: [Lease, number][] = [];
  #batch: Batch | undefined;

  constructor(link: Link) {
    this.#link = link;
    this.#renewer = setInterval(() => this.renew(), LEASE_MS / 3).unref();
  }

  /** Rejects if Redis does not answer. */
  async reserve(leases: readonly Lease[]): Promise<Verdict> {
    try {
      const verdict = await this.#next().reserve(leases);
      for (const lease of leases) if (verdict.admitted && lease.scope.holds) this.#open.add(lease);
      return verdict;
    } catch (error) {
      // Redis may have run it, and only the reply been lost.
      for (const lease of leases) if (lease.scope.holds) this.#unconfirmed.push([lease, 0]);
      throw error;
    }
  }

  settle(lease: Lease, usedTokens: number): void {
    if (!this.#open.delete(lease)) return;
    if (this.#link.isUp) this.#next().settle(lease, usedTokens);
    else this.#unconfirmed.push([lease, usedTokens]);
  }

  renew(): void {
    if (this.#link.isUp) for (const lease of this.#open) this.#next().renew(lease);
  }

  /** Brings Redis up to date after an outage. Charges are sent once only: a repeat would count twice. */
  catchUp({ charges, leases }: { charges: Charge[]; leases: Lease[] }): void {
    for (const [lease, usedTokens] of this.#unconfirmed.splice(0)) this.#next().settle(lease, usedTokens);
    for (const charge of charges) this.#next().charge(charge);
    for (const lease of leases) this.#open.add(lease);
    this.renew();
  }

  /** Resolves when Redis has confirmed or failed all that was asked so far. */
  async flush(): Promise<void> {
    this.#send();
    await Promise.all(this.#sending);
  }

  async close(): Promise<void> {
    clearInterval(this.#renewer);
    await this.flush();
  }

  #next(): Batch {
    if (this.#batch && this.#batch.size >= MAX_BATCH) this.#send();
    if (!this.#batch) {
      this.#batch = new Batch();
      setImmediate(() => this.#send());
    }
    return this.#batch;
  }

  #send(): void {
    const batch = this.#batch;
    if (!batch) return;
    this.#batch = undefined;
    const sending = batch.send(this.#link).then((confirmed) => {
      if (!confirmed) this.#unconfirmed = this.#unconfirmed.concat(batch.settles);
      this.#sending.delete(sending);
    });
    this.#sending.add(sending);
  }
}
