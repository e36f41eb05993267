import { authenticate } from './authenticate/authenticate.ts';
import type { Exchange } from './exchange.ts';
import { listModels } from './match/list-models.ts';
import { resolveModel } from './match/match-route.ts';
import { settle } from './settle/settle.ts';

/** `GET /models`, or `GET /models/{name}` if a name is given. */
export async function serveModelList(exchange: Exchange, name: string | undefined): Promise<void> {
  try {
    await authenticate(exchange);
    if (name) {
      resolveModel(exchange, name);
      exchange.reply.sendJson(200, JSON.stringify(describe(name)));
    } else {
      const models = await listModels(exchange.snapshot, exchange.consumer);
      exchange.reply.sendJson(200, JSON.stringify({ object: 'list', data: models.map(describe) }));
    }
  } catch (error) {
    exchange.fail(error);
  } finally {
    settle(exchange);
  }
}

function describe(id: string): object {
  return { id, object: 'model', created: 0, owned_by: 'turnout' };
}
