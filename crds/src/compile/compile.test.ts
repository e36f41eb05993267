import { describe, expect, test } from 'vitest';
import { backend, consumer, route, secret, sha256 } from '../../../test/support/manifests.ts';
import { compile } from './compile.ts';
import { withdrawAccess } from './withdraw.ts';

const URL = 'http://models:8000/v1';
const reasonsOf = ({ reports }) => reports.map(({ problems }) => problems.map(({ reason }) => reason).join());
const createdAt = (manifest, year) => ({
  ...manifest,
  metadata: { ...manifest.metadata, creationTimestamp: `${year}-01-01T00:00:00Z` },
});

test('the smallest resources get the documented defaults', () => {
  const { backends, routes } = compile([
    backend('a', URL),
    { ...route('chat', []), spec: { targets: [{ backend: 'a' }] } },
  ]).config;

  expect(backends[0]).toMatchObject({
    timeouts: { connectMs: 5000, firstByteMs: 540_000, idleMs: 300_000 },
    breaker: { errorPercent: 50, minRequests: 5, windowMs: 10_000, openForMs: 30_000 },
  });
  expect(routes[0]).toMatchObject({
    models: ['chat'],
    targets: [{ backend: 'default/a', weight: 1, priority: 0 }],
    retry: { attempts: 3, backoffMs: 200, maxBackoffMs: 5000 },
    timeoutMs: 1_800_000,
  });
});

test.each([
  [{ url: 'http://host:8000' }, 'http://host:8000/v1/chat/completions'],
  [{ url: 'http://host/v1/' }, 'http://host/v1/chat/completions'],
  [{ url: 'http://host/v1/chat/completions' }, 'http://host/v1/chat/completions'],
  [{ url: 'http://host/team/' }, 'http://host/team/v1/chat/completions'],
  [{ url: 'https://host/v1beta/openai/' }, 'https://host/v1beta/openai/chat/completions'],
  [{ url: 'http://host/v1?api-version=1' }, 'http://host/v1/chat/completions?api-version=1'],
  [{ url: 'http://host', paths: { chat: '/generate' } }, 'http://host/generate'],
  [{ provider: 'openai' }, 'https://api.openai.com/v1/chat/completions'],
  [{ provider: 'groq', url: 'https://api.groq.com' }, 'https://api.groq.com/openai/v1/chat/completions'],
])('%j sends chat to %s', (spec, expected) => {
  const [{ origin, paths }] = compile([backend('a', undefined, spec)]).config.backends;

  expect(origin + paths.chat).toBe(expected);
});

test.each([
  ['no URL', { url: undefined, provider: 'vllm' }, 'Invalid'],
  ['a password in the URL', { url: 'http://me:pw@host' }, 'Invalid'],
  ['a metadata address', { url: 'http://169.254.169.254/' }, 'AddressForbidden'],
  ['the same address in decimal', { url: 'http://2852039166/' }, 'AddressForbidden'],
  ['such a proxy', { proxy: { url: 'http://[fe80::1]:8080' } }, 'AddressForbidden'],
  ['a framing header', { headers: [{ name: 'Content-Length', value: '1' }] }, 'Invalid'],
  ['a header with no value', { headers: [{ name: 'x-a' }] }, 'Invalid'],
  [
    'a header twice',
    {
      headers: [
        { name: 'x-a', value: '1' },
        { name: 'X-A', value: '2' },
      ],
    },
    'Invalid',
  ],
  ['a timeout of zero', { timeouts: { idle: '0s' } }, 'Invalid'],
  ['a key of two lines', { auth: { apiKey: { secretRef: { name: 's', key: 'lines' } } } }, 'SecretInvalid'],
  ['a key in place of a name', { auth: { apiKey: { secretRef: { name: 'sk-123' } } } }, 'SecretNotFound'],
  ['an empty key', { auth: { apiKey: { secretRef: { name: 's', key: 'blank' } } } }, 'SecretInvalid'],
  ['a CA that is none', { tls: { caSecretRef: { name: 's', key: 'lines' } } }, 'SecretInvalid'],
  ["another namespace's Secret", { auth: { apiKey: { secretRef: { name: 'theirs' } } } }, 'SecretNotFound'],
])('a backend with %s is left out', (_name, spec, reason) => {
  const secrets = [
    secret('s', { lines: 'sk-1\nsk-2', blank: '\n' }),
    secret('other/theirs', { apiKey: 'sk-3' }),
  ];
  const compiled = compile([backend('a', URL, spec), ...secrets]);

  expect(reasonsOf(compiled)[0]).toBe(reason);
  expect(compiled.config.backends).toEqual([]);
  expect(JSON.stringify(compiled.reports[0].conditions)).not.toMatch(/sk-|pw/);
});

test('a broken resource affects only itself and what refers to it', () => {
  const compiled = compile([
    backend('good', URL),
    backend('bad', URL, { typo: 1 }),
    route('both', ['good', 'bad']),
    route('fine', ['good']),
  ]);

  expect(reasonsOf(compiled)).toEqual(['', 'UnknownField', 'RefBroken', '']);
  expect(compiled.config.routes.map(({ targets }) => targets.length)).toEqual([1, 1]);
  expect(compiled.reports[2].conditions).toMatchObject([
    { type: 'Accepted', status: 'True' },
    { type: 'ResolvedRefs', status: 'False', reason: 'RefBroken' },
  ]);
});

test("a backend in another namespace needs its owner's leave", () => {
  const shared = backend('ai/shared', URL, { allowedNamespaces: ['team-*'] });
  const compiled = compile([shared, route('team-a/r', ['ai/shared']), route('guest/r', ['ai/shared'])]);

  expect(reasonsOf(compiled)).toEqual(['', '', 'RefNotPermitted']);
  expect(compiled.config.routes[1].targets).toEqual([]);
});

test('a model name or a key that is claimed twice goes to the older claimant', () => {
  const compiled = compile([
    backend('a', URL),
    createdAt(route('young', ['a'], { models: ['chat', 'own'] }), 2026),
    createdAt(route('old', ['a'], { models: ['chat'] }), 2025),
    createdAt(consumer('x/young', 'key'), 2026),
    createdAt(consumer('y/old', 'key'), 2025),
    backend('a', URL),
  ]);

  expect(reasonsOf(compiled)).toEqual(['', 'ModelConflict', '', 'KeyConflict', '', 'Duplicate']);
  expect(compiled.config.routes.map(({ models }) => models)).toEqual([['chat'], ['own']]);
  expect(compiled.config.consumers.map(({ keyHashes }) => keyHashes)).toEqual([[sha256('key')], []]);
});

test('the revision follows the content, Secrets included', () => {
  const auth = { apiKey: { secretRef: { name: 's' } } };
  const revision = (apiKey) =>
    compile([secret('s', { apiKey }), backend('a', URL, { auth })]).config.revision;

  expect(revision('one')).toBe(revision('one\n'));
  expect(revision('one')).not.toBe(revision('two'));
});

describe('a broken edit', () => {
  const [A, B, C] = ['a', 'b', 'c'].map((key) => ({ sha256: sha256(key) }));
  const after = (before, spec) => withdrawAccess(before, { ...before, spec }).spec;
  const app = consumer('app', '', { apiKeys: [A, B], models: ['chat-*', 'embed'] });

  test('withdraws keys and models, and adds none', () => {
    expect(after(app, { apiKeys: [B, C], models: ['chat-mini', 'dear'], typo: 1 })).toEqual({
      apiKeys: [B],
      models: ['chat-mini'],
    });
    expect(after(app, { revokedApiKeys: [A], models: null })).toEqual({ apiKeys: [], models: [] });
    expect(after(app, { apiKeys: [A, B], limits: 1 })).toEqual(app.spec);
  });

  test('withdraws nothing by a misspelling', () => {
    expect(after(app, { apikeys: [A, { sha265: B.sha256 }], model: app.spec.models })).toEqual(app.spec);
  });

  test("withdraws a namespace's grant", () => {
    const shared = route('r', ['a'], { allowedNamespaces: ['one', 'two'] });

    expect(after(shared, { allowedNamespaces: ['two', 'three'] })).toEqual({
      ...shared.spec,
      allowedNamespaces: ['two'],
    });
    expect(
      after(route('r', ['a'], { allowedNamespaces: ['t*'] }), { allowedNamespaces: ['tA'] })
        .allowedNamespaces,
    ).toEqual([]);
    expect(after(shared, 'nonsense').allowedNamespaces).toEqual([]);
  });
});
