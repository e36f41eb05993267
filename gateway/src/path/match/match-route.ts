import { formatDuration, type RouteMatch } from '@turnout/crds';
import type { Endpoint, ModelRequest } from '../../dialects/dialect.ts';
import { Failure } from '../../failure.ts';
import type { Route } from '../../snapshot.ts';
import type { Exchange, Order } from '../exchange.ts';

/** Finds the request's route, and starts the route's clock. */
export function matchRoute(exchange: Exchange, endpoint: Endpoint, request: ModelRequest): Order {
  const { route, pattern, captured } = resolveModel(exchange, request.model);
  exchange.route = route;
  exchange.reply.headers['x-turnout-route'] = route.name;
  exchange.setDeadline(route.timeoutMs, () => {
    const message = `The request took longer than ${formatDuration(route.timeoutMs)}, the timeout of route "${route.name}".`;
    return new Failure('request_timeout', message);
  });
  return { route, pattern, captured, endpoint, request };
}

/** A route that the caller's namespace cannot reach is, to that caller, no route at all. */
export function resolveModel({ snapshot, consumer }: Exchange, model: string): RouteMatch<Route> {
  const match = snapshot.table.resolve(model, consumer?.namespace);
  if (!match) {
    const message = `No route serves the model "${model}". GET /v1/models lists those that you may use.`;
    throw new Failure('model_not_found', message, { param: 'model' });
  }
  if (consumer && !consumer.mayUse(model)) {
    const message = `Consumer "${consumer.name}" may not use the model "${model}". GET /v1/models lists those that it may.`;
    throw new Failure('model_not_allowed', message, { param: 'model' });
  }
  return match;
}
