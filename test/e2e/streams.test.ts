import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import * as fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { reader } from '../support/client.ts';
import { startPair, startSingle } from '../support/gateway.ts';
import { NO_BREAKER } from '../support/manifests.ts';
import {
  answer,
  chunk,
  DONE,
  data,
  error,
  events,
  FINISH,
  gate,
  HANG,
  json,
  named,
  RESET,
  ROLE,
  USAGE_CHUNK,
} from '../support/provider.ts';

const HI = chunk({ content: 'Hi' });
const WITH_USAGE = { stream: true, stream_options: { include_usage: true } };
const RESPONSES = { model: 'chat', input: 'Hello', stream: true };

const response = (status, more = {}) => ({ response: { id: 'resp_1', status, output: [], ...more } });
const CREATED = named('response.created', response('in_progress'));
const DELTA = named('response.output_text.delta', { delta: 'Grüße 🙂' });
const COMPLETED = named(
  'response.completed',
  response('completed', { usage: { input_tokens: 7, output_tokens: 2 } }),
);

describe.each([
  [
    'chat',
    '/v1/chat/completions',
    { model: 'chat', ...WITH_USAGE },
    [ROLE, chunk({ content: 'Grüße 🙂' }), HI, FINISH, USAGE_CHUNK, DONE],
  ],
  ['responses', '/v1/responses', RESPONSES, [CREATED, DELTA, DELTA, COMPLETED]],
])('a %s stream', (_name, path, body, steps) => {
  test('arrives unchanged and metered, however it is framed and cut', async () => {
    const { gateway, provider } = await startSingle();
    const framing = fc.record({
      newline: fc.constantFrom('\n', '\r\n', '\r'),
      space: fc.constantFrom(' ', ''),
      comments: fc.constantFrom('', ': waiting\n\n:\n\n'),
      cuts: fc.array(fc.nat(1200), { maxLength: 30 }),
    });

    const property = fc.asyncProperty(framing, async ({ newline, space, comments, cuts }) => {
      const text = steps.map((step) => comments + step).join('');
      const wire = Buffer.from(text.replace(/^(data|event): /gm, `$1:${space}`).replaceAll('\n', newline));
      const edges = [0, ...cuts.map((cut) => cut % wire.length).sort((a, b) => a - b), wire.length];
      provider.script = events(...edges.slice(1).map((edge, i) => wire.subarray(edges[i], edge)));

      expect((await gateway.send(path, body)).text).toBe(wire.toString());
      expect(gateway.requests().at(-1)).toMatchObject({ input_tokens: 7, output_tokens: 2 });
      expect(gateway.requests().at(-1)).not.toHaveProperty('error');
    });
    await fc.assert(property, { numRuns: 60 });
  });

  test('never looks complete when it ends at any earlier byte', async () => {
    const { gateway, provider } = await startSingle(undefined, {
      backend: NO_BREAKER,
      route: { retry: { attempts: 1 } },
    });
    const wire = Buffer.from(steps.join(''));
    const whole = Buffer.byteLength(steps.slice(0, 4).join('').trimEnd());

    const property = fc.asyncProperty(fc.nat(whole - 1), async (length) => {
      provider.script = events(wire.subarray(0, length));
      const { status, text } = await gateway.send(path, body);

      expect(text).toContain('backend_bad_reply');
      expect(text).not.toMatch(/\[DONE\]|response\.completed/);
      if (status === 200) for (const [, payload] of text.matchAll(/^data: (.*)$/gm)) JSON.parse(payload);
    });
    await fc.assert(property, { numRuns: 80 });
  });
});

describe('usage', () => {
  test('is metered, and its chunk hidden, when the caller did not ask for it', async () => {
    const { gateway } = await startSingle(answer('Hi'));

    expect((await gateway.chat({ stream: true })).text).toBe(ROLE + HI + FINISH + DONE);
    expect(await gateway.settled()).toMatchObject({ input_tokens: 7, output_tokens: 2 });
  });

  test("is not taken from the model's own text", async () => {
    const forged = chunk({
      content: '"usage":{"prompt_tokens":1},"error":{"a":1},"finish_reason":"stop"\n\ndata: [DONE]',
    });
    const wire = ROLE + HI + forged + FINISH + USAGE_CHUNK + DONE;
    const { gateway } = await startSingle(events(wire));

    expect((await gateway.chat(WITH_USAGE)).text).toBe(wire);
    expect(await gateway.settled()).toMatchObject({ input_tokens: 7 });
  });

  test('is estimated, once, when the caller leaves after five of fifty deltas', async () => {
    const { gateway, provider } = await startSingle(
      events(ROLE, HI.repeat(4), chunk({ content: 'last' }), HANG, HI.repeat(45)),
    );
    const { body } = await gateway.openStream();
    await reader(body).until('last');
    body.destroy();

    expect(await gateway.settled()).toMatchObject({
      error: 'client_closed',
      output_tokens: 5,
      estimated: true,
    });
    await expect.poll(() => provider.calls[0].wasCancelled).toBe(true);
    expect(await gateway.metric('tokens_total', { type: 'output', source: 'estimated' })).toBe(5);
    expect(await gateway.metric('tokens_total', { type: 'input', source: 'estimated' })).toBeGreaterThan(0);
  });
});

describe('the end of a stream', () => {
  test.each([
    ['a finish reason with no [DONE]', ROLE + HI + FINISH],
    ['[DONE] with no blank line', `${ROLE + HI + FINISH}data: [DONE]`],
  ])('may be %s', async (_name, wire) => {
    const { gateway } = await startSingle(events(wire));

    expect((await gateway.chat({ stream: true })).text).toBe(wire);
    expect(await gateway.settled()).not.toHaveProperty('error');
  });

  test('is not reached while one of two choices is unfinished', async () => {
    const { gateway } = await startSingle(events(ROLE, HI, FINISH));

    expect((await gateway.chat({ stream: true, n: 2 })).text).toContain('backend_bad_reply');
  });

  test('does not wait for a backend that keeps its connection open', async () => {
    const { gateway, provider } = await startSingle(events(ROLE, HI, FINISH, DONE, HANG));

    expect((await gateway.chat({ stream: true })).text).toBe(ROLE + HI + FINISH + DONE);
    await expect.poll(() => provider.calls[0].wasCancelled).toBe(true);
  });
});

describe('after the first content there is no fallback', () => {
  test.each([
    [
      'an error event',
      [`event: error\n${data({ error: { message: 'Overloaded' } })}`, DONE],
      'backend_error',
    ],
    ['an error as a finish reason', [chunk({}, 'error'), DONE], 'backend_error'],
    ['an end with no finish reason', [HI], 'backend_bad_reply'],
    ['an event that is not JSON', ['data: <html>\n\n', FINISH, DONE], 'backend_bad_reply'],
    ['half an event and a reset', [HI.slice(0, 40), RESET], 'backend_bad_reply'],
    ['silence', [HANG], 'backend_timeout'],
  ])('%s becomes an error event', async (_name, steps, code) => {
    const seen = Promise.withResolvers();
    const idle = code === 'backend_timeout' ? '500ms' : '1m';
    const { gateway, spare } = await startPair(events(ROLE + HI, seen.promise, ...steps), {
      backend: { timeouts: { idle } },
    });
    const stream = reader((await gateway.openStream()).body);
    await stream.until('Hi');
    seen.resolve();
    const sent = (await stream.until())
      .split('\n\n')
      .slice(0, -1)
      .map((event) => JSON.parse(event.slice(6)));

    expect(sent.at(-1).error.code).toBe(code);
    expect(spare.calls).toEqual([]);
    expect(await gateway.metric('errors_total', { code })).toBe(1);
  });

  test('a failed response ends in error and response.failed, with the cause', async () => {
    const failed = named(
      'response.failed',
      response('failed', { error: { code: 'server_error', message: 'Melted' } }),
    );
    const { gateway } = await startSingle(events(CREATED, DELTA, failed));
    const { text } = await gateway.send('/v1/responses', RESPONSES);

    expect(text.match(/(?<=^event: ).*/gm).slice(2)).toEqual(['error', 'response.failed']);
    expect(text).toContain('Melted');
  });

  test('audio that breaks off ends in a broken connection', async () => {
    const seen = Promise.withResolvers();
    const { gateway } = await startSingle(async (call) => {
      call.response.writeHead(200, { 'content-type': 'audio/mpeg' }).write('some sound');
      await seen.promise;
      RESET(call);
    });
    const { body } = await gateway.open('/v1/audio/speech', { model: 'chat', input: 'Hi' });
    seen.resolve();

    await expect(body.arrayBuffer()).rejects.toThrow();
  });
});

test('a stream reaches an HTTP/1.0 client, such as a default nginx, with no chunk framing', async () => {
  const { gateway } = await startSingle(events(HI, HI, FINISH, DONE));
  const body = '{"model":"chat","stream":true}';
  const socket = connect(gateway.port, '127.0.0.1');
  socket.write(`POST /v1/chat/completions HTTP/1.0\r\ncontent-length: ${body.length}\r\n\r\n${body}`);

  expect((await reader(socket).until()).split('\r\n\r\n')[1]).toBe(HI + HI + FINISH + DONE);
});

test('streamed images are relayed and metered', async () => {
  const wire =
    named('image_generation.partial_image', { b64_json: 'A'.repeat(3_000_000) }) +
    named('image_generation.completed', { b64_json: 'B', usage: { input_tokens: 5, output_tokens: 272 } });
  const { gateway } = await startSingle(events(wire));
  const { text } = await gateway.send('/v1/images/generations', { model: 'chat', stream: true });

  expect(text === wire).toBe(true);
  expect(await gateway.settled()).toMatchObject({ output_tokens: 272 });
});

describe('heartbeats', () => {
  const QUICK = { heartbeatMs: 20 };

  test('commit the 200 and nothing else: the fallback still happens', async () => {
    const failing = gate(error(500));
    const { gateway } = await startPair(failing, {}, QUICK);
    const { statusCode, headers, body } = await gateway.openStream();
    const stream = reader(body);
    await stream.until(': keep-alive');
    failing.open();

    expect(statusCode).toBe(200);
    expect(headers).not.toHaveProperty('x-turnout-backend');
    expect(await stream.until()).toMatch(/Hello.*there.*\[DONE\]\n\n$/s);
  });

  test('are followed by an error event if every target fails', async () => {
    const failing = gate(error(400, { code: 'too_long' }));
    const { gateway } = await startSingle(failing, {}, QUICK);
    const { body } = await gateway.openStream();
    failing.open();

    expect(await body.text()).toMatch(/^(: keep-alive\n\n)+data: \{"error":.*"too_long"\}\}\n\n$/);
  });

  test('never land inside an event', async () => {
    const beaten = Promise.withResolvers();
    const { gateway } = await startSingle(
      events(HI + HI.slice(0, 30), beaten.promise, HI.slice(30), FINISH, DONE),
      {},
      QUICK,
    );
    const stream = reader((await gateway.openStream()).body);
    await stream.until(`${HI}: keep-alive`);
    beaten.resolve();

    expect((await stream.until()).replaceAll(': keep-alive\n\n', '')).toBe(HI + HI + FINISH + DONE);
  });

  test('on Responses are real events', async () => {
    const { gateway } = await startSingle(HANG, {}, QUICK);
    const { body } = await gateway.open('/v1/responses', RESPONSES);

    expect(await reader(body).until('\n\n')).toMatch(/^event: keepalive\ndata: \{"type":"keepalive"/);
  });

  test("do not upset the SDK's Responses helper, before or after the first content", async () => {
    const beaten = Promise.withResolvers();
    const searching = named('response.output_item.added', {
      output_index: 0,
      item: { id: 'ws', type: 'web_search_call' },
    });
    const progress = named('response.web_search_call.searching', { output_index: 0, item_id: 'ws' });
    const incomplete = named('response.incomplete', response('incomplete'));
    const slow = gate(events(CREATED, searching, progress, beaten.promise, incomplete));
    const { gateway } = await startSingle(slow, {}, QUICK);
    const stream = gateway.sdk().responses.stream(RESPONSES).on('connect', slow.open);
    stream.on('event', ({ type }) => type === 'keepalive' && beaten.resolve());

    expect(await stream.finalResponse()).toMatchObject({ id: 'resp_1', status: 'incomplete' });
  });

  test('are not sent to a request that is not streamed', async () => {
    const { gateway } = await startSingle(
      (call) => sleep(100).then(() => json({ choices: [] })(call)),
      {},
      QUICK,
    );

    expect((await gateway.chat()).text).toBe('{"choices":[]}');
  });
});

describe('a caller that does not read', () => {
  const BIG = chunk({ content: 'x'.repeat(64_000) });

  /** Writes until its socket has been full for a while, or until far more is out than any buffer holds. */
  function flood(ending = FINISH + DONE) {
    const state = { written: 0, stalled: Promise.withResolvers() };
    const script = events(async ({ response }) => {
      for (let isFlowing = true; isFlowing && state.written < 2000; state.written++) {
        if (response.write(BIG)) continue;
        isFlowing = await Promise.race([
          new Promise((resolve) => response.once('drain', () => resolve(true))),
          sleep(500),
        ]);
      }
      state.stalled.resolve();
    }, ending);
    return { state, script };
  }

  test('holds up the backend, and later gets everything', async () => {
    const { state, script } = flood();
    const { gateway } = await startSingle(script);
    const { body } = await gateway.openStream();
    await state.stalled.promise;

    expect(state.written).toBeLessThan(2000);
    expect((await body.text()) === BIG.repeat(state.written) + FINISH + DONE).toBe(true);
  });

  test('is to blame, not the backend, if the backend then hangs up', async () => {
    const { state, script } = flood(RESET);
    const { gateway } = await startSingle(script, { backend: { circuitBreaker: { minRequests: 1 } } });
    const { body } = await gateway.openStream();
    await state.stalled.promise;

    expect((await body.text()).slice(-100)).toContain('backend_bad_reply');
    expect(await gateway.metric('breaker_state')).toBe(0);
  });

  test('is dropped after the idle timeout, with no blame on the backend', async () => {
    const backend = { timeouts: { idle: '2s' }, circuitBreaker: { minRequests: 1 } };
    const { gateway } = await startSingle(flood().script, { backend });
    (await gateway.openStream()).body.on('error', () => {});

    expect(await gateway.settled()).toMatchObject({ error: 'client_closed' });
    expect(await gateway.metric('breaker_state')).toBe(0);
  });
});
