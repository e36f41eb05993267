import { describe, expect, test } from 'vitest';
import { keepSending, oneByOne, statuses, times } from '../support/client.ts';
import { startDemoBackend, startServe } from '../support/command.ts';
import { backend, consumer, route } from '../support/manifests.ts';
import {
  completion,
  DONE,
  data,
  error,
  events,
  gate,
  HANG,
  json,
  startProvider,
} from '../support/provider.ts';
import { startRedis } from '../support/redis.ts';
import { tempFolder } from '../support/temp-folder.ts';

/** Half of the workers stream. A reply counts as 200 only if it is whole. */
function mixedLoad(gateway) {
  return keepSending(16, async (worker) => {
    const stream = worker % 2 === 0;
    const { status, text, json, headers } = await gateway.chat({ stream });
    const isWhole = stream ? text.endsWith(DONE) && !text.includes('"error"') : json.choices?.length === 1;
    return { status: isWhole ? status : text, headers };
  });
}

async function afterMore(load, count) {
  const goal = load.results.length + count;
  await expect.poll(() => load.results.length).toBeGreaterThan(goal);
}

describe('three replicas on one Redis, under 1,000 requests at once', () => {
  async function burst(limits, script, fields = {}) {
    const [redis, provider] = [await startRedis(), await startProvider(script)];
    const file = tempFolder().save('all.yaml', [
      backend('main', provider),
      route('chat', ['main']),
      consumer('app', 'key', { limits }),
    ]);
    const replicas = await times(3, () =>
      startServe(file, ['--redis-url', redis.url, '--redis-timeout', '20s']),
    );
    const finished = [];
    const replies = times(1000, async (i) =>
      finished.push(await replicas[i % 3].chat(fields, { key: 'key' })),
    );
    return { provider, finished, replies: replies.then(() => finished) };
  }

  test('pass exactly 100 at a limit of 100 a minute', async () => {
    const { provider, replies } = await burst({ requestsPerMinute: 100 }, undefined);

    expect(statuses(await replies)).toEqual({ 200: 100, 429: 900 });
    expect(provider.calls).toHaveLength(100);
  });

  test('keep within a token limit when every answer uses its whole cap', async () => {
    const usage = { prompt_tokens: 10, completion_tokens: 500 };
    const { replies } = await burst({ tokensPerMinute: 50_000 }, json(completion('Hi', usage)), {
      max_tokens: 500,
    });
    const { 200: passed, 429: refused } = statuses(await replies);

    expect(passed + refused).toBe(1000);
    expect(passed * 510).toBeLessThanOrEqual(50_000);
    expect(passed * 510).toBeGreaterThan(48_000);
  });

  test('run exactly 20 at once at a concurrency of 20', async () => {
    const held = gate();
    const { provider, finished, replies } = await burst({ concurrency: 20 }, held);
    await expect.poll(() => finished.length + provider.calls.length).toBe(1000);
    held.open();

    expect(statuses(await replies)).toEqual({ 200: 20, 429: 980 });
  });
});

describe('clients see no error when one of two backends', () => {
  async function expectNoErrorFrom(victim, harm) {
    const timeouts = { firstByte: '2s' };
    const manifests = [
      backend('victim', victim, { timeouts }),
      backend('other', await startProvider()),
      route('chat', ['victim', 'other']),
    ];
    const gateway = await startServe(tempFolder().save('all.yaml', manifests));
    const load = mixedLoad(gateway);
    await afterMore(load, 100);
    harm();
    await expect
      .poll(() => load.results.some(({ headers }) => headers?.['x-turnout-attempts'] === '2'))
      .toBe(true);
    await afterMore(load, 100);
    return { results: await load.stop(), gateway };
  }

  test.each([
    ['hangs', HANG],
    ['answers 500', error(500)],
    ['sends an error as its first event', events(data({ error: { message: 'Overloaded' } }))],
  ])('%s', async (_name, script) => {
    const victim = await startProvider();
    const { results } = await expectNoErrorFrom(victim, () => {
      victim.script = script;
    });

    expect(statuses(results)).toEqual({ 200: results.length });
  });

  test('is killed, but for streams that it had already begun, which end in an error', async () => {
    const victim = await startDemoBackend(['--latency', '50ms']);
    const { results } = await expectNoErrorFrom(victim, () => victim.run.child.kill('SIGKILL'));

    for (const { status: text } of results.filter(({ status }) => status !== 200)) {
      expect(text).toMatch(/"content":"Hello".*"code":"backend_bad_reply"\}\}\n\n$/s);
    }
    expect(statuses(results.slice(-50))).toEqual({ 200: 50 });
  });
});

test('100 reloads under load drop nothing', async () => {
  const providers = await times(2, () => startProvider());
  const folder = tempFolder();
  const version = (i) => [
    backend(`b${i}`, providers[i % 2]),
    route('chat', [`b${i}`], { limits: { concurrency: 1000 + i } }),
  ];
  const gateway = await startServe(folder.save('all.yaml', version(0)));
  const load = mixedLoad(gateway);

  await oneByOne(100, async (i) => {
    folder.save('all.yaml', version(i + 1));
    await expect.poll(() => load.results.at(-1)?.headers?.['x-turnout-backend']).toBe(`b${i + 1}`);
    for (const provider of providers) provider.calls.length = 0;
  });
  const results = await load.stop();

  expect(statuses(results)).toEqual({ 200: results.length });
  expect(await gateway.metric('config_reloads_total', { result: 'applied' })).toBe(101);
}, 150_000);
