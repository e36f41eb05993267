import { Failure } from '../../failure.ts';
import { admit } from '../admit/admit.ts';
import type { Plan } from '../admit/plan.ts';
import type { Exchange, Order } from '../exchange.ts';
import { settleAttempt } from '../settle/settle-attempt.ts';
import type { Attempt } from './attempt.ts';
import { Call } from './call.ts';
import type { UpstreamHeaders } from './headers.ts';

/**
 * Tries targets until one reaches the commit point: its first content. Until then the caller has
 * been sent nothing but heartbeats, so any failure can still move on.
 */
export async function attemptUntilAnswered(
  exchange: Exchange,
  order: Order,
  plan: Plan,
  first: Attempt,
): Promise<Call> {
  const { endpoint, request } = order;
  if (request.stream && endpoint.stream) {
    // Where the reply might turn out not to be events, a 200 that promises them must wait.
    exchange.reply.expectEvents(endpoint.stream, request.model, !endpoint.repliesFreely);
  }

  for (let attempt = first; ; attempt = await admit(exchange, order, plan)) {
    exchange.reply.noteAttempt(
      attempt.backend.config.name,
      attempt.candidate.model,
      exchange.attempts.length,
    );
    try {
      const body = request.bodyFor(attempt.candidate.model, attempt.backend.config);
      const call = new Call(attempt, headersFor(exchange, attempt), body);
      exchange.onInterrupt((failure) => call.fail(failure));
      await call.start();
      return call;
    } catch (error) {
      const failure = Failure.from(error);
      settleAttempt(exchange, attempt, failure);
      plan.failed(attempt.candidate, failure);
    }
  }
}

/** Later ones win, so nothing that a caller sends can replace a backend's own header. */
function headersFor(exchange: Exchange, { order, backend, span }: Attempt): UpstreamHeaders {
  const headers: UpstreamHeaders = {
    'content-type': order.request.contentType,
    'accept-encoding': 'identity',
    'user-agent': 'turnout',
  };
  order.route.forward?.(exchange.incoming.headers, headers);
  exchange.services.tracing.inject(span, headers);
  return Object.assign(headers, backend.config.headers);
}
