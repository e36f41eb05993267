import OpenAI, { toFile } from 'openai';
import { describe, expect, test } from 'vitest';
import { MESSAGES } from '../support/client.ts';
import { startDemoBackend } from '../support/command.ts';
import { startGateway, startSingle } from '../support/gateway.ts';
import { backend, consumer, route } from '../support/manifests.ts';
import { chunk, DONE, error, events, HANG, RESET, ROLE } from '../support/provider.ts';

async function demo() {
  const manifests = [
    backend('demo', await startDemoBackend()),
    route('chat', [{ backend: 'demo', model: 'demo' }]),
  ];
  const gateway = await startGateway(manifests);
  return { gateway, sdk: gateway.sdk() };
}

const ECHO = 'Hello from the demo backend. You said: Hello';
const CHAT = { model: 'chat', messages: MESSAGES };

describe('in front of the demo backend', () => {
  test('chat completions, whole and streamed, agree', async () => {
    const { sdk } = await demo();
    const whole = await sdk.chat.completions.create(CHAT);
    const stream = sdk.chat.completions.stream({ ...CHAT, stream_options: { include_usage: true } });
    const streamed = await stream.finalChatCompletion();

    expect(whole.choices[0].message.content).toBe(ECHO);
    expect(streamed.choices[0].message.content).toBe(ECHO);
    expect(streamed.usage).toEqual(whole.usage);
    expect(whole.model).toBe('demo');
  });

  test.each([false, true])('a tool is called and its result answered (stream: %s)', async (stream) => {
    const { sdk } = await demo();
    const tool = { name: 'get_time', description: 'The time', parameters: {}, function: () => 'noon' };
    const runner = sdk.chat.completions.runTools({
      ...CHAT,
      stream,
      tools: [{ type: 'function', function: tool }],
    });

    expect(await runner.finalContent()).toBe('Hello from the demo backend. You said: noon');
  });

  test('responses and legacy completions work, whole and streamed', async () => {
    const { sdk, gateway } = await demo();
    const whole = await sdk.responses.create({ model: 'chat', input: 'Hello' });
    const streamed = await sdk.responses.stream({ model: 'chat', input: 'Hello' }).finalResponse();
    const legacy = await sdk.completions.create({ model: 'chat', prompt: 'Hello' });
    let legacyStreamed = '';
    for await (const piece of await sdk.completions.create({
      model: 'chat',
      prompt: 'Hello',
      stream: true,
    })) {
      legacyStreamed += piece.choices[0].text;
    }

    expect([whole.output_text, streamed.output_text, legacy.choices[0].text, legacyStreamed]).toEqual(
      Array(4).fill(ECHO),
    );
    expect(await gateway.metric('tokens_total', { type: 'output', source: 'reported' })).toBe(4 * 8);
  });

  test('embeddings, moderations and rerank work', async () => {
    const { sdk } = await demo();
    const embeddings = await sdk.embeddings.create({ model: 'chat', input: ['one', 'two words'] });
    const moderation = await sdk.moderations.create({ model: 'chat', input: 'forbidden fruit' });
    const ranked = await sdk.post('/rerank', {
      body: { model: 'chat', query: 'cats', documents: ['dogs', 'cats'] },
    });

    expect(embeddings.data.map(({ embedding }) => embedding.length)).toEqual([64, 64]);
    expect(embeddings.usage.total_tokens).toBe(3);
    expect(moderation.results[0].flagged).toBe(true);
    expect(ranked.results.map(({ index }) => index)).toEqual([1, 0]);
  });

  test('images and audio work, with uploads', async () => {
    const { sdk } = await demo();
    const file = () => toFile(Buffer.alloc(3000, 0xff), 'upload "1".bin');
    const images = [
      await sdk.images.generate({ model: 'chat', prompt: 'A cat' }),
      await sdk.images.edit({ model: 'chat', prompt: 'A hat', image: [await file(), await file()] }),
      await sdk.images.createVariation({ model: 'chat', image: await file() }),
    ];
    const speech = await sdk.audio.speech.create({ model: 'chat', voice: 'alloy', input: 'Two words' });
    const transcript = await sdk.audio.transcriptions.create({ model: 'chat', file: await file() });
    const translation = await sdk.audio.translations.create({ model: 'chat', file: await file() });

    for (const { data } of images) expect(data[0].b64_json).toMatch(/^iVBOR/);
    expect(speech.headers.get('content-type')).toBe('audio/pcm');
    expect((await speech.arrayBuffer()).byteLength).toBe(9600);
    expect([transcript.text, translation.text]).toEqual(Array(2).fill('The demo backend heard 3000 bytes.'));
  });
});

test('parallel tool calls in fragments are put together', async () => {
  const call = (index, fields) => chunk({ tool_calls: [{ index, ...fields }] });
  const open = (index, name) =>
    call(index, { id: `call_${index}`, type: 'function', function: { name, arguments: '' } });
  const more = (index, text) => call(index, { function: { arguments: text } });
  const { gateway } = await startSingle(
    events(
      ROLE,
      open(0, 'a'),
      more(0, '{"city":'),
      more(0, '"Köln"}'),
      open(1, 'b'),
      more(1, '{}'),
      chunk({}, 'tool_calls'),
      DONE,
    ),
  );

  const { choices } = await gateway.sdk().chat.completions.stream(CHAT).finalChatCompletion();

  expect(choices[0].message.tool_calls).toMatchObject([
    { function: { name: 'a', arguments: '{"city":"Köln"}' } },
    { function: { name: 'b', arguments: '{}' } },
  ]);
});

describe('an abort cancels the call to the backend', () => {
  test('before the answer', async () => {
    const { gateway, provider } = await startSingle(HANG);
    const controller = new AbortController();
    const pending = gateway.sdk().chat.completions.create(CHAT, { signal: controller.signal });
    await expect.poll(() => provider.calls.length).toBe(1);
    controller.abort();

    await expect(pending).rejects.toBeInstanceOf(OpenAI.APIUserAbortError);
    await expect.poll(() => provider.calls[0].wasCancelled).toBe(true);
    expect(await gateway.settled()).toMatchObject({ status: 499, error: 'client_closed', attempts: 1 });
  });

  test('in the middle of a stream', async () => {
    const { gateway, provider } = await startSingle(events(ROLE, chunk({ content: 'Hi' }), HANG));
    for await (const piece of await gateway.sdk().chat.completions.create({ ...CHAT, stream: true })) {
      if (piece.choices[0].delta.content) break;
    }

    await expect.poll(() => provider.calls[0].wasCancelled).toBe(true);
  });
});

describe('errors are typed', () => {
  const more = [
    consumer('app', 'good'),
    consumer('narrow', 'narrow', { models: ['other'] }),
    consumer('slow', 'slow', { limits: { requestsPerMinute: 1 } }),
  ];

  test.each([
    ['an unknown key', 'bad', 'chat', undefined, OpenAI.AuthenticationError, 'invalid_api_key'],
    [
      'a model that is not allowed',
      'narrow',
      'chat',
      undefined,
      OpenAI.PermissionDeniedError,
      'model_not_allowed',
    ],
    ['an unknown model', 'good', 'nope', undefined, OpenAI.NotFoundError, 'model_not_found'],
    ['no model', 'good', undefined, undefined, OpenAI.BadRequestError, 'missing_model'],
    [
      "the backend's 400",
      'good',
      'chat',
      error(400, { code: 'too_long' }),
      OpenAI.BadRequestError,
      'too_long',
    ],
    ["the backend's 500", 'good', 'chat', error(500), OpenAI.InternalServerError, 'backend_error'],
  ])('%s', async (_name, key, model, script, type, code) => {
    const { gateway } = await startSingle(script, { more }, { auth: 'required' });
    const thrown = await gateway
      .sdk(key)
      .chat.completions.create({ ...CHAT, model })
      .catch((error) => error);

    expect(thrown).toBeInstanceOf(type);
    expect(thrown.code).toBe(code);
    expect(thrown.requestID).toBe((await gateway.settled()).request_id);
  });

  test('a limit', async () => {
    const sdk = (await startSingle(undefined, { more })).gateway.sdk('slow');
    await sdk.chat.completions.create(CHAT);

    await expect(sdk.chat.completions.create(CHAT)).rejects.toBeInstanceOf(OpenAI.RateLimitError);
  });

  test('a stream that breaks off', async () => {
    const seen = Promise.withResolvers();
    const { gateway } = await startSingle(events(ROLE, chunk({ content: 'Hi' }), seen.promise, RESET));
    const stream = gateway.sdk().chat.completions.stream(CHAT).on('content', seen.resolve);
    const thrown = await stream.finalChatCompletion().catch((error) => error);

    expect(thrown).toBeInstanceOf(OpenAI.APIError);
    expect(thrown.code).toBe('backend_bad_reply');
  });
});
