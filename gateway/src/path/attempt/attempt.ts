import type { Span } from '@opentelemetry/api';
import type { Backend } from '../../backend/backend.ts';
import type { Pass } from '../../backend/breaker.ts';
import type { ReplyFacts } from '../../dialects/dialect.ts';
import type { Failure } from '../../failure.ts';
import type { Lease } from '../../store/store.ts';
import type { Usage } from '../../usage.ts';
import type { Candidate } from '../admit/plan.ts';
import type { Exchange, Order } from '../exchange.ts';

/** One try at one target, from its admission until `settleAttempt` has accounted for it. */
export class Attempt {
  readonly order: Order;
  readonly candidate: Candidate;
  readonly backend: Backend;
  readonly pass: Pass;
  /** On the backend. */
  readonly lease: Lease | undefined;
  readonly span: Span;
  readonly startedAt = performance.now();
  readonly facts: ReplyFacts = { finishReasons: [], estimatedOutput: 0 };

  /** Whether the request left for the backend. */
  wasSent = false;
  /** Whether a slow caller made the backend wait, which may be why it then hung up. */
  wasHeldUp = false;
  status: number | undefined;
  /** When the first content came, which is the commit point. */
  answeredAt: number | undefined;

  isSettled = false;
  failure: Failure | undefined;
  usage: Usage | undefined;

  constructor(exchange: Exchange, order: Order, candidate: Candidate, pass: Pass, lease: Lease | undefined) {
    this.order = order;
    this.candidate = candidate;
    this.backend = candidate.target.backend;
    this.pass = pass;
    this.lease = lease;
    this.span = exchange.services.tracing.startAttempt(exchange.span, order.endpoint, candidate.model);
    exchange.attempts.push(this);
  }
}
