import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { PATHS } from '@turnout/crds';
import type { Answer, DemoRequest } from './answer.ts';
import { embeddings, image, moderations, rerank, speech, transcript } from './other-answers.ts';
import { chat, completion, response } from './text-answers.ts';

export interface DemoSettings {
  latencyMs: number;
  failPercent: number;
}

/** Slow enough to watch a stream arrive. */
const EVENT_GAP_MS = 10;

const ANSWERS = new Map<string, (request: DemoRequest) => Answer>([
  [PATHS.chat, chat],
  [PATHS.completions, completion],
  [PATHS.responses, response],
  [PATHS.embeddings, embeddings],
  [PATHS.rerank, rerank],
  [PATHS.moderations, moderations],
  [PATHS.imageGenerations, image],
  [PATHS.imageEdits, image],
  [PATHS.imageVariations, image],
  [PATHS.speech, speech],
  [PATHS.transcriptions, transcript],
  [PATHS.translations, transcript],
]);

const MODELS = {
  object: 'list',
  data: ['demo', 'demo-mini'].map((id) => ({ id, object: 'model', created: 0, owned_by: 'demo' })),
};

/** A scripted model that answers under any name. Failures are spread evenly, so a short trial shows its share. */
export function demoServer({ latencyMs, failPercent }: DemoSettings): Server {
  let failureDue = 0;

  async function answer(incoming: IncomingMessage): Promise<Answer> {
    const path = (incoming.url ?? '').replace(/^\/v1|\?.*/g, '');
    if (path === PATHS.models) return { json: MODELS };
    const script = ANSWERS.get(path);
    if (!script) return error(404, 'The demo backend has no such endpoint.');

    const request = await parse(incoming);
    if (latencyMs > 0) await sleep(latencyMs);
    failureDue += failPercent;
    if (failureDue < 100) return script(request);
    failureDue -= 100;
    return error(500, 'The demo backend failed, as --fail-percent asks.');
  }

  return createServer(async (incoming, outgoing) => {
    await send(
      outgoing,
      await answer(incoming).catch(() => error(400, 'The demo backend cannot read this request.')),
    );
  });
}

async function parse(incoming: IncomingMessage): Promise<DemoRequest> {
  const contentType = incoming.headers['content-type'] ?? '';
  const body = new Response(await buffer(incoming), { headers: { 'content-type': contentType } });
  return (
    contentType.startsWith('multipart/') ? Object.fromEntries(await body.formData()) : await body.json()
  ) as DemoRequest;
}

function error(status: number, message: string): Answer {
  return {
    status,
    json: { error: { message, type: status < 500 ? 'invalid_request_error' : 'server_error' } },
  };
}

async function send(outgoing: ServerResponse, answer: Answer): Promise<void> {
  if ('json' in answer) {
    outgoing
      .writeHead(answer.status ?? 200, { 'content-type': 'application/json' })
      .end(`${JSON.stringify(answer.json)}\n`);
  } else if ('bytes' in answer) {
    outgoing.writeHead(200, { 'content-type': answer.contentType }).end(answer.bytes);
  } else {
    outgoing.writeHead(200, { 'content-type': 'text/event-stream' });
    for (const event of answer.events) {
      if (outgoing.destroyed) return;
      outgoing.write(`${event}\n\n`);
      await sleep(EVENT_GAP_MS);
    }
    outgoing.end();
  }
}
