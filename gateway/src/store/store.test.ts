import * as fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { times } from '../../../test/support/client.ts';
import { startRedis } from '../../../test/support/redis.ts';
import { admits, lease, pausedClock, scope, startStore } from '../../../test/support/store.ts';

async function open(kind) {
  const clock = pausedClock();
  const redisUrl = kind === 'Redis' ? (await startRedis()).url : undefined;
  return { clock, store: await startStore({ redisUrl, now: clock.now }) };
}

describe.each(['memory', 'Redis'])('the %s store', (kind) => {
  test('admits exactly the limit of a burst', async () => {
    const { store } = await open(kind);
    const app = scope({ requestsPerMinute: 100 });

    expect((await times(1000, () => admits(store, lease(app)))).filter(Boolean)).toHaveLength(100);
  });

  test('never admits more in any 60 seconds, and refuses only when the last 61 are full', async () => {
    const { store, clock } = await open(kind);
    let run = 0;
    const gaps = fc.array(fc.oneof(fc.nat(1500), fc.integer({ min: 55_000, max: 62_000 }), fc.nat(30_000)), {
      minLength: 40,
      maxLength: 60,
    });

    const property = fc.asyncProperty(gaps, async (gaps) => {
      const app = scope({ requestsPerMinute: 4 }, `run-${run++}`);
      const admitted = [];
      const within = (ms) => admitted.filter((at) => at >= clock.ms - ms).length;
      for (const gap of gaps) {
        clock.ms += gap;
        if (await admits(store, lease(app))) admitted.push(clock.ms);
        else expect(within(61_000)).toBeGreaterThanOrEqual(4);
        expect(within(60_000)).toBeLessThanOrEqual(4);
      }
    });
    await fc.assert(property, { numRuns: 25 });
  });

  test.each([
    [{ requestsPerMinute: 1 }, 61_000],
    [{ requestsPerDay: 1 }, 88_200_000],
    [{ tokensPerMinute: 100 }, 61_000],
  ])('at %j, names the very moment to come back', async (limits, longest) => {
    const { store, clock } = await open(kind);
    const first = lease(scope(limits), 60);
    await store.reserve([first]);
    store.settle(first, 60);
    const { retryAfterMs } = await store.reserve([lease(first.scope, 60)]);

    expect(retryAfterMs).toBe(longest - 250);
    clock.ms += retryAfterMs - 1;
    expect(await admits(store, lease(first.scope, 60))).toBe(false);
    clock.ms += 1;
    expect(await admits(store, lease(first.scope, 60))).toBe(true);
  });

  test('takes nothing from one scope when another refuses', async () => {
    const { store } = await open(kind);
    const [roomy, tight] = [
      scope({ requestsPerMinute: 5, tokensPerMinute: 100, concurrency: 5 }),
      scope({ concurrency: 1 }, 'tight'),
    ];
    await store.reserve([lease(tight)]);

    expect(await store.reserve([lease(roomy, 10), lease(tight)])).toEqual({
      admitted: false,
      lease: 1,
      rule: 0,
      retryAfterMs: 1000,
    });
    expect(await store.reserve([lease(roomy, 10)])).toEqual({ admitted: true, remaining: [[4, 90, 4]] });
  });

  test('replaces a hold with what was used, once', async () => {
    const { store } = await open(kind);
    const app = scope({ tokensPerMinute: 1000, concurrency: 3 });
    const [under, over] = [lease(app, 500), lease(app, 100)];
    await times(2, (i) => store.reserve([[under, over][i]]));
    for (const _ of [1, 2]) {
      store.settle(under, 20);
      store.settle(over, 300);
    }

    expect((await store.reserve([lease(app, 0)])).remaining).toEqual([[680, 2]]);
  });

  test('keeps counting when a limit is changed', async () => {
    const { store } = await open(kind);
    await times(3, () => store.reserve([lease(scope({ requestsPerMinute: 3 }))]));

    expect((await store.reserve([lease(scope({ requestsPerMinute: 5 }))])).remaining).toEqual([[1]]);
  });

  test('counts exactly up to the largest limit', async () => {
    const { store } = await open(kind);
    const huge = lease(scope({ tokensPerDay: 1e12 }), 1e12 - 1);
    await store.reserve([huge]);
    store.settle(huge, 1e12 - 3);

    expect((await store.reserve([lease(huge.scope, 1)])).remaining).toEqual([[2]]);
  });
});

test('the two stores give the same verdicts on any history', async () => {
  const [memory, redis] = [await open('memory'), await open('Redis')];
  let run = 0;
  const step = fc.record({ gap: fc.nat(4000), tokens: fc.nat(400), settles: fc.boolean() });

  const property = fc.asyncProperty(fc.array(step, { minLength: 50, maxLength: 80 }), async (steps) => {
    const scopes = [
      scope({ requestsPerMinute: 15, tokensPerMinute: 2000 }, `a${run}`),
      scope({ concurrency: 2, tokensPerDay: 5000 }, `b${run++}`),
    ];
    let running = [];
    for (const [i, { gap, tokens, settles }] of steps.entries()) {
      // Sooner than a lease lapses, which only Redis's do.
      if (settles || i % 3 === 0) {
        for (const each of running) for (const { store } of [memory, redis]) store.settle(each, tokens);
        running = [];
      }
      const leases = scopes.map((each) => lease(each, tokens));
      const verdict = await memory.store.reserve(leases);
      expect(await redis.store.reserve(leases)).toEqual(verdict);
      if (verdict.admitted) running.push(...leases);
      for (const { clock } of [memory, redis]) clock.ms += gap;
    }
  });
  await fc.assert(property, { numRuns: 20 });
});
