import { describe, expect, test, vi } from 'vitest';
import { parseAllDocuments, stringify } from 'yaml';
import { tempFolder } from '../../../test/support/temp-folder.ts';
import { loadValid } from './load.ts';

const CLEAN = `apiVersion: v1
kind: Secret
metadata: {name: key}
stringData: {apiKey: sk-1}
---
apiVersion: turnout.dev/v1alpha1
kind: LLMBackend
metadata: {name: main} # café
spec:
  url: http://ollama:11434/v1
  auth: {apiKey: {secretRef: {name: key}}}
---
apiVersion: turnout.dev/v1alpha1
kind: ModelRoute
metadata: {name: chat}
spec:
  targets:
    - backend: main
      weight: 2
`;
const ITEMS = parseAllDocuments(CLEAN).map((document) => document.toJS());

const configOf = async (content) => (await loadValid([tempFolder().save('a.yaml', content)])).config;
const problemsOf = (content) =>
  configOf(content).then(
    () => 'none',
    ({ message }) => message.replace(/^.*\/(?=a\.yaml)/gm, ''),
  );

const fromKubectl = (item) => ({
  ...item,
  metadata: {
    ...item.metadata,
    namespace: 'default',
    uid: '1',
    generation: 2,
    resourceVersion: '3',
    creationTimestamp: '2026-01-01T00:00:00Z',
    annotations: { 'kubectl.kubernetes.io/last-applied-configuration': '{"url":"${UNSET}"}' },
    managedFields: [{ fieldsV1: { 'f:spec': {} } }],
  },
  status: { conditions: [{ type: 'Ready' }] },
});
const OTHER_KINDS = `---
{apiVersion: v1, kind: ConfigMap, metadata: {name: x}, data: {script: "echo \${UNSET}"}}
---
{apiVersion: jetstream.nats.io/v1beta2, kind: Consumer, metadata: {name: x}, spec: {durableName: x}}
---
{apiVersion: v1, kind: Secret, metadata: {name: theirs}, stringData: {script: "echo \${UNSET}"}}
`;

test.each([
  ['a byte-order mark', `\ufeff${CLEAN}`],
  ['byte-order marks left by cat', CLEAN.replaceAll('apiVersion', '\ufeffapiVersion')],
  ['CRLF', CLEAN.replaceAll('\n', '\r\n')],
  ['CR', CLEAN.replaceAll('\n', '\r')],
  ['UTF-16LE', Buffer.from(`\ufeff${CLEAN}`, 'utf16le')],
  ['UTF-16BE', Buffer.from(`\ufeff${CLEAN}`, 'utf16le').swap16()],
  ['UTF-16 with no mark', Buffer.from(CLEAN, 'utf16le')],
  ['Latin-1 in a comment', Buffer.from(CLEAN, 'latin1')],
  ['empty documents', `---\n# nothing\n---\n${CLEAN}---\n---\n`],
  ['other kinds', CLEAN + OTHER_KINDS],
  ['a List', stringify({ apiVersion: 'v1', kind: 'List', items: ITEMS })],
  ['kubectl get -o yaml', stringify({ apiVersion: 'v1', kind: 'List', items: ITEMS.map(fromKubectl) })],
  ['JSON', JSON.stringify(ITEMS, null, '\t')],
  ['an empty field', `${CLEAN}  limits:\n`],
  ['a merge key', CLEAN.replace('- backend: main', '- <<: {backend: main}')],
  [
    'base64 with a trailing newline',
    CLEAN.replace('stringData: {apiKey: sk-1}', `data: {apiKey: ${btoa('sk-1\r\n')}}`),
  ],
])('%s loads like a clean file', async (_name, content) => {
  expect(await configOf(content)).toEqual(await configOf(CLEAN));
});

describe('variables', () => {
  test('are filled in, with defaults, and as the type that the field has', async () => {
    vi.stubEnv('KEY', '007');
    vi.stubEnv('EMPTY', '');
    const text = CLEAN.replace('sk-1', '${KEY}')
      .replace('ollama', '${UNSET:-host}')
      .replace('weight: 2', 'weight: ${EMPTY:-5} # ${UNSET}');
    const { backends, routes } = await configOf(text);

    expect(backends[0]).toMatchObject({
      origin: 'http://host:11434',
      headers: { authorization: 'Bearer 007' },
    });
    expect(routes[0].targets[0].weight).toBe(5);
  });

  test('cannot change the structure, and can be escaped', async () => {
    vi.stubEnv('KEY', 'a}, "b": [#${KEY}');
    const { backends } = await configOf(CLEAN.replace('sk-1', () => '${KEY}+$${KEY}'));

    expect(backends[0].secrets).toEqual(['a}, "b": [#${KEY}+${KEY}']);
  });
});

test.each([
  [
    'weight',
    'wieght',
    'a.yaml:19:7: ModelRoute "chat": spec.targets[0].wieght is not a known field. Did you mean "weight"?',
  ],
  [
    'targets',
    'target',
    'a.yaml:17:3: ModelRoute "chat": spec.target is not a known field. Did you mean "targets"?',
  ],
  ['{name: chat}', '{name: chat, namspace: x}', /^a.yaml:15:24: .* Did you mean "namespace"\?$/],
  [
    'backend: main',
    'backend: mian',
    /^a.yaml:18:16: .*"default\/mian", which does not exist. Did you mean "main"\?$/,
  ],
  ['{name: key}}', '{name: kye}}', /^a.yaml:11:37: .* Did you mean "key"\?$/],
  ['apiKey: sk-1', 'api-key: sk-1', /^a.yaml:11:19: .*has no such key. Did you mean "api-key"\?$/],
  [
    'kind: ModelRoute',
    'kind: Modelroute',
    'a.yaml:14:7: kind cannot be "Modelroute". Did you mean "ModelRoute"?',
  ],
  [
    'v1alpha1\nkind: ModelRoute',
    'v1\nkind: ModelRoute',
    /^a.yaml:13:13: .* Did you mean "turnout.dev\/v1alpha1"\?$/,
  ],
  [
    '  url:',
    '  provider: opnai\n  url:',
    /^a.yaml:10:13: .*provider cannot be "opnai". Did you mean "openai"\?$/,
  ],
  ['  url:', '  timeouts: {idle: 30}\n  url:', /^a.yaml:10:20: .*must be a duration with a unit/],
  ['weight: 2', 'weight: -1', /^a.yaml:19:15: .*weight must be at least 0.$/],
  ['http://ollama', 'ollama', /^a.yaml:10:8: .*starts with http/],
  ['http://ollama:11434/v1', '${UNSET}', /^a.yaml:10:8: spec.url uses \$\{UNSET\}, which is not set[^\n]*$/],
  ['ollama', '${HOST:?}', /^a.yaml:10:8: .*neither \$\{VAR\} nor[^\n]*$/],
  ['ollama', '${A:-${B}}', /^a.yaml:10:8: .*neither \$\{VAR\} nor[^\n]*$/],
  ['      weight: 2', '---\n      weight: 2', /^a.yaml:20:7: this document has no apiVersion or kind/],
  ['kind: Secret', 'kind: secret', 'a.yaml:2:7: kind cannot be "secret". Did you mean "Secret"?'],
  ['sk-1', '!vault sk-1', /^a.yaml:4:22: .*a tag such as[^\n]*$/],
  ['  url: ', '  url:\u00a0', /^a.yaml:10:3: .*no-break space/],
  ['stringData', 'data', /^a.yaml:4:16: .*must be base64[^\n]*$/],
  ['    - backend', '\t- backend', /^a.yaml:18:1: not valid YAML: Tabs are not allowed/],
  ['sk-1', '*sk-1', /^a.yaml:1:1: not valid YAML: Unresolved alias[^\n]*$/],
])('%j written as %j is one problem, with its place', async (right, wrong, expected) => {
  const problems = await problemsOf(CLEAN.replace(right, wrong));

  expect(problems).toEqual(typeof expected === 'string' ? expected : expect.stringMatching(expected));
  expect(problems).not.toContain('sk-1');
});

test('a place inside a List is found', async () => {
  const list = stringify({ kind: 'List', items: ITEMS }).replace('weight', 'wait');
  const line = list.split('\n').findIndex((text) => text.includes('wait')) + 1;

  expect(await problemsOf(list)).toContain(`a.yaml:${line}:11:`);
});

test('a value in a legacy code page is refused, not guessed at', async () => {
  expect(await problemsOf(Buffer.from(`${CLEAN}      model: café\n`, 'latin1'))).toMatch(
    /^a.yaml:20:14: .*Save the file as UTF-8/,
  );
});

test('a folder gives its manifests, each once, and nothing hidden', async () => {
  const folder = tempFolder();
  const file = folder.save('deep/a.yaml', CLEAN);
  folder.save('values.yaml', 'replicas: 2');
  for (const name of ['.a.yaml', '..data/a.yaml', 'a.yaml~', 'README.md']) folder.save(name, 'kind: [');

  expect((await loadValid([folder.path, file])).config).toEqual(await configOf(CLEAN));
});
