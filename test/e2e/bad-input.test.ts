import { Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { startSingle } from '../support/gateway.ts';

const CHAT = '/v1/chat/completions';
const MIB = 1024 * 1024;
const nested = (depth) => `{"model":"chat","a":${'['.repeat(depth - 1)}${']'.repeat(depth - 1)}}`;
const ofSize = (bytes) => `{"model":"chat","a":"${'x'.repeat(bytes - 23)}"}`;
const encoded = (encoding) => ({ 'content-encoding': encoding });

test.each([
  ['an empty body', () => '', {}, 400, 'invalid_json', 'expected an object'],
  ['a cut body', () => '{"model":"chat"', {}, 400, 'invalid_json', 'where it ends'],
  ['a trailing comma', () => '{"model":"chat",}', {}, 400, 'invalid_json', 'at byte 16'],
  [
    'a raw line break in a string',
    () => '{"model":"chat","a":"\n"}',
    {},
    400,
    'invalid_json',
    'control character',
  ],
  ['a list', () => '[]', {}, 400, 'invalid_json', 'expected an object'],
  ['Latin-1', () => Buffer.from('{"model":"chat","a":"é"}', 'latin1'), {}, 400, 'invalid_json', 'UTF-8'],
  ['nesting past 256', () => nested(257), {}, 400, 'invalid_json', 'nested more than 256'],
  [
    'a million open brackets',
    () => `{"a":${'['.repeat(MIB)}`,
    {},
    400,
    'invalid_json',
    'nested more than 256',
  ],
  ['no model', () => '{}', {}, 400, 'missing_model', 'names no model'],
  ['a number for a model', () => '{"model":4}', {}, 400, 'missing_model', 'names no model'],
  ['a line break in the model', () => '{"model":"a\\r\\nx-evil: 1"}', {}, 400, 'invalid_request', 'control'],
  ['text for stream', () => '{"model":"chat","stream":"yes"}', {}, 400, 'invalid_request', 'true or false'],
  ['one byte over 32 MiB', () => ofSize(32 * MIB + 1), {}, 413, 'request_too_large', '32 MiB'],
  [
    'too much with no length',
    () => Readable.from([ofSize(33 * MIB)]),
    {},
    413,
    'request_too_large',
    '32 MiB',
  ],
  [
    'too much once decompressed',
    () => gzipSync(ofSize(40 * MIB)),
    encoded('gzip'),
    413,
    'request_too_large',
    '32 MiB',
  ],
  ['broken gzip', () => 'plain', encoded('gzip'), 400, 'invalid_request', 'not valid gzip'],
  [
    'an unknown encoding',
    () => '{}',
    encoded('lz4'),
    415,
    'unsupported_encoding',
    'gzip, deflate, br or zstd',
  ],
  [
    'a form',
    () => '--b--',
    { 'content-type': 'multipart/form-data; boundary=b' },
    415,
    'unsupported_encoding',
    'JSON',
  ],
])('%s is refused, logged, and harms nothing', async (_name, body, headers, status, code, cause) => {
  const { gateway, provider } = await startSingle();
  const reply = await gateway.send(CHAT, body(), { headers });

  expect(reply).toMatchObject({ status, code });
  expect(reply.json.error).toMatchObject({
    message: expect.stringContaining(cause),
    type: 'invalid_request_error',
  });
  expect(await gateway.settled()).toMatchObject({ status, error: code });
  expect(provider.calls).toEqual([]);
  expect((await gateway.chat()).status).toBe(200);
});

test('bodies right at the limits are served', async () => {
  const { gateway, provider } = await startSingle();

  expect((await gateway.send(CHAT, nested(256))).status).toBe(200);
  expect((await gateway.send(CHAT, ofSize(32 * MIB))).status).toBe(200);
  expect(provider.calls[1].body.length).toBe(32 * MIB);
});

test('a wrong path or method gets an error that names the right ones', async () => {
  const { gateway } = await startSingle();
  const unknown = await gateway.send('/v2/chat?key=secret', {});

  expect(unknown).toMatchObject({ status: 404, code: 'unknown_endpoint' });
  expect(unknown.text).toContain('/chat/completions');
  expect(unknown.text + JSON.stringify(gateway.logs)).not.toContain('secret');
  expect(await gateway.send(CHAT)).toMatchObject({
    status: 405,
    text: expect.stringContaining('takes POST'),
  });
  expect(await gateway.send('/v1/models/%zz')).toMatchObject({ status: 400, code: 'invalid_request' });
  expect((await gateway.send('/metrics')).status).toBe(404);
});

test('a caller that leaves while sending is settled', async () => {
  const { gateway } = await startSingle();
  const body = new Readable({ read() {} });
  body.push('{"model":');
  const controller = new AbortController();
  const pending = gateway.send(CHAT, body, { signal: controller.signal }).catch(() => {});
  await expect.poll(() => gateway.metric('requests_in_flight')).toBe(1);
  controller.abort();
  await pending;

  expect(await gateway.settled()).toMatchObject({ status: 499 });
  expect(await gateway.metric('requests_in_flight')).toBe(0);
});
