import { hash } from 'node:crypto';
import type { ConsumerConfig } from '../config.ts';
import type { ConsumerSpec } from '../schema/consumer.ts';
import type { FieldPath } from '../schema/describe.ts';
import type { Report } from './report.ts';
import type { Secrets } from './secrets.ts';
import type { Trust } from './trust.ts';

export function hashKey(key: string): string {
  return hash('sha256', key);
}

/** A Consumer's claim to a key hash or a ServiceAccount. */
interface Claim {
  identity: string;
  field: 'keyHashes' | 'serviceAccounts';
  report: Report;
  path: FieldPath;
}

const REMEDIES = {
  keyHashes: 'Make another with `turnout keygen`.',
  serviceAccounts: 'List it in one Consumer only.',
};

/**
 * A key that cannot be had is left out, and the Consumer's other keys go on working. One that is
 * claimed twice goes to a platform namespace, then to whoever holds it already, then to the older
 * Consumer. Hashes are no secret, so age alone would let an old Consumer take any younger one's key.
 *
 * @param specs oldest first
 */
export function compileConsumers(
  specs: [Report, ConsumerSpec][],
  secrets: Secrets,
  trust: Trust,
  holders: ReadonlyMap<string, string> | undefined,
): ConsumerConfig[] {
  const consumers = new Map<Report, ConsumerConfig>(
    specs.map(([report, { models, limits }]) => [
      report,
      { ...report.named, keyHashes: [], serviceAccounts: [], models, limits },
    ]),
  );
  const rank = ({ identity, report: { named } }: Claim) =>
    (trust.isPlatform(named.namespace) ? 0 : 2) + (holders?.get(identity) === named.id ? 0 : 1);
  const claims = specs.flatMap(([report, spec]) => claimsOf(spec, report, secrets));

  const owners = new Map<string, Report>();
  for (const { identity, field, report, path } of claims.sort((a, b) => rank(a) - rank(b))) {
    const owner = owners.get(identity);
    if (!owner) {
      owners.set(identity, report);
      consumers.get(report)?.[field].push(identity);
    } else if (owner !== report) {
      const isNeighbour = owner.named.namespace === report.named.namespace;
      const who = isNeighbour ? `Consumer "${owner.named.name}"` : 'a Consumer of another namespace';
      report.add('KeyConflict', path, `belongs to ${who} already. ${REMEDIES[field]}`);
    }
  }
  // Sorted, since the order of claims changes once they are held.
  return [...consumers.values()].map((each) => ({
    ...each,
    keyHashes: each.keyHashes.sort(),
    serviceAccounts: each.serviceAccounts.sort(),
  }));
}

function claimsOf(spec: ConsumerSpec, report: Report, secrets: Secrets): Claim[] {
  const keys = spec.apiKeys.flatMap(({ sha256, secretRef }, i): Claim | [] => {
    const path = ['spec', 'apiKeys', i];
    const key = secretRef && secrets.readHeaderValue(secretRef, report, [...path, 'secretRef']);
    const identity = key ? hashKey(key) : sha256?.toLowerCase();
    return identity ? { identity, field: 'keyHashes', report, path } : [];
  });
  const accounts = spec.serviceAccounts.map((name, i): Claim => {
    const identity = `system:serviceaccount:${report.named.namespace}:${name}`;
    return { identity, field: 'serviceAccounts', report, path: ['spec', 'serviceAccounts', i] };
  });
  return [...keys, ...accounts];
}
