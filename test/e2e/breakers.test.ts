import { describe, expect, test } from 'vitest';
import { oneByOne, reader, statuses, times } from '../support/client.ts';
import { startGateway, startPair, startSingle } from '../support/gateway.ts';
import { backend, route } from '../support/manifests.ts';
import { answer, chunk, error, events, gate, HANG, json, named, startProvider } from '../support/provider.ts';
import { startRedis } from '../support/redis.ts';

const [CLOSED, PROBING, OPEN] = [0, 1, 2];
const stateOf = (gateway) => gateway.metric('breaker_state', { backend: 'default/main' });
const breaker = (settings) => ({
  circuitBreaker: { minRequests: 3, window: '5m', openFor: '5m', ...settings },
});
const ONCE = { retry: { attempts: 1 } };

test.each([
  ['500s', error(500), {}],
  ['a rejected credential', error(401), {}],
  ['streams that break off', events(chunk({ content: 'Hi' })), { stream: true }],
])('opens on %s, and traffic goes elsewhere', async (_name, script, fields) => {
  const { gateway, main } = await startPair(script, { backend: breaker() });
  const replies = await oneByOne(10, () => gateway.chat(fields));

  expect(main.calls).toHaveLength(3);
  expect(replies[9].headers).toMatchObject({ 'x-turnout-backend': 'spare', 'x-turnout-attempts': '1' });
  expect(await stateOf(gateway)).toBe(OPEN);
});

test('opens on calls that take longer to fail than its window', async () => {
  const slow = { ...breaker({ window: '1s' }), timeouts: { firstByte: '1500ms' } };
  const { gateway } = await startPair(HANG, { backend: slow });
  await times(6, () => gateway.chat());

  expect(await stateOf(gateway)).toBe(OPEN);
});

test('with no other target, gives a 503 that says when to come back', async () => {
  const { gateway } = await startSingle(error(500), { backend: breaker() });
  await gateway.chat();
  const reply = await gateway.chat();

  expect(reply).toMatchObject({ status: 503, code: 'no_backend_available' });
  expect(Number(reply.headers['retry-after'])).toBeGreaterThan(200);
});

describe('one caller cannot close a backend to the rest', () => {
  test.each([400, 403, 404, 413, 422, 429, 501])('with requests that get a %i', async (status) => {
    const { gateway, provider } = await startSingle(error(status), { backend: breaker() });
    await oneByOne(10, () => gateway.chat());
    provider.script = answer();

    expect((await gateway.chat()).status).toBe(200);
  });

  test.each([
    [
      'a bad image',
      events(named('response.failed', { response: { error: { code: 'invalid_image_url', message: 'No' } } })),
    ],
    ['a stream that the backend cannot give', json({ output: [] })],
  ])('by asking for %s', async (_name, script) => {
    const { gateway } = await startSingle(script, { backend: breaker() });
    await oneByOne(10, () => gateway.send('/v1/responses', { model: 'chat', stream: true }));

    expect([await gateway.metric('attempts_total'), await stateOf(gateway)]).toEqual([10, CLOSED]);
  });

  test('by leaving early, or with a route that has a short timeout', async () => {
    const { gateway, provider } = await startSingle(HANG, {
      backend: breaker(),
      more: [route('hasty', ['main'], { timeout: '20ms' })],
    });
    await times(10, () => gateway.chat({}, { signal: AbortSignal.timeout(50) }).catch(() => {}));
    await times(10, () => gateway.chat({ model: 'hasty' }));
    provider.script = answer();

    expect((await gateway.chat()).status).toBe(200);
  });
});

describe('after openFor', () => {
  async function probing() {
    const setup = await startPair(error(500), { backend: breaker({ openFor: '500ms' }) });
    await times(3, () => setup.gateway.chat());
    await expect.poll(() => stateOf(setup.gateway)).toBe(PROBING);
    setup.main.calls.length = 0;
    return setup;
  }

  test('one call goes through at a time, and its first content closes the breaker', async () => {
    const { gateway, main } = await probing();
    main.script = gate(events(chunk({ content: 'Hi' }), HANG));
    const probe = gateway.openStream();
    await expect.poll(() => main.calls.length).toBe(1);
    await times(5, () => gateway.chat());
    expect(main.calls).toHaveLength(1);

    main.script.open();
    await reader((await probe).body).until('Hi');
    expect(await stateOf(gateway)).toBe(CLOSED);
  });

  test("a caller's error settles nothing, and a failure opens it again", async () => {
    const { gateway, main } = await probing();
    main.script = error(400);
    await gateway.chat();
    expect(await stateOf(gateway)).toBe(PROBING);

    main.script = error(500);
    await gateway.chat();
    expect(await stateOf(gateway)).not.toBe(CLOSED);
    expect(main.calls).toHaveLength(2);
  });

  test('old failures are forgotten once it has closed', async () => {
    const { gateway, main } = await probing();
    main.script = answer();
    await gateway.chat();
    main.script = error(500);
    await gateway.chat();

    expect(await stateOf(gateway)).toBe(CLOSED);
  });
});

test('outlives a reload, but not a new URL', async () => {
  const { gateway, provider } = await startSingle(error(500), { backend: breaker() });
  await gateway.chat();

  await gateway.apply([
    backend('main', provider, { ...breaker(), limits: { concurrency: 5 } }),
    route('chat', ['main'], ONCE),
  ]);
  expect((await gateway.chat()).status).toBe(503);
  await gateway.apply([backend('main', await startProvider(), breaker()), route('chat', ['main'])]);
  expect((await gateway.chat()).status).toBe(200);
});

test('news from another replica slows a backend to one call at a time, and loses no request', async () => {
  const { url: redisUrl } = await startRedis();
  const held = gate();
  const [unreachable, healthy] = [await startProvider(error(500)), await startProvider(held)];
  const replica = (provider) =>
    startGateway([backend('main', provider, breaker()), route('chat', ['main'])], { redisUrl });
  const [unlucky, other] = [await replica(unreachable), await replica(healthy)];
  await unlucky.chat();
  await expect.poll(() => stateOf(other)).toBe(PROBING);

  const replies = times(10, () => other.chat());
  await expect.poll(() => other.metric('requests_in_flight')).toBe(10);
  await expect.poll(() => healthy.calls.length).toBe(1);
  held.open();

  expect(statuses(await replies)).toEqual({ 200: 10 });
  expect([await stateOf(unlucky), await stateOf(other)]).toEqual([OPEN, CLOSED]);
});

describe('a health check', () => {
  const checked = { backend: { healthCheck: { interval: '50ms' } } };

  test('takes a backend out before any request fails, and brings it back', async () => {
    const { gateway, main } = await startPair(error(503), checked);
    await expect.poll(() => stateOf(gateway)).toBe(OPEN);
    expect((await gateway.chat()).headers).toMatchObject({
      'x-turnout-backend': 'spare',
      'x-turnout-attempts': '1',
    });
    expect(main.calls[0]).toMatchObject({ method: 'GET', path: '/v1/models' });

    main.script = answer();
    await expect.poll(() => stateOf(gateway)).toBe(CLOSED);
    expect((await gateway.chat()).headers['x-turnout-backend']).toBe('main');
  });

  test('passes on a server that has no model list', async () => {
    const { gateway, main } = await startPair(json({}, 404), checked);
    await expect.poll(() => main.calls.length).toBeGreaterThan(3);

    expect(await stateOf(gateway)).toBe(CLOSED);
  });
});
