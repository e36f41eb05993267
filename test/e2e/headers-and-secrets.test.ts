import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { connect } from 'node:net';
import { describe, expect, onTestFinished, test } from 'vitest';
import { makeCertificate } from '../support/certificates.ts';
import { startServe } from '../support/command.ts';
import { startGateway, startSingle } from '../support/gateway.ts';
import { backend, consumer, route, secret } from '../support/manifests.ts';
import { answer, chunk, completion, data, error, events, json, startProvider } from '../support/provider.ts';
import { tempFolder } from '../support/temp-folder.ts';

const KEY = 'sk-provider/key';
const withKey = (apiKey = {}) => ({
  backend: {
    auth: { apiKey: { secretRef: { name: 'provider' }, ...apiKey } },
    headers: [
      { name: 'X-Org', value: 'ours' },
      { name: 'x-tenant', secretRef: { name: 'provider', key: 'tenant' } },
    ],
  },
  more: [secret('provider', { apiKey: `${KEY}\n`, tenant: 'tenant-token' }), consumer('app', 'sk-caller')],
});

const FROM_CALLER = {
  'x-api-key': 'sk-caller',
  cookie: 'session=1',
  'proxy-authorization': 'Basic eDp5',
  'x-forwarded-for': '192.0.2.7',
  'x-team-name': 'search',
  'x-org': 'theirs',
  baggage: 'user=1',
};
const OURS = [
  'accept-encoding',
  'authorization',
  'connection',
  'content-length',
  'content-type',
  'host',
  'traceparent',
  'user-agent',
  'x-org',
  'x-tenant',
];

test.each([
  [[], []],
  [['X-Team-*'], ['x-team-name']],
  [
    ['*', 'cookie', 'authorization'],
    ['baggage', 'x-forwarded-for', 'x-team-name'],
  ],
])('forwardHeaders %j passes on %j, and never credentials', async (forwardHeaders, forwarded) => {
  const { gateway, provider } = await startSingle(undefined, { ...withKey(), route: { forwardHeaders } });
  await gateway.chat({}, { key: 'sk-caller', headers: FROM_CALLER });
  const { headers } = provider.calls[0];

  expect(Object.keys(headers).sort()).toEqual([...OURS, ...forwarded].sort());
  expect(headers).toMatchObject({
    authorization: `Bearer ${KEY}`,
    'x-org': 'ours',
    'x-tenant': 'tenant-token',
  });
});

test('a header that Connection names stays on its hop', async () => {
  const { gateway, provider } = await startSingle(undefined, { route: { forwardHeaders: ['x-*'] } });
  const headers = { connection: 'close, X-Hop', 'x-hop': '1', 'x-on': '1' };
  await once(
    request(`${gateway.url}/v1/chat/completions`, { method: 'POST', headers }).end('{"model":"chat"}'),
    'response',
  );

  expect(Object.keys(provider.calls[0].headers).filter((name) => name.startsWith('x-'))).toEqual(['x-on']);
});

test('a key in another header goes bare', async () => {
  const { gateway, provider } = await startSingle(undefined, withKey({ header: 'api-key' }));
  await gateway.chat({}, { key: 'sk-caller' });

  expect(provider.calls[0].headers['api-key']).toBe(KEY);
  expect(provider.calls[0].headers).not.toHaveProperty('authorization');
});

test("a backend's headers stay behind, and the framing is the gateway's own", async () => {
  const theirs = {
    'set-cookie': 'a=1',
    'openai-organization': 'org',
    'x-ratelimit-limit-tokens': '9',
    'transfer-encoding': 'chunked',
  };
  const { gateway } = await startSingle(json(completion(), 200, theirs));
  const { headers, bytes } = await gateway.chat();

  for (const name of Object.keys(theirs)) expect(headers).not.toHaveProperty(name);
  expect(headers['content-length']).toBe(String(bytes.length));
});

const ECHO = `Bad ${KEY} or tenant-token for the prompt-text`;
test.each([
  ['a 400', error(400, { message: ECHO })],
  [
    'a 400 with escaped slashes',
    ({ response }) =>
      response.writeHead(400).end(JSON.stringify({ error: { message: ECHO } }).replace('/', '\\/')),
  ],
  ['a 401', error(401, { message: ECHO })],
  ['a 500', error(500, { message: ECHO, code: KEY })],
  ['an error event', events(chunk({ content: 'Hi' }), data({ error: { message: ECHO } }))],
])('a backend that echoes its secrets in %s leaks nothing', async (_name, script) => {
  const { gateway } = await startSingle(script, withKey());
  const reply = await gateway.chat(
    { stream: true, messages: [{ role: 'user', content: 'prompt-text' }] },
    { key: 'sk-caller' },
  );
  const spans = gateway
    .spans()
    .map(({ name, attributes, status, events }) => ({ name, attributes, status, events }));
  const telemetry = JSON.stringify([gateway.logs, spans, await gateway.admin('/metrics')]);

  expect(reply.text).toContain('"error"');
  expect(reply.text + telemetry).not.toMatch(/sk-provider|tenant-token|sk-caller/);
  expect(telemetry).not.toContain('prompt-text');
});

test('a redirect is not followed', async () => {
  const elsewhere = await startProvider();
  const { gateway } = await startSingle(error(307, {}, { location: `${elsewhere.url}/chat/completions` }));

  expect(await gateway.chat()).toMatchObject({ status: 502, code: 'backend_redirected' });
  expect(elsewhere.calls).toEqual([]);
});

test.each([
  [{}, 502],
  [{ caSecretRef: { name: 'ca' } }, 200],
  [{ insecureSkipVerify: true }, 200],
])('a private certificate with tls %j gives %i', async (tls, status) => {
  const certificate = makeCertificate();
  const provider = await startProvider(answer(), certificate);
  const gateway = await startGateway([
    secret('ca', { 'ca.crt': certificate.cert }),
    backend('main', provider, { tls }),
    route('chat', ['main']),
  ]);

  expect((await gateway.chat()).status).toBe(status);
});

describe('a corporate proxy', () => {
  async function startProxy() {
    const seen = [];
    const note = ({ method, url, headers }) =>
      seen.push({ method, url, login: headers['proxy-authorization'] });
    const server = createServer((incoming, outgoing) => {
      note(incoming);
      const { method, headers } = incoming;
      incoming.pipe(
        request(incoming.url, { method, headers }, (reply) =>
          reply.pipe(outgoing.writeHead(200, reply.headers)),
        ),
      );
    }).on('connect', (incoming, socket) => {
      note(incoming);
      const target = connect(Number(incoming.url.split(':')[1]), '127.0.0.1', () =>
        socket.write('HTTP/1.1 200 OK\r\n\r\n'),
      );
      for (const end of [socket, target]) end.on('error', () => {});
      socket.pipe(target).pipe(socket);
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => server.close().closeAllConnections());
    return { seen, url: `http://127.0.0.1:${server.address().port}` };
  }

  test("tunnels to a backend, with its login and the backend's CA", async () => {
    const [proxy, certificate] = [await startProxy(), makeCertificate()];
    const provider = await startProvider(answer(), certificate);
    const gateway = await startGateway([
      secret('corp', { username: 'me', password: 'pw', 'ca.crt': certificate.cert }),
      backend('main', provider, {
        proxy: { url: proxy.url, secretRef: { name: 'corp' } },
        tls: { caSecretRef: { name: 'corp' } },
      }),
      route('chat', ['main']),
    ]);

    expect((await gateway.chat({ stream: true })).text).toContain('[DONE]');
    expect(proxy.seen).toEqual([
      { method: 'CONNECT', url: `127.0.0.1:${provider.port}`, login: `Basic ${btoa('me:pw')}` },
    ]);
    expect(provider.calls[0].headers).not.toHaveProperty('proxy-authorization');
  });

  test('that never opens the tunnel runs into the connect timeout', async () => {
    const silent = await startProvider();
    silent.server.on('connect', (_request, socket) =>
      socket
        .on('error', () => {})
        .resume()
        .on('end', () => socket.end()),
    );
    const spec = { proxy: { url: silent.url }, timeouts: { connect: '100ms' } };
    const gateway = await startGateway([
      backend('main', 'https://127.0.0.1:1', spec),
      route('chat', ['main']),
    ]);

    expect((await gateway.chat()).code).toBe('backend_unreachable');
  });

  test('that is no URL fails the request, not the process', async () => {
    const manifests = [
      backend('main', await startProvider(), { timeouts: { firstByte: '1ms' } }),
      route('chat', ['main']),
    ];
    const gateway = await startServe(tempFolder().save('all.yaml', manifests), [], {
      HTTP_PROXY: 'http://[',
    });

    expect((await gateway.chat()).code).toBe('backend_unreachable');
    expect((await gateway.admin('/healthz')).status).toBe(200);
  });

  test('is taken from HTTPS_PROXY and HTTP_PROXY, except for NO_PROXY', async () => {
    const [proxy, certificate] = [await startProxy(), makeCertificate()];
    const providers = {
      secure: await startProvider(answer(), certificate),
      plain: await startProvider(),
      direct: await startProvider(),
    };
    const manifests = Object.entries(providers).flatMap(([name, provider]) => [
      backend(name, provider, { tls: { caSecretRef: { name: 'ca' } } }),
      route(name, [name]),
    ]);
    const file = tempFolder().save('all.yaml', [secret('ca', { 'ca.crt': certificate.cert }), ...manifests]);
    const gateway = await startServe(file, [], {
      HTTPS_PROXY: new URL(proxy.url).host,
      HTTP_PROXY: proxy.url,
      NO_PROXY: `127.0.0.1:${providers.direct.port}`,
    });

    for (const model of Object.keys(providers)) expect((await gateway.chat({ model })).status).toBe(200);
    expect(proxy.seen.map(({ url }) => url)).toEqual([
      `127.0.0.1:${providers.secure.port}`,
      `${providers.plain.url}/chat/completions`,
    ]);
  });
});
