import { once } from 'node:events';
import { createServer } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { buffer } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';

export const USAGE = { prompt_tokens: 7, completion_tokens: 2, total_tokens: 9 };

export const data = (payload) => `data: ${JSON.stringify(payload)}\n\n`;
export const named = (type, fields = {}) => `event: ${type}\n${data({ type, ...fields })}`;

const HEAD = { id: 'chatcmpl-1', object: 'chat.completion.chunk', created: 1, model: 'scripted' };
export const chunk = (delta, finish_reason = null) =>
  data({ ...HEAD, choices: [{ index: 0, delta, finish_reason }] });
export const ROLE = chunk({ role: 'assistant', content: '' });
export const FINISH = chunk({}, 'stop');
export const USAGE_CHUNK = data({ ...HEAD, choices: [], usage: USAGE });
export const DONE = 'data: [DONE]\n\n';

export const completion = (content = 'Hello there', usage = USAGE) => ({
  ...HEAD,
  object: 'chat.completion',
  choices: [{ index: 0, message: { role: 'assistant', content }, finish_reason: 'stop' }],
  usage,
});

/* A script is a function of one call. These make the common ones. */

export const json =
  (body, status = 200, headers = {}) =>
  ({ response }) =>
    response.writeHead(status, { 'content-type': 'application/json', ...headers }).end(JSON.stringify(body));

export const error = (status, fields = {}, headers = {}) =>
  json({ error: { message: `Scripted ${status}`, type: 'scripted', ...fields } }, status, headers);

export const HANG = () => new Promise(() => {});
export const RESET = ({ response }) => response.socket.resetAndDestroy();

/** Writes each text in turn, and awaits each function or promise. */
export const events =
  (...steps) =>
  async (call) => {
    call.response.writeHead(200, { 'content-type': 'text/event-stream' }).flushHeaders();
    for (const step of steps) {
      if (typeof step === 'function') await step(call);
      else if (step instanceof Promise) await step;
      else await new Promise((resolve) => call.response.write(step, () => setImmediate(resolve)));
    }
    call.response.end();
  };

/** Answers a chat request as OpenAI does, with a usage chunk only if it was asked for. */
export const answer =
  (text = 'Hello there') =>
  (call) => {
    if (!call.json?.stream) return json(completion(text))(call);
    const deltas = text.match(/\s*\S+/g).map((content) => chunk({ content }));
    const usage = call.json.stream_options?.include_usage ? [USAGE_CHUNK] : [];
    return events(ROLE, ...deltas, FINISH, ...usage, DONE)(call);
  };

/** Plays one script per call, and the last from then on. */
export const inTurn =
  (...scripts) =>
  (call) =>
    (scripts.length > 1 ? scripts.shift() : scripts[0])(call);

/** Holds calls until `open` is called, then plays the script. */
export function gate(script = answer()) {
  const { promise, resolve } = Promise.withResolvers();
  return Object.assign(
    async (call) => {
      await promise;
      return script(call);
    },
    { open: () => resolve(undefined) },
  );
}

/** A scripted provider on a real socket, for one test. Its `script` may be swapped at any time. */
export async function startProvider(script = answer(), tls = undefined) {
  const server = tls ? createTlsServer(tls) : createServer();
  server.on('request', async (request, response) => {
    const body = await buffer(request).catch(() => undefined);
    if (!body) return;
    const isJson = request.headers['content-type'] === 'application/json';
    const call = {
      method: request.method,
      path: request.url,
      headers: request.headers,
      body,
      json: isJson ? JSON.parse(body.toString()) : undefined,
      response,
      wasCancelled: false,
    };
    response.on('close', () => {
      call.wasCancelled = !response.writableEnded;
    });
    provider.calls.push(call);
    await provider.script(call);
  });
  await once(server.listen({ port: 0, host: '127.0.0.1', backlog: 4096 }), 'listening');

  const { port } = server.address();
  const provider = {
    server,
    port,
    url: `${tls ? 'https' : 'http'}://127.0.0.1:${port}/v1`,
    calls: [],
    script,
    kill() {
      server.close();
      server.closeAllConnections();
    },
  };
  onTestFinished(provider.kill);
  return provider;
}
