import { hash } from 'node:crypto';
import type { ConsumerConfig } from '../config.ts';
import type { ConsumerSpec } from '../schema/consumer.ts';
import type { Report } from './report.ts';
import type { Secrets } from './secrets.ts';

export function hashKey(key: string): string {
  return hash('sha256', key);
}

/**
 * A key that cannot be had is left out, and the Consumer's other keys go on working.
 *
 * @param owners the Consumer that holds each key hash; Consumers must be compiled oldest first
 */
export function compileConsumer(
  spec: ConsumerSpec,
  report: Report,
  secrets: Secrets,
  owners: Map<string, string>,
): ConsumerConfig {
  const { id } = report.named;
  const keyHashes: string[] = [];
  spec.apiKeys.forEach(({ sha256, secretRef }, i) => {
    const path = ['spec', 'apiKeys', i];
    const key = secretRef && secrets.readHeaderValue(secretRef, report, [...path, 'secretRef']);
    const keyHash = key ? hashKey(key) : sha256?.toLowerCase();
    if (keyHash === undefined) return;

    const owner = owners.get(keyHash);
    if (owner === undefined) {
      owners.set(keyHash, id);
      keyHashes.push(keyHash);
    } else if (owner !== id) {
      report.add(
        'KeyConflict',
        path,
        `belongs to Consumer "${owner}" already. Make another with \`turnout keygen\`.`,
      );
    }
  });
  return { ...report.named, keyHashes, models: spec.models, limits: spec.limits };
}
