import { brotliCompressSync, deflateSync, gzipSync, zstdCompressSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { startGateway, startSingle } from '../support/gateway.ts';
import { backend, route } from '../support/manifests.ts';
import { json, startProvider } from '../support/provider.ts';

const CHAT = '/v1/chat/completions';
const ODD =
  '{ "z":1.50, "seed" : 18446744073709551615,\n"model":"chat","future":{"model":"x"},"t":"\\u00e9 é" }';

async function rewriting(script = undefined, spec = {}) {
  const provider = await startProvider(script);
  const gateway = await startGateway([
    backend('main', provider, spec),
    route('chat', [{ backend: 'main', model: 'real' }]),
  ]);
  return { provider, gateway, sent: () => provider.calls.at(-1).body.toString() };
}

test('a body goes on as it came, and so does the reply', async () => {
  const reply = '{"choices" : [],\n "id":9007199254740993, "é":1.0}\n';
  const { gateway, provider } = await startSingle(({ response }) =>
    response.writeHead(200, { 'content-type': 'application/json' }).end(reply),
  );

  expect((await gateway.send(CHAT, ODD)).text).toBe(reply);
  expect(provider.calls[0].body.toString()).toBe(ODD);
});

test('a model rewrite changes that value and nothing else', async () => {
  const { gateway, sent } = await rewriting();
  const { headers } = await gateway.send(CHAT, ODD);

  expect(sent()).toBe(ODD.replace('"chat"', '"real"'));
  expect(headers).toMatchObject({
    'x-turnout-route': 'chat',
    'x-turnout-backend': 'main',
    'x-turnout-model': 'real',
    'x-turnout-attempts': '1',
  });
});

test.each([
  [
    '{"model":"chat","stream":true} ',
    '{"model":"real","stream":true,"stream_options":{"include_usage":true}} ',
  ],
  [
    '{"stream_options":null,"stream":true,"model":"chat"}',
    '{"stream_options":{"include_usage":true},"stream":true,"model":"real"}',
  ],
  [
    '{"stream_options":{"a":1,"include_usage":false},"stream":true,"model":"chat"}',
    '{"stream_options":{"a":1,"include_usage":true},"stream":true,"model":"real"}',
  ],
  [
    '{"stream_options": { "include_usage": true },"stream":true,"model":"chat"}',
    '{"stream_options": { "include_usage": true },"stream":true,"model":"real"}',
  ],
])('a stream always asks for usage: %s', async (body, expected) => {
  const { gateway, sent } = await rewriting();
  await gateway.send(CHAT, body);

  expect(sent()).toBe(expected);
});

test.each([[{ provider: 'mistral' }], [{ compat: { streamUsage: false } }]])(
  'a backend that refuses stream_options is not sent it: %j',
  async (spec) => {
    const { gateway, sent } = await rewriting(undefined, spec);
    await gateway.send(CHAT, '{"model":"chat","stream":true}');

    expect(sent()).toBe('{"model":"real","stream":true}');
  },
);

test.each([
  '{"model":"chat","model":"dear"}',
  '{"model":"dear","mod\\u0065l":"chat"}',
  '{"model":"chat","Model":"dear"}',
  '{"model":"chat","max_tokens":1,"max_tokens":99999}',
  '{"model":"chat","stream":false,"ſtream":true}',
])('a body that a backend could read another way is refused: %s', async (body) => {
  const { gateway, provider } = await startSingle();

  expect(await gateway.send(CHAT, body)).toMatchObject({ status: 400, code: 'invalid_request' });
  expect(provider.calls).toEqual([]);
});

test("OpenRouter's own list of models cannot get around a route", async () => {
  const { gateway, provider } = await rewriting(undefined, { provider: 'openrouter' });
  const reply = await gateway.chat({ models: ['dear'] });

  expect(reply).toMatchObject({ status: 400, json: { error: { param: 'models' } } });
  expect(provider.calls).toEqual([]);
});

test("the caller's query string stays behind, and paths work without /v1", async () => {
  const { gateway, provider } = await startSingle();

  expect((await gateway.send('/chat/completions/?model=dear', { model: 'chat' })).status).toBe(200);
  expect(provider.calls[0].path).toBe(CHAT);
});

test.each([
  ['gzip', gzipSync],
  ['deflate', deflateSync],
  ['br', brotliCompressSync],
  ['zstd', zstdCompressSync],
])('a body compressed with %s is read', async (encoding, compress) => {
  const { gateway, provider } = await startSingle();
  await gateway.send(CHAT, compress(ODD), { headers: { 'content-encoding': encoding } });

  expect(provider.calls[0].body.toString()).toBe(ODD);
  expect(provider.calls[0].headers).not.toHaveProperty('content-encoding');
});

test.each([
  ['a byte-order mark', Buffer.from(`\ufeff${ODD}`)],
  ['UTF-16', Buffer.from(`\ufeff${ODD}`, 'utf16le')],
])("a file with %s, sent with curl's default type, is read", async (_name, bytes) => {
  const { gateway, provider } = await startSingle();
  await gateway.send(CHAT, bytes, { headers: { 'content-type': 'application/x-www-form-urlencoded' } });

  expect(provider.calls[0].body.toString()).toBe(ODD);
});

const field = (name, value) => `--b\r\nContent-Disposition: form-data; name=${name}\r\n\r\n${value}\r\n`;
const FILE = field('"file"; filename="a.wav"', '\xff\x00\r\n--\r\nname="model"');
const FORM = { headers: { 'content-type': 'multipart/form-data; boundary=b' } };

test('in a form, only the model changes', async () => {
  const { gateway, provider } = await rewriting(json({ text: 'Hi' }));
  const form = (model) => Buffer.from(`${FILE}${field('"model"', model)}--b--\r\n`, 'latin1');
  await gateway.send('/v1/audio/transcriptions', form('chat'), FORM);

  expect(provider.calls[0].body).toEqual(form('real'));
});

test.each([
  ['twice', field('"model"', 'dear')],
  ['again without quotes', field('model', 'dear')],
  ['again under an encoded name', field(`"x"; name*=utf-8''model`, 'dear')],
  [
    'again behind bare line feeds',
    field('"x"', '\n--b\nContent-Disposition: form-data; name="model"\n\ndear'),
  ],
  ['again after the end', `--b--\r\n${field('"model"', 'dear')}`],
])('a form that names the model %s is refused', async (_name, extra) => {
  const { gateway, provider } = await startSingle();
  const reply = await gateway.send(
    '/v1/audio/transcriptions',
    `${field('"model"', 'chat')}${extra}--b--\r\n`,
    FORM,
  );

  expect(reply).toMatchObject({ status: 400, code: 'invalid_request' });
  expect(provider.calls).toEqual([]);
});
