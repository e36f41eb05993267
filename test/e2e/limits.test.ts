import { describe, expect, test } from 'vitest';
import { oneByOne, reader, statuses, times } from '../support/client.ts';
import { startGateway, startPair, startSingle } from '../support/gateway.ts';
import { backend, consumer, NO_BREAKER, route } from '../support/manifests.ts';
import {
  answer,
  chunk,
  completion,
  error,
  events,
  gate,
  HANG,
  inTurn,
  json,
  startProvider,
} from '../support/provider.ts';
import { startRedis } from '../support/redis.ts';

const AS_APP = { key: 'key' };
const app = (limits) => ({ more: [consumer('app', 'key', { limits })] });
const tokensLeft = ({ headers }) => Number(headers['x-ratelimit-remaining-tokens']);

describe.each(['memory', 'Redis'])('in %s', (store) => {
  const options = async () => (store === 'Redis' ? { redisUrl: (await startRedis()).url } : {});

  test('a request limit refuses with the headers that SDKs read', async () => {
    const { gateway } = await startSingle(undefined, app({ requestsPerMinute: 2 }), await options());
    const [first, , refused] = await oneByOne(3, () => gateway.chat({}, AS_APP));

    expect(first.headers).toMatchObject({
      'x-ratelimit-limit-requests': '2',
      'x-ratelimit-remaining-requests': '1',
    });
    expect(refused).toMatchObject({
      status: 429,
      code: 'rate_limit_exceeded',
      headers: { 'x-ratelimit-remaining-requests': '0' },
    });
    expect(refused.json.error.message).toContain('requestsPerMinute limit of consumer "default/app"');
    expect(Number(refused.headers['retry-after'])).toBeGreaterThan(30);
    expect(
      await gateway.metric('limit_refusals_total', { consumer: 'default/app', limit: 'requestsPerMinute' }),
    ).toBe(1);
    expect((await gateway.chat()).status).toBe(200);
  });

  test('tokens are held by the cap, and then charged as used', async () => {
    const held = gate();
    const { gateway, provider } = await startSingle(held, app({ tokensPerMinute: 1000 }), await options());
    const first = gateway.chat({ max_tokens: 600 }, AS_APP);
    await expect.poll(() => provider.calls.length).toBe(1);

    expect((await gateway.chat({ max_tokens: 600 }, AS_APP)).status).toBe(429);
    held.open();
    const before = tokensLeft(await first);
    expect(tokensLeft(await gateway.chat({ max_tokens: 600 }, AS_APP))).toBe(before - 9);
  });

  test('a full backend passes the request on, and the request counts once', async () => {
    const specs = {
      backend: { limits: { requestsPerMinute: 2 } },
      route: { limits: { requestsPerMinute: 4 } },
    };
    const { gateway, main, spare } = await startPair(answer(), specs, await options());

    expect(statuses(await oneByOne(6, () => gateway.chat()))).toEqual({ 200: 4, 429: 2 });
    expect([main.calls.length, spare.calls.length]).toEqual([2, 2]);
  });

  test("retries count at the backend, and once against the caller's limit", async () => {
    const specs = { backend: { limits: { requestsPerMinute: 3 } }, ...app({ requestsPerMinute: 10 }) };
    const { gateway } = await startSingle(inTurn(error(500), error(500), answer()), specs, await options());

    expect((await gateway.chat({}, AS_APP)).headers['x-ratelimit-remaining-requests']).toBe('9');
    expect((await gateway.chat({}, AS_APP)).json.error.message).toContain('backend "default/main"');
  });

  test('every way out gives back its slot and its hold', async () => {
    const limits = { concurrency: 1, tokensPerMinute: 2000 };
    const provider = await startProvider();
    const gateway = await startGateway(
      [
        backend('main', provider, { ...NO_BREAKER, limits }),
        route('chat', ['main'], { limits }),
        route('hasty', ['main'], { timeout: '100ms' }),
        consumer('app', 'key', { limits }),
      ],
      await options(),
    );
    const leaveMidway = async () => {
      const { body } = await gateway.openStream({}, AS_APP);
      await reader(body).until('Hi');
      body.destroy();
    };
    const exits = [
      [error(500), () => gateway.chat({}, AS_APP)],
      [error(400), () => gateway.chat({}, AS_APP)],
      [HANG, () => gateway.chat({ model: 'hasty' }, AS_APP)],
      [events(chunk({ content: 'Hi' })), () => gateway.chat({ stream: true }, AS_APP)],
      [events(chunk({ content: 'Hi' }), HANG), leaveMidway],
      [json({ data: [] }), () => gateway.send('/v1/embeddings', { model: 'chat' }, AS_APP)],
      [answer(), () => gateway.chat({}, AS_APP)],
    ];

    for (const [i, [script, send]] of exits.entries()) {
      provider.script = script;
      await send();
      expect((await gateway.settled(i + 1)).status).not.toBe(429);
    }
  });
});

test.each([
  ['its cap', { max_completion_tokens: 1001 }],
  ['its cap times n', { max_tokens: 400, n: 3 }],
  ['the default cap', {}],
  ['its input', { max_tokens: 1, prompt: 'word '.repeat(1000) }],
])('a request that %s puts beyond any wait gets a 400', async (_name, fields) => {
  const { gateway } = await startSingle(undefined, app({ tokensPerMinute: 1000 }));
  const reply = await gateway.chat(fields, AS_APP);

  expect(reply).toMatchObject({ status: 400, code: 'request_exceeds_limit' });
  expect(reply.headers).not.toHaveProperty('retry-after');
});

test("each of a completion's prompts is held its cap, and a cap must be a number", async () => {
  const { gateway } = await startSingle(undefined, app({ tokensPerMinute: 1000 }));
  const complete = (fields) =>
    gateway.send('/v1/completions', { model: 'chat', max_tokens: 400, ...fields }, AS_APP);

  expect((await complete({ prompt: ['a', 'b', 'c'] })).code).toBe('request_exceeds_limit');
  expect((await complete({ prompt: [1, 2, 3] })).status).toBe(200);
  expect((await complete({ max_tokens: '99999' })).code).toBe('invalid_request');
});

test('an inline image is not held as if it were text', async () => {
  const { gateway } = await startSingle(undefined, app({ tokensPerMinute: 3000 }));
  const image = { type: 'image_url', image_url: { url: `data:image/png;base64,${'A'.repeat(5_000_000)}` } };

  expect((await gateway.chat({ messages: [{ role: 'user', content: [image] }] }, AS_APP)).status).toBe(200);
  expect((await gateway.chat({ messages: [{ content: image.image_url.url }] }, AS_APP)).status).toBe(400);
});

test('failures are charged nothing, and an answer without usage by its size', async () => {
  const { gateway, provider } = await startSingle(error(500), {
    ...app({ tokensPerMinute: 5000 }),
    backend: NO_BREAKER,
  });
  const [first, last] = [
    await gateway.chat({}, AS_APP),
    (await oneByOne(20, () => gateway.chat({}, AS_APP))).at(-1),
  ];
  expect(tokensLeft(last)).toBe(tokensLeft(first));

  provider.script = json(completion('four'.repeat(100), null));
  await gateway.chat({}, AS_APP);
  expect(await gateway.settled(22)).toMatchObject({ output_tokens: 100, estimated: true });
});

test('a request that finds every breaker open consumes nothing', async () => {
  const specs = {
    ...app({ requestsPerMinute: 2 }),
    backend: { circuitBreaker: { minRequests: 1, openFor: '5m' } },
  };
  const { gateway } = await startSingle(error(500), specs);

  expect(statuses(await oneByOne(5, () => gateway.chat({}, AS_APP)))).toEqual({ 502: 1, 503: 4 });
});

test('counters outlive a reload, and the resource itself', async () => {
  const { gateway, manifests } = await startSingle(undefined, app({ requestsPerDay: 1 }));
  await gateway.chat({}, AS_APP);
  await gateway.apply(manifests.slice(0, 2));
  await gateway.apply(manifests);

  expect((await gateway.chat({}, AS_APP)).status).toBe(429);
  gateway.skip(25 * 3_600_000);
  expect((await gateway.chat({}, AS_APP)).status).toBe(200);
});

describe('while Redis is away', () => {
  test.each([
    ['share', { 200: 3, 429: 9 }],
    ['allow', { 200: 12 }],
    ['refuse', { 503: 12 }],
  ])('three replicas with a concurrency of 4 and --redis-outage %s give %j', async (outage, expected) => {
    const redis = await startRedis();
    const held = gate();
    const provider = await startProvider(held);
    const manifests = [
      backend('main', provider),
      route('chat', ['main'], { limits: { concurrency: 4 } }),
      route('free', ['main']),
    ];
    const replicas = await times(3, () => startGateway(manifests, { redisUrl: redis.url, outage }));
    const everywhere = (name) => Promise.all(replicas.map((replica) => replica.metric(name)));
    await expect.poll(() => everywhere('replicas')).toEqual([3, 3, 3]);
    await redis.stop();

    const replies = times(12, (i) => replicas[i % 3].chat());
    await expect
      .poll(() => provider.calls.length + replicas.flatMap((replica) => replica.requests()).length)
      .toBe(12);
    held.open();

    expect(statuses(await replies)).toEqual(expected);
    expect(await everywhere('limits_degraded')).toEqual([1, 1, 1]);
    expect((await replicas[0].chat({ model: 'free' })).status).toBe(200);
    expect((await replicas[0].admin('/readyz')).status).toBe(200);

    await redis.start();
    await expect.poll(() => everywhere('limits_degraded')).toEqual([0, 0, 0]);
  });
});
