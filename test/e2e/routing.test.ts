import { describe, expect, test } from 'vitest';
import { oneByOne, tally, times } from '../support/client.ts';
import { startGateway } from '../support/gateway.ts';
import { backend, consumer, NO_BREAKER, route, secret } from '../support/manifests.ts';
import { error, gate, json, startProvider } from '../support/provider.ts';

const backendsOf = (replies) => tally(replies.map(({ headers }) => headers['x-turnout-backend']));

describe('targets', () => {
  test('share traffic by weight, and 0 drains', async () => {
    const provider = await startProvider();
    const targets = [
      { backend: 'a', weight: 90 },
      { backend: 'b', weight: 10 },
      { backend: 'drained', weight: 0 },
      { backend: 'fallback', weight: 1000, priority: 1 },
    ];
    const gateway = await startGateway([
      ...targets.map((each) => backend(each.backend, provider)),
      route('chat', targets),
    ]);
    const shares = backendsOf(await times(200, () => gateway.chat()));

    expect(Object.keys(shares).sort()).toEqual(['a', 'b']);
    expect(Math.abs(shares.b - 20)).toBeLessThanOrEqual(3);
  });

  test('are tried by priority, each of one priority before the next', async () => {
    const provider = await startProvider(error(500));
    const targets = [2, 0, 1, 0].map((priority, i) => ({
      backend: `b${i}`,
      model: `p${priority}`,
      priority,
    }));
    const backends = targets.map((each) => backend(each.backend, provider, NO_BREAKER));
    const gateway = await startGateway([...backends, route('chat', targets)]);
    await gateway.chat();

    expect(provider.calls.map(({ json }) => json.model)).toEqual(['p0', 'p0', 'p1', 'p2']);
  });

  test('that are all drained give a 503', async () => {
    const gateway = await startGateway([
      backend('a', await startProvider()),
      route('chat', [{ backend: 'a', weight: 0 }]),
    ]);

    expect(await gateway.chat()).toMatchObject({ status: 503, code: 'no_backend_available' });
  });
});

test.each([
  ['openai/gpt-5', 'exact', 'openai/gpt-5'],
  ['openai/o3', 'stripped', 'o3'],
  ['openai/$&/é', 'stripped', '$&/é'],
  ['tuned-sales', 'filled', 'ft:sales:v2'],
  ['anything', 'rest', 'anything'],
])('the model %s takes the route %s, as %s', async (model, routeName, upstream) => {
  const provider = await startProvider();
  const gateway = await startGateway([
    backend('main', provider),
    route('stripped', [{ backend: 'main', model: '*' }], { models: ['openai/*'] }),
    route('filled', [{ backend: 'main', model: 'ft:*:v2' }], { models: ['tuned-*'] }),
    route('rest', ['main'], { models: ['*'] }),
    route('exact', ['main'], { models: ['openai/gpt-5'] }),
  ]);
  const { headers } = await gateway.chat({ model });

  expect(headers['x-turnout-route']).toBe(routeName);
  expect(provider.calls[0].json.model).toBe(upstream);
  expect(decodeURIComponent(headers['x-turnout-model'])).toBe(upstream);
});

describe('callers', () => {
  async function teams(auth) {
    const provider = await startProvider();
    return startGateway(
      [
        backend('platform/main', provider, { allowedNamespaces: ['team-*'] }),
        route('platform/shared', ['main'], { models: ['chat', 'embed'], allowedNamespaces: ['team-*'] }),
        route('team-a/own', ['platform/main'], { models: ['ch*', 'private'] }),
        consumer('team-a/app', 'key-a'),
        secret('team-b/key', { apiKey: 'key-b\n' }),
        consumer('team-b/app', '', { apiKeys: [{ secretRef: { name: 'key' } }], models: ['c*', 'private'] }),
        consumer('outsider/app', 'key-c'),
      ],
      { auth },
    );
  }

  test.each([
    ['key-a', 'chat', 200, 'own'],
    ['key-a', 'embed', 200, 'shared'],
    ['key-b', 'chat', 200, 'shared'],
    ['key-b', 'embed', 403, undefined],
    ['key-b', 'private', 404, undefined],
    ['key-c', 'chat', 404, undefined],
    ['wrong', 'chat', 401, undefined],
    [undefined, 'chat', 401, undefined],
  ])('%s asking for %s gets %i', async (key, model, status, routeName) => {
    const reply = await (await teams('required')).chat({ model }, { key });

    expect([reply.status, reply.headers['x-turnout-route']]).toEqual([status, routeName]);
  });

  test('may send the key as x-api-key', async () => {
    const reply = await (await teams('required')).chat(
      {},
      { key: 'placeholder', headers: { 'x-api-key': 'key-a' } },
    );

    expect(reply.status).toBe(200);
  });

  test('who are anonymous reach every route, while a known key keeps its bounds', async () => {
    const gateway = await teams('anonymous');

    expect((await gateway.chat({ model: 'private' }, { key: 'placeholder' })).status).toBe(200);
    expect((await gateway.chat({ model: 'embed' }, { key: 'key-b' })).status).toBe(403);
  });

  test('are listed only the models that they may use', async () => {
    const gateway = await teams('required');
    const list = async (key) => (await gateway.sdk(key).models.list()).data.map(({ id }) => id);

    expect(await list('key-b')).toEqual(['chat']);
    expect(await list('key-c')).toEqual([]);
    expect((await gateway.send('/v1/models')).status).toBe(401);
    expect(await gateway.sdk('key-a').models.retrieve('private')).toMatchObject({
      id: 'private',
      object: 'model',
    });
    expect((await gateway.send('/v1/models/private', undefined, { key: 'key-b' })).status).toBe(404);
  });
});

test("the model list has what wildcard routes' backends have, and outlasts one that is down", async () => {
  const provider = await startProvider(json({ data: [{ id: 'gpt-5' }, { id: 'o3' }] }));
  const gateway = await startGateway([
    backend('up', provider),
    backend('down', await startProvider(error(500))),
    route('stripped', [{ backend: 'up', model: '*' }, 'down'], { models: ['openai/*'] }),
    route('kept', ['up'], { models: ['gpt-*', 'chat'] }),
  ]);
  const lists = await oneByOne(3, () => gateway.send('/models'));

  expect(lists[2].json.data.map(({ id }) => id)).toEqual(['chat', 'gpt-5', 'openai/gpt-5', 'openai/o3']);
  expect(provider.calls.map(({ method, path }) => `${method} ${path}`)).toEqual(['GET /v1/models']);
  expect((await gateway.send('/v1/models/openai/o3')).json.id).toBe('openai/o3');
});

test('a request finishes on the config that it began with', async () => {
  const failing = gate(error(500));
  const [main, spare] = [await startProvider(failing), await startProvider()];
  const gateway = await startGateway([
    backend('main', main),
    backend('spare', spare),
    route('chat', ['main', { backend: 'spare', priority: 1 }]),
  ]);
  const pending = gateway.chat();
  await expect.poll(() => main.calls.length).toBe(1);
  await gateway.apply([backend('other', main), route('other', ['other'])]);
  failing.open();

  expect((await pending).headers['x-turnout-backend']).toBe('spare');
  expect((await gateway.chat()).status).toBe(404);
});
