import type { Scope } from '../scope.ts';

/** The version is that of the stored format: see docs/limits.md before changing what a key holds. */
const PREFIX = 'turnout:v1';

/** One hash tag, so that one script may touch all of these on any sharded Redis. */
const LIMITS = `${PREFIX}:{limits}`;

export const REPLICAS_KEY = `${LIMITS}:replicas`;
export const NEWS_CHANNEL = `${PREFIX}:news`;

export function countersKey(scope: Scope): string {
  return `${LIMITS}:counters:${scope.key}`;
}

export function leasesKey(scope: Scope): string {
  return `${LIMITS}:leases:${scope.key}`;
}
