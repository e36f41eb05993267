import type { Charge } from '../ledger.ts';
import type { Scope } from '../scope.ts';
import type { Lease, Verdict } from '../store.ts';
import { countersKey, leasesKey } from './keys.ts';
import type { Link } from './link.ts';

const encodedRules = new WeakMap<Scope, string>();

function encodeRules(scope: Scope): string {
  const encoded = encodedRules.get(scope) ?? JSON.stringify(scope.rules);
  encodedRules.set(scope, encoded);
  return encoded;
}

function encodeLease({ id, heldTokens, inputTokens }: Lease): string {
  return `"${id}:${heldTokens}:${inputTokens}"`;
}

/** Operations for one run of the limits script, which applies them in order. */
export class Batch {
  readonly #scopes = new Map<Scope, number>();
  readonly #operations: string[] = [];
  readonly #outcome = Promise.withResolvers<unknown[]>();

  constructor() {
    // A batch of settles alone has nobody waiting on it.
    this.#outcome.promise.catch(() => {});
  }

  get size(): number {
    return this.#operations.length;
  }

  async reserve(leases: readonly Lease[]): Promise<Verdict> {
    const claims = leases.map(
      (lease) => `[${this.#index(lease.scope)},${encodeLease(lease)},${lease.scope.holds}]`,
    );
    const position = this.#operations.push(`["reserve",[${claims.join()}]]`) - 1;
    return (await this.#outcome.promise)[position] as Verdict;
  }

  /** Leases to settle, with the tokens used. They are kept, since settling is safe to repeat. */
  readonly settles: [Lease, number][] = [];

  settle(lease: Lease, usedTokens: number): void {
    this.settles.push([lease, usedTokens]);
    this.#operations.push(`["settle",${this.#index(lease.scope)},${encodeLease(lease)},${usedTokens}]`);
  }

  renew(lease: Lease): void {
    this.#operations.push(`["renew",${this.#index(lease.scope)},${encodeLease(lease)}]`);
  }

  charge({ scope, rule, secondsLeft, amount }: Charge): void {
    this.#operations.push(`["charge",${this.#index(scope)},"${rule}",${secondsLeft},${amount}]`);
  }

  /** False if Redis did not confirm it, in which case it may or may not have run. */
  async send(link: Link): Promise<boolean> {
    const scopes = [...this.#scopes.keys()];
    const keys = scopes.flatMap((scope) => [countersKey(scope), leasesKey(scope)]);
    const args = [`[${scopes.map(encodeRules).join()}]`, `[${this.#operations.join()}]`];
    try {
      this.#outcome.resolve(JSON.parse((await link.runLimits(keys, args)) as string));
      return true;
    } catch (error) {
      this.#outcome.reject(error);
      return false;
    }
  }

  /** Counted from 1, as Lua does. */
  #index(scope: Scope): number {
    const index = this.#scopes.get(scope) ?? this.#scopes.size + 1;
    this.#scopes.set(scope, index);
    return index;
  }
}
