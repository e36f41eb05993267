import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { Queue } from './queue.ts';

beforeEach(() => vi.useFakeTimers({ now: 0 }));
afterEach(() => vi.useRealTimers());

test('gathers triggers into one run, and runs again for those that came during it', async () => {
  const starts = [];
  const job = () => new Promise((resolve) => starts.push(Date.now()) && setTimeout(resolve, 100));
  const queue = new Queue(job, { debounceMs: 10, onError() {} });
  for (let i = 0; i < 20; i++) {
    queue.trigger();
    await vi.advanceTimersByTimeAsync(2);
  }
  await vi.advanceTimersByTimeAsync(1000);

  expect(starts).toEqual([10, 120]);
});

test('runs a failing job again, ever later, until it succeeds', async () => {
  const starts = [];
  const job = async () => {
    if (starts.push(Date.now()) < 4) throw new Error('no');
  };
  new Queue(job, { debounceMs: 10, onError() {} }).trigger();
  await vi.advanceTimersByTimeAsync(60_000);

  expect(starts).toEqual([10, 60, 160, 360]);
});
