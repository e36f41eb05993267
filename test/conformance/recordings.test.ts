/**
 * Replays recorded provider traffic through the gateway. RECORDINGS names a folder of
 * `openai-<api>/<name>.json` files: docs/development.md has their format.
 */
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { startSingle } from '../support/gateway.ts';

const FOLDER = process.env.RECORDINGS;
const PATHS = {
  'openai-chat': '/v1/chat/completions',
  'openai-responses': '/v1/responses',
  'openai-embeddings': '/v1/embeddings',
};

/** Every JSON payload of a reply, read without any of the gateway's code. */
function payloadsOf(text, isStream) {
  const texts = isStream ? (text.match(/(?<=^data: ?)\{.*/gm) ?? []) : [text];
  return texts.map((each) => JSON.parse(each));
}

/** By the provider's own total, which is the one figure that all of them agree on. */
function expectedUsage(payloads) {
  const usage = payloads.map((payload) => (payload.response ?? payload).usage).findLast(Boolean);
  if (!usage) return undefined;
  const input = usage.prompt_tokens ?? usage.input_tokens;
  const cache = usage.prompt_tokens_details ?? usage.input_tokens_details;
  return {
    input,
    output: usage.total_tokens - input,
    cacheRead: cache?.cached_tokens ?? 0,
    cacheWrite: cache?.cache_write_tokens ?? 0,
  };
}

const recordings = readdirSync(FOLDER)
  .filter((api) => api.startsWith('openai-'))
  .flatMap((api) =>
    readdirSync(join(FOLDER, api)).map((file) => {
      const { request, response } = JSON.parse(readFileSync(join(FOLDER, api, file), 'utf8'));
      const isStream = response.headers['content-type'].includes('event-stream');
      const payloads = response.status === 200 ? payloadsOf(response.body, isStream) : [];
      const asked = isStream ? { stream: true, stream_options: { include_usage: true } } : {};
      return {
        name: `${api}/${file}`,
        path: PATHS[api],
        body: request?.body ?? { model: 'chat', ...asked },
        response,
        payloads,
        hasFailed: response.status !== 200 || payloads.some(({ error }) => error),
      };
    }),
  );

async function replay({ path, body, response }, pieceBytes) {
  const wire = Buffer.from(response.body);
  const script = async (call) => {
    call.response.writeHead(response.status, response.headers);
    for (let at = 0; at < wire.length; at += pieceBytes) {
      await new Promise((resolve) =>
        call.response.write(wire.subarray(at, at + pieceBytes), () => setImmediate(resolve)),
      );
    }
    call.response.end();
  };
  const { gateway } = await startSingle(script, { route: { models: ['*'], retry: { attempts: 1 } } });
  return { gateway, reply: await gateway.send(path, body) };
}

describe.each([
  ['whole', 1e9],
  ['in pieces of 37 bytes', 37],
])('sent %s', (_how, pieceBytes) => {
  test.each(recordings.filter(({ hasFailed }) => !hasFailed).map((each) => [each.name, each]))(
    '%s arrives unchanged, and is metered',
    async (_name, recording) => {
      const { gateway, reply } = await replay(recording, pieceBytes);
      const tokens = (type, source = 'reported') => gateway.metric('tokens_total', { type, source });
      const detail = (type) => gateway.metric('token_details_total', { type });
      const expected = expectedUsage(recording.payloads);

      expect([reply.status, reply.text]).toEqual([200, recording.response.body]);
      expect(await gateway.metric('errors_total')).toBe(0);
      if (expected) {
        expect({
          input: await tokens('input'),
          output: await tokens('output'),
          cacheRead: await detail('cache_read'),
          cacheWrite: await detail('cache_write'),
        }).toEqual(expected);
      } else {
        expect(await tokens('output', 'estimated')).toBeGreaterThan(0);
      }
    },
  );

  test.each(recordings.filter(({ hasFailed }) => hasFailed).map((each) => [each.name, each]))(
    '%s is reported as a failure',
    async (_name, recording) => {
      const { gateway, reply } = await replay(recording, pieceBytes);
      const last = payloadsOf(reply.text, reply.status === 200).at(-1);

      expect(last.error).toMatchObject({ message: expect.stringMatching(/\w/) });
      expect(reply.status).not.toBe(401);
      expect(reply.text).not.toMatch(/\[DONE\]|REDACTED/);
      expect(await gateway.metric('errors_total')).toBe(1);
    },
  );
});
