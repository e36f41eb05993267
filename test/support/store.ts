import { pino } from 'pino';
import { onTestFinished } from 'vitest';
import { openStore } from '../../gateway/src/store/open-store.ts';
import { scopeOf } from '../../gateway/src/store/scope.ts';

/** A store for one test: in Redis if given a URL. */
export async function startStore(options = {}) {
  const store = await openStore({
    outage: 'refuse',
    timeoutMs: 20_000,
    log: pino({ level: 'silent' }),
    ...options,
  });
  onTestFinished(() => store.close());
  return store;
}

/** A clock that moves only when told to. */
export function pausedClock(start = 1_800_000_000_250) {
  const clock = { ms: start, now: () => clock.ms };
  return clock;
}

export const scope = (limits, name = 'app') => scopeOf('consumer', `default/${name}`, limits);

let made = 0;
export const lease = (scope, heldTokens = 0, inputTokens = 0) => ({
  id: `lease-${made++}`,
  scope,
  heldTokens,
  inputTokens,
});

export const admits = async (store, ...leases) => (await store.reserve(leases)).admitted;
