import { randomBytes } from 'node:crypto';
import { CONFIG_KEY, mergeShards, SHARD_COUNT, unpack } from '@turnout/crds';
import { describe, expect, test } from 'vitest';
import { backend, consumer, route, secret } from '../../../test/support/manifests.ts';
import { DueStatuses } from '../status/due-statuses.ts';
import { decode, encode, encodedBytes, isSameContent } from './content.ts';
import { plan } from './plan.ts';
import { Rollout } from './rollout.ts';

const URL = 'http://models.example/v1';
const keyOf = ({ kind, metadata }) => `${kind}/${metadata.namespace}/${metadata.name}`;

/** The operator's steps, by hand. Like a new leader, each run knows only what the Secrets hold. */
function cluster(options = {}) {
  const data = Array(SHARD_COUNT).fill(undefined);
  const resources = new Map();
  const [rollout, dueStatuses] = [new Rollout(), new DueStatuses()];
  let [clock, outcomes] = [0, new Map()];
  const shards = () => data.map((each) => unpack(each[CONFIG_KEY]));
  const policy = { platformNamespaces: ['platform'], tenantEgress: 'any', ...options.policy };

  function publish() {
    const all = [...resources.values()];
    const versions = all
      .filter(({ kind }) => kind !== 'Secret')
      .map(({ status: _, ...manifest }) => ({
        key: keyOf(manifest),
        uid: manifest.metadata.uid,
        generation: manifest.metadata.generation,
        manifest,
      }));
    const published = data.map(decode);
    const planned = plan({
      versions,
      secrets: all.filter(({ kind }) => kind === 'Secret'),
      published,
      ...options,
      policy,
    });
    const written = planned.shards.filter((content, i) => {
      if (data[i] && isSameContent(content, published[i])) return false;
      if (options.isUnwritable?.()) return false;
      data[i] = encode(content, ++clock);
      return true;
    });
    outcomes = planned.outcomes;
    rollout.note(planned.shards, data.map(decode));
    return written.length;
  }

  return {
    data,
    shards,
    config: () => mergeShards(shards()),
    pod: (more = {}) => ({
      name: 'pod',
      shards: shards().map(({ sequence }) => sequence),
      failingBackends: [],
      ...more,
    }),
    reasons: (key) => outcomes.get(key).report.problems.map(({ reason }) => reason),
    /** Returns how many shards were written. */
    apply(...manifests) {
      for (const manifest of manifests) {
        const before = resources.get(keyOf(manifest));
        const { uid = `uid-${++clock}`, generation = 0 } = before?.metadata ?? {};
        resources.set(keyOf(manifest), {
          ...before,
          ...manifest,
          metadata: { ...manifest.metadata, uid, generation: generation + 1 },
        });
      }
      return publish();
    },
    remove: (key) => resources.delete(key) && publish(),
    forget: (key) => resources.delete(key),
    /** Writes the statuses that are due at this second, and returns their conditions by name. */
    report(pods, second = 0) {
      const due = dueStatuses.find(
        { resources: [...resources.values()], outcomes, rollout, pods },
        new Date(second * 1000),
      );
      for (const [resource, status] of due) resource.status = status;
      return Object.fromEntries(
        due.map(([{ metadata }, { conditions }]) => [
          metadata.name,
          Object.fromEntries(conditions.map((each) => [each.type, each])),
        ]),
      );
    },
  };
}

const many = (count) => Array.from({ length: count }, (_, i) => route(`a/r${i}`, ['main']));

describe('shards', () => {
  test('each carry the backends of their routes', () => {
    const it = cluster();
    it.apply(backend('a/main', URL), ...many(100));

    for (const { routes, backends } of it.shards())
      if (routes.length > 0) expect(backends.map(({ id }) => id)).toEqual(['a/main']);
    expect(it.config().routes).toHaveLength(100);
  });

  test('are written one for an edit, and none for no change', () => {
    const it = cluster();

    expect(it.apply(backend('a/main', URL), ...many(100))).toBe(SHARD_COUNT);
    expect(it.apply(route('a/r1', [{ backend: 'main', weight: 2 }]))).toBe(1);
    expect(it.apply()).toBe(0);
  });

  test('that are damaged are written anew', () => {
    const it = cluster();
    it.apply(backend('a/main', URL), ...many(100));
    it.data[3] = { [CONFIG_KEY]: btoa('rubbish') };

    expect([it.apply(), it.config().routes.length]).toEqual([1, 100]);
  });

  test('refuse the resource that would overflow them, and keep its last good version', () => {
    const it = cluster({ maxShardBytes: 6000 });
    const bulky = Array.from({ length: 100 }, () => randomBytes(100).toString('hex'));
    it.apply(backend('a/main', URL), ...many(50));
    it.apply(route('a/r1', ['main'], { models: bulky }), route('a/r2', [{ backend: 'main', weight: 7 }]));
    const routeOf = (id) => it.config().routes.find((each) => each.id === id);

    expect(it.reasons('ModelRoute/a/r1')).toEqual(['TooLarge']);
    expect([routeOf('a/r1').models, routeOf('a/r2').targets[0].weight, it.config().routes.length]).toEqual([
      ['r1'],
      7,
      50,
    ]);
    expect(Math.max(...it.data.map((each) => encodedBytes(decode(each))))).toBeLessThanOrEqual(6000);
    expect(it.apply()).toBe(0);
  });
});

describe('a bad edit', () => {
  const auth = (name) => ({ auth: { apiKey: { secretRef: { name } } } });
  function broken() {
    const it = cluster();
    it.apply(
      secret('a/key', { apiKey: 'one' }),
      backend('a/main', URL, { ...auth('key'), allowedNamespaces: ['b'] }),
      route('a/chat', ['main']),
      route('b/chat', ['a/main']),
    );
    it.apply(backend('a/main', URL, { ...auth('typo'), allowedNamespaces: ['b'] }));
    return it;
  }
  const targets = (it) => it.config().routes.map(({ targets }) => targets.length);

  test('leaves the last good version serving, with no effect on its routes', () => {
    const it = broken();

    expect([it.reasons('LLMBackend/a/main'), it.reasons('ModelRoute/a/chat'), targets(it)]).toEqual([
      ['SecretNotFound'],
      [],
      [1, 1],
    ]);
    expect(it.report([it.pod()]).chat.Ready.status).toBe('True');
    expect(it.report([it.pod()], 5).main.Ready.message).toMatch(
      /"typo".*last good version is still being served/,
    );
  });

  test('does not keep a rotated or deleted Secret alive', () => {
    const it = broken();
    it.apply(secret('a/key', { apiKey: 'two' }));
    expect(it.config().backends[0].headers.authorization).toBe('Bearer two');

    it.remove('Secret/a/key');
    expect([it.config().backends, targets(it)]).toEqual([[], [0, 0]]);
  });

  test('is served as far as it goes if the last good version has no backend left', () => {
    const it = cluster();
    it.apply(backend('a/old', URL), backend('a/new', URL), route('a/chat', ['old']));
    it.forget('LLMBackend/a/old');
    it.apply(route('a/chat', ['new', 'typo']));

    expect(it.config().routes[0].targets).toMatchObject([{ backend: 'a/new' }]);
  });

  test('still withdraws a grant', () => {
    const it = broken();
    it.apply(backend('a/main', URL, auth('typo')));

    expect(targets(it)).toEqual([1, 0]);
  });

  test('has no last good version once the resource was deleted, even unseen', () => {
    const it = broken();
    it.forget('LLMBackend/a/main');
    it.apply(backend('a/main', URL, auth('typo')));

    expect(it.config().backends).toEqual([]);
  });
});

describe('trust', () => {
  test("a bare host is a Service of the resource's own namespace", () => {
    const it = cluster();
    it.apply(backend('a/main', 'http://ollama:11434'));

    expect(it.config().backends[0].origin).toBe('http://ollama.a.svc:11434');
  });

  test('only a platform namespace may share a route, or reach private addresses if tenants may not', () => {
    const it = cluster({ policy: { tenantEgress: 'public' } });
    const both = (namespace) => [
      backend(`${namespace}/main`, 'http://10.0.0.7'),
      route(`${namespace}/r`, ['main'], { allowedNamespaces: ['*'] }),
    ];
    it.apply(...both('a'), ...both('platform'));

    expect(it.config().routes.map(({ allowedNamespaces }) => allowedNamespaces)).toEqual([[], ['*']]);
    expect(it.config().backends.map(({ id }) => id)).toEqual(['platform/main']);
  });

  test('a key belongs to a platform namespace before an older tenant, who is not told whose it is', () => {
    const it = cluster();
    it.apply(consumer('a/app', 'key'), consumer('platform/secret-name', 'key'));

    expect(it.report([it.pod()]).app.Ready).toMatchObject({
      reason: 'KeyConflict',
      message: expect.not.stringContaining('secret-name'),
    });
  });
});

test('an older Consumer cannot take a key that another holds', () => {
  const it = cluster();
  it.apply(consumer('a/older', 'own'), consumer('b/younger', 'theirs'));
  it.apply(consumer('a/older', 'theirs'));

  expect([it.reasons('Consumer/a/older'), it.reasons('Consumer/b/younger')]).toEqual([['KeyConflict'], []]);
  expect(it.apply()).toBe(0);
});

test('an edit that cannot be written is not Ready', () => {
  let isUnwritable = false;
  const it = cluster({ isUnwritable: () => isUnwritable });
  it.apply(backend('a/main', URL), route('a/chat', ['main']));
  isUnwritable = true;
  it.apply(route('a/chat', [{ backend: 'main', weight: 2 }]));
  it.report([it.pod()]);

  expect(it.report([it.pod()], 5).chat.Ready).toMatchObject({ status: 'False', reason: 'Pending' });
});

describe('statuses', () => {
  function settled() {
    const it = cluster();
    it.apply(backend('a/main', URL), ...many(50));
    it.report([it.pod()]);
    return it;
  }

  test('are not written in a steady state, nor when pods come and go', () => {
    const it = settled();

    expect([it.report([it.pod()], 60), it.report([it.pod(), it.pod()], 120)]).toEqual([{}, {}]);
  });

  test('turn Ready only when every pod has the edit, and leave its neighbours alone', () => {
    const it = settled();
    const slow = it.pod();
    it.apply(route('a/r1', [{ backend: 'main', weight: 2 }]));

    expect(it.report([it.pod(), slow], 10)).toEqual({});
    const late = it.report([it.pod(), slow], 15);
    expect(Object.keys(late)).toEqual(['r1']);
    expect(late.r1.Ready).toMatchObject({ status: 'False', reason: 'Pending', observedGeneration: 2 });
    expect(it.report([it.pod(), it.pod()], 20).r1).toMatchObject({
      Ready: { status: 'True', lastTransitionTime: '1970-01-01T00:00:20Z' },
      Accepted: { lastTransitionTime: '1970-01-01T00:00:00Z' },
    });
  });

  test('are not Ready with no pod', () => {
    const it = settled();
    it.report([], 10);

    expect(it.report([], 15).r1.Ready.reason).toBe('NoGatewayPods');
  });

  test("say whether a backend is available, by the pods' breakers", () => {
    const it = settled();
    const failing = it.pod({ failingBackends: ['a/main'] });

    expect(it.report([it.pod(), failing]).main.Available).toMatchObject({
      status: 'True',
      reason: 'Degraded',
    });
    expect(it.report([failing, failing]).main).toMatchObject({
      Available: { status: 'False' },
      Ready: { status: 'True' },
    });
  });
});
