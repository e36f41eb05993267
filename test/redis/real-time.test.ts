import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { keepSending, reader, times } from '../support/client.ts';
import { startServe } from '../support/command.ts';
import { backend, route } from '../support/manifests.ts';
import { answer, chunk, events, HANG, inTurn, startProvider } from '../support/provider.ts';
import { startRedis } from '../support/redis.ts';
import { tempFolder } from '../support/temp-folder.ts';

async function startReplicas(limits, script = undefined) {
  const redis = await startRedis();
  const file = tempFolder().save('all.yaml', [
    backend('main', await startProvider(script)),
    route('chat', ['main'], { limits }),
  ]);
  return times(3, () => startServe(file, ['--redis-url', redis.url, '--redis-timeout', '20s']));
}

test("on Redis's own clock, no 60 seconds admit more than the limit", async () => {
  const replicas = await startReplicas({ requestsPerMinute: 100 });
  const send = async (i) => {
    const sentAt = Date.now();
    const { status } = await replicas[i % 3].chat();
    return { status, sentAt, answeredAt: Date.now() };
  };
  const burst = await times(1000, send);
  const load = keepSending(6, (worker) => sleep(20).then(() => send(worker)));
  const passed = () => [...burst, ...load.results].filter(({ status }) => status === 200);
  await expect.poll(() => passed().length, { timeout: 120_000 }).toBeGreaterThanOrEqual(200);
  await load.stop();

  // A request was admitted at some time between its two stamps.
  for (const { sentAt: start } of passed()) {
    const surelyWithin = passed().filter(
      ({ sentAt, answeredAt }) => sentAt >= start && answeredAt <= start + 60_000,
    );
    expect(surelyWithin.length).toBeLessThanOrEqual(100);
  }
});

test("a stream keeps its slot for as long as it runs, and a killed replica's comes back", async () => {
  const [doomed, other] = await startReplicas(
    { concurrency: 1 },
    inTurn(events(chunk({ content: 'Hi' }), HANG), answer()),
  );
  await reader((await doomed.openStream()).body).until('Hi');
  await sleep(20_000);
  expect((await other.chat()).status).toBe(429);

  doomed.run.child.kill('SIGKILL');
  await expect.poll(async () => (await other.chat()).status, { timeout: 60_000, interval: 500 }).toBe(200);
});
