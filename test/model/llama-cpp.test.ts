/** Against a real llama.cpp server at MODEL_URL. Its model may be tiny: these assert on shape and usage, not sense. */
import OpenAI from 'openai';
import { expect, test } from 'vitest';
import { startGateway } from '../support/gateway.ts';
import { backend, route } from '../support/manifests.ts';

const url = process.env.MODEL_URL;
const PROMPT = 'Count to twenty: one, two, three,';
const CHAT = {
  model: 'local',
  messages: [{ role: 'user', content: PROMPT }],
  max_tokens: 12,
  temperature: 0,
};

async function start() {
  const gateway = await startGateway([
    backend('llama', url, { provider: 'llama-cpp' }),
    route('local', ['llama']),
    route('any', [{ backend: 'llama', model: '*' }], { models: ['llama/*'] }),
  ]);
  const metered = async () => {
    const [input, output] = await Promise.all(
      ['input', 'output'].map((type) => gateway.metric('tokens_total', { type, source: 'reported' })),
    );
    return { input, output };
  };
  const direct = new OpenAI({ baseURL: `${url.replace(/(\/v1)?\/*$/, '')}/v1`, apiKey: 'unused' });
  return { gateway, sdk: gateway.sdk(), direct, metered };
}

const counts = (usage) => ({
  input: usage.prompt_tokens ?? usage.input_tokens,
  output: usage.completion_tokens ?? usage.output_tokens,
});

test('a chat completion is metered as the server counts it', async () => {
  const { sdk, direct, metered } = await start();
  const { choices, usage } = await sdk.chat.completions.create(CHAT);

  expect(choices[0].message.role).toBe('assistant');
  expect(usage.completion_tokens).toBeGreaterThan(0);
  expect(await metered()).toEqual(counts(usage));
  expect(usage.prompt_tokens).toBe((await direct.chat.completions.create(CHAT)).usage.prompt_tokens);
});

test('a stream that did not ask for usage is metered the same, and shows none', async () => {
  const { sdk, direct, metered } = await start();
  // With the end token banned, the answer is exactly as long as its cap.
  const request = { ...CHAT, ignore_eos: true };
  const chunks = await Array.fromAsync(await sdk.chat.completions.create({ ...request, stream: true }));

  expect(chunks.filter(({ usage }) => usage)).toEqual([]);
  expect(chunks.at(-1).choices[0].finish_reason).toBe('length');
  expect(await metered()).toEqual(counts((await direct.chat.completions.create(request)).usage));
});

test.each([false, true])('a legacy completion is metered (stream: %s)', async (stream) => {
  const { sdk, metered } = await start();
  const reply = await sdk.completions.create({ model: 'local', prompt: PROMPT, max_tokens: 12, stream });
  const { usage } = stream ? (await Array.fromAsync(reply)).at(-1) : reply;

  expect(await metered()).toEqual(counts(usage));
});

test.each([false, true])('a response is metered (stream: %s)', async (stream) => {
  const { sdk, metered } = await start();
  const reply = await sdk.responses.create({ model: 'local', input: PROMPT, max_output_tokens: 16, stream });
  const { usage } = stream ? (await Array.fromAsync(reply)).at(-1).response : reply;

  expect(usage.output_tokens).toBeGreaterThan(0);
  expect(await metered()).toEqual(counts(usage));
});

test("a prompt that is too long is the caller's error, and is not retried", async () => {
  const { sdk, gateway } = await start();
  const thrown = await sdk.chat.completions
    .create({ ...CHAT, messages: [{ role: 'user', content: 'word '.repeat(200_000) }] })
    .catch((error) => error);

  expect(thrown).toBeInstanceOf(OpenAI.BadRequestError);
  expect(thrown.message).toMatch(/context/);
  expect(await gateway.settled()).toMatchObject({ attempts: 1 });
});

test("a wildcard route lists the server's own model", async () => {
  const { sdk, direct } = await start();
  const [{ id }] = (await direct.models.list()).data;

  expect((await sdk.models.list()).data.map((model) => model.id)).toContain(`llama/${id}`);
});
