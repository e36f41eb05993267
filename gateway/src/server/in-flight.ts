import type { ServerResponse } from 'node:http';
import { Failure } from '../failure.ts';
import type { Exchange } from '../path/exchange.ts';

/** The requests in progress. One counts until it is settled and its last byte has left. */
export class InFlight {
  readonly #exchanges = new Map<Exchange, ServerResponse>();
  #isClosingConnections = false;
  #onEmpty: (() => void) | undefined;

  get size(): number {
    return this.#exchanges.size;
  }

  run(exchange: Exchange, outgoing: ServerResponse, serve: () => Promise<void>): void {
    this.#exchanges.set(exchange, outgoing);
    if (this.#isClosingConnections) outgoing.shouldKeepAlive = false;

    let waitingFor = 2;
    const oneDone = () => {
      if (--waitingFor > 0) return;
      this.#exchanges.delete(exchange);
      if (this.#exchanges.size === 0) this.#onEmpty?.();
    };
    outgoing.on('close', () => {
      if (!outgoing.writableEnded)
        exchange.interrupt(new Failure('client_closed', 'The caller closed the connection.'));
      oneDone();
    });
    serve().then(oneDone, (error) => {
      exchange.services.log.error(
        { request_id: exchange.id, stack: error?.stack },
        'could not settle a request',
      );
      outgoing.destroy();
      oneDone();
    });
  }

  /** From now on replies say `Connection: close`, which moves each client to another replica. */
  closeConnectionsAfterReply(): void {
    this.#isClosingConnections = true;
    for (const outgoing of this.#exchanges.values())
      if (!outgoing.headersSent) outgoing.shouldKeepAlive = false;
  }

  interruptAll(failure: Failure): void {
    for (const exchange of this.#exchanges.keys()) exchange.interrupt(failure);
  }

  /** Resolves when none is left, or when the time is up. */
  async drained(withinMs: number): Promise<void> {
    if (this.#exchanges.size === 0) return;
    const { promise, resolve } = Promise.withResolvers<void>();
    const timer = setTimeout(resolve, withinMs);
    this.#onEmpty = resolve;
    await promise;
    clearTimeout(timer);
  }
}
