import { ApiError } from '@turnout/kube';
import { expect, test } from 'vitest';
import { Election } from './leader.ts';

/** Two candidates for one Lease, which is written only at the version that was read. */
function candidates() {
  const world = { ms: 0, lease: undefined };
  async function call(method, _path, { body }) {
    if (method === 'GET' && !world.lease) throw new ApiError(404, 'not found');
    if (method === 'GET') return world.lease;
    const version = world.lease?.metadata.resourceVersion;
    if (body.metadata.resourceVersion !== version) throw new ApiError(409, 'conflict');
    world.lease = { ...body, metadata: { resourceVersion: String(Number(version ?? 0) + 1) } };
    return world.lease;
  }
  const both = ['a', 'b'].map(
    (identity) =>
      new Election({
        client: { namespace: 'ns', call },
        name: 'lease',
        identity,
        onElected() {},
        onError() {},
        now: () => world.ms,
      }),
  );
  return { world, both, leaders: () => both.map(({ isLeader }) => isLeader) };
}

test('of two that start together one leads, for as long as it renews', async () => {
  const { world, both, leaders } = candidates();
  for (; world.ms < 60_000; world.ms += 2000) {
    await Promise.all(both.map((each) => each.tick()));
    expect(leaders()).toEqual([true, false]);
  }
});

test('a leader that stops renewing steps down before the standby takes over', async () => {
  const { world, both, leaders } = candidates();
  await both[0].tick();
  const history = new Set();
  for (; world.ms < 20_000; world.ms += 1000) {
    await both[1].tick();
    history.add(leaders().join());
  }

  expect([...history]).toEqual(['true,false', 'false,false', 'false,true']);
});

test('a leader that is stopped hands over at once', async () => {
  const { both, leaders } = candidates();
  await both[0].tick();
  await both[0].stop();
  await both[1].tick();

  expect(leaders()).toEqual([false, true]);
});
