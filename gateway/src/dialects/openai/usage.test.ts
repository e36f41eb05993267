import { expect, test } from 'vitest';
import { readUsage } from './usage.ts';

const NONE = { cacheRead: 0, cacheWrite: 0, reasoning: 0, estimated: false };
const chat = (prompt_tokens, completion_tokens, total_tokens) => ({
  prompt_tokens,
  completion_tokens,
  total_tokens,
});
const reasoned = (reasoning_tokens) => ({ completion_tokens_details: { reasoning_tokens } });

test.each([
  [
    'reasoning inside the completion count',
    { ...chat(10, 50, 60), ...reasoned(30) },
    { input: 10, output: 50, reasoning: 30 },
  ],
  [
    'reasoning outside it',
    { ...chat(10, 20, 930), ...reasoned(900) },
    { input: 10, output: 920, reasoning: 900 },
  ],
  ['reasoning only in the total', chat(10, 20, 930), { input: 10, output: 920, reasoning: 900 }],
  [
    'cache reads and writes inside the prompt count',
    { ...chat(1510, 1, 1511), prompt_tokens_details: { cached_tokens: 500, cache_write_tokens: 1000 } },
    { input: 1510, output: 1, cacheRead: 500, cacheWrite: 1000 },
  ],
  [
    'a cache hit under two names',
    { ...chat(300, 1, 301), prompt_tokens_details: { cached_tokens: 256 }, prompt_cache_hit_tokens: 256 },
    { input: 300, output: 1, cacheRead: 256 },
  ],
  [
    'the Responses names',
    { input_tokens: 9, output_tokens: 4, input_tokens_details: { cached_tokens: 8 } },
    { input: 9, output: 4, cacheRead: 8 },
  ],
  ['a total alone', { total_tokens: 12 }, { input: 12, output: 0 }],
])('counts each token once: %s', (_name, usage, expected) => {
  expect(readUsage(usage)).toEqual({ ...NONE, ...expected });
});

test.each([null, 'many', {}, chat(0, 0, 0), chat(-5, '2', 1.5), { type: 'duration', seconds: 3 }])(
  '%j is no count',
  (usage) => {
    expect(readUsage(usage)).toBeUndefined();
  },
);
