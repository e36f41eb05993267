import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { times } from '../../../../test/support/client.ts';
import { startRedis } from '../../../../test/support/redis.ts';
import { admits, lease, pausedClock, scope, startStore } from '../../../../test/support/store.ts';
import { parseRedisUrl } from './connect.ts';
import { LEASE_MS } from './scripts.ts';

const APP = scope({ requestsPerMinute: 100, tokensPerMinute: 1000, concurrency: 10 });

/** What is left for requests, tokens and slots, less the one request that asks. */
async function left(store) {
  const probe = lease(APP);
  const { remaining } = await store.reserve([probe]);
  store.settle(probe, 0);
  // A settle is not awaited, but it goes ahead of this. Another replica then sees it too.
  await store.reserve([lease(scope({ requestsPerMinute: 1000 }, 'other'))]);
  return remaining[0];
}

async function twoReplicas(options = {}) {
  const [redis, clock] = [await startRedis(), pausedClock()];
  const [one, other] = await times(2, () => startStore({ redisUrl: redis.url, now: clock.now, ...options }));
  return { redis, clock, one, other };
}

describe('a lease', () => {
  function pauseRenewals() {
    vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
    onTestFinished(() => vi.useRealTimers());
  }

  test('that is not renewed lapses, charged at its input, and a late settle adds the rest', async () => {
    pauseRenewals();
    const { clock, one, other } = await twoReplicas();
    const running = lease(APP, 500, 30);
    await one.reserve([running]);

    clock.ms += LEASE_MS + 1000;
    expect((await left(other)).slice(1)).toEqual([970, 9]);
    one.settle(running, 100);
    expect((await left(one)).slice(1)).toEqual([900, 9]);
  });

  test('that lapsed is held again when its renewal gets through, and its input charged once', async () => {
    pauseRenewals();
    const { clock, one, other } = await twoReplicas();
    const running = lease(APP, 500, 30);
    await one.reserve([running]);
    clock.ms += LEASE_MS + 1000;
    await left(other);

    for (const _ of [1, 2]) {
      vi.advanceTimersByTime(LEASE_MS / 3);
      expect((await left(one)).slice(1)).toEqual([470, 8]);
    }
    one.settle(running, 100);
    expect((await left(one)).slice(1)).toEqual([900, 9]);
  });

  test('is renewed for as long as its request runs', async () => {
    pauseRenewals();
    const { clock, one } = await twoReplicas();
    await one.reserve([lease(APP, 500, 30)]);

    for (let i = 0; i < 20; i++) {
      clock.ms += LEASE_MS / 3;
      vi.advanceTimersByTime(LEASE_MS / 3);
      expect((await left(one)).slice(1)).toEqual([500, 8]);
    }
  });
});

describe('when Redis stalls', () => {
  const IMPATIENT = { outage: 'share', timeoutMs: 1000 };

  test('the request is decided without it, and is counted once although Redis gets to it later', async () => {
    const { redis, one, other } = await twoReplicas({ ...IMPATIENT, now: undefined });
    await redis.stall();
    const inDoubt = lease(APP, 400);
    expect(await admits(one, inDoubt)).toBe(true);
    expect(one.isAvailable).toBe(false);
    one.settle(inDoubt, 50);
    await sleep(IMPATIENT.timeoutMs);
    await redis.resume();

    await expect.poll(() => one.isAvailable && other.isAvailable).toBe(true);
    expect(await left(one)).toEqual([98, 950, 9]);
  });

  test('a settle that it may or may not have run is charged once', async () => {
    const { redis, one } = await twoReplicas(IMPATIENT);
    const running = lease(APP, 400);
    await one.reserve([running]);
    await redis.stall();
    one.settle(running, 50);
    await expect.poll(() => one.isAvailable).toBe(false);
    await redis.resume();

    await expect.poll(() => one.isAvailable).toBe(true);
    expect((await left(one)).slice(1)).toEqual([950, 9]);
  });
});

describe('when Redis stops', () => {
  async function outage(before = async (_store) => {}) {
    const setup = await twoReplicas({ outage: 'share' });
    await expect.poll(() => setup.one.replicas).toBe(2);
    await before(setup.one);
    await setup.redis.stop();
    await expect.poll(() => setup.one.isAvailable).toBe(false);
    return setup;
  }

  test('a replica has its share, less what it has used already', async () => {
    const app = scope({ requestsPerMinute: 10 });
    const { one } = await outage((store) => times(2, () => store.reserve([lease(app)])));

    expect((await times(10, () => admits(one, lease(app)))).filter(Boolean)).toHaveLength(3);
  });

  test('an idle replica admits one request, however small its share', async () => {
    const app = scope({ concurrency: 1, tokensPerMinute: 1000 });
    const { one } = await outage();

    expect([await admits(one, lease(app, 900)), await admits(one, lease(app, 900))]).toEqual([true, false]);
  });

  test('what happened meanwhile is written back, running requests included', async () => {
    const { redis, one } = await outage();
    const [finished, running] = [lease(APP, 100), lease(APP, 200)];
    await times(2, (i) => one.reserve([[finished, running][i]]));
    one.settle(finished, 40);
    await redis.start();
    await expect.poll(() => one.isAvailable).toBe(true);

    expect(await left(one)).toEqual([97, 760, 8]);
    one.settle(running, 10);
    expect(await left(one)).toEqual([96, 950, 9]);
  });
});

test('a replica starts without Redis, and joins when it comes', async () => {
  const redis = await startRedis();
  await redis.stop();
  const store = await startStore({ redisUrl: redis.url });
  await expect(store.reserve([lease(APP)])).rejects.toMatchObject({ kind: 'limits_unavailable' });

  await redis.start();
  await expect.poll(() => store.isAvailable).toBe(true);
});

test('every key has the format version, the one hash tag and an expiry', async () => {
  const { redis, one } = await twoReplicas();
  await one.reserve([lease(APP, 1)]);
  const keys = (await redis.call('keys', '*')).sort();

  expect(keys).toEqual([
    'turnout:v1:{limits}:counters:consumer:default/app',
    'turnout:v1:{limits}:leases:consumer:default/app',
    'turnout:v1:{limits}:replicas',
  ]);
  for (const key of keys) expect(await redis.call('pttl', key)).toBeGreaterThan(0);
});

test.each([
  ['redis://cache', { mode: 'standalone', tls: false, nodes: [{ host: 'cache', port: 6379 }], db: 0 }],
  [
    'rediss://me:p%40ss/w@rd@[::1]:7000/2',
    { tls: true, username: 'me', password: 'p@ss/w@rd', nodes: [{ host: '::1', port: 7000 }], db: 2 },
  ],
  ['redis+cluster://:pw@a:1,b:2', { mode: 'cluster', password: 'pw', nodes: [{ port: 1 }, { port: 2 }] }],
  [
    'redis+sentinel://a,b/main/1?sentinelPassword=s',
    { group: 'main', db: 1, sentinelPassword: 's', nodes: [{ port: 26379 }, { port: 26379 }] },
  ],
])('%s is understood', (url, expected) => {
  expect(parseRedisUrl(url)).toMatchObject(expected);
});

test.each(['cache:6379', 'redis://a,b', 'redis://a:port', 'redis://a/zero', 'redis+sentinel://a'])(
  '%s is refused',
  (url) => {
    expect(() => parseRedisUrl(url)).toThrow('The Redis URL');
  },
);
