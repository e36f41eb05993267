import type { IncomingHttpHeaders } from 'node:http';
import type { Dispatcher } from 'undici';
import { Failure } from '../../failure.ts';
import type { Attempt } from './attempt.ts';
import { badReply, connectionFailure, timedOut } from './backend-failures.ts';
import type { UpstreamHeaders } from './headers.ts';
import { chooseReader, type Ending, type Reader, type ReaderOutput } from './readers.ts';

type Controller = Dispatcher.DispatchController;

/** How long to wait for the rest of a reply that has said all that matters. */
const LINGER_MS = 1000;

/** A reused connection that is reset this soon after the send was most likely closing already. */
const STALE_RESET_MS = 1000;
const RESET_CODES = new Set(['ECONNRESET', 'EPIPE', 'UND_ERR_SOCKET']);

const FINISHED = new Error('the answer is complete');

/** Where a committed reply goes. */
export interface Sink {
  /** False asks for a pause, until `Call.resume`. */
  write(bytes: Buffer | string): boolean;
  /** With the failure, if the reply is not whole. */
  close(failure?: Failure): void;
}

/** One HTTP call to a backend, as a handler for undici's dispatcher, with its timeouts. */
export class Call implements Dispatcher.DispatchHandler, ReaderOutput {
  readonly attempt: Attempt;
  contentType: string | undefined;
  /** What was delivered between the commit point and `pipe`. */
  readonly backlog: (Buffer | string)[] = [];
  /** Undefined while the reply is still coming. */
  ending: Ending | undefined;

  readonly #commit = Promise.withResolvers<void>();
  #request: Dispatcher.DispatchOptions | undefined;
  #controller: Controller | undefined;
  #reader: Reader | undefined;
  #sink: Sink | undefined;
  #timer: NodeJS.Timeout | undefined;
  #idleTimer: NodeJS.Timeout | undefined;
  #connectionsBefore = 0;
  #reusedAt: number | undefined;
  #wasResent = false;

  constructor(attempt: Attempt, headers: UpstreamHeaders, body: Buffer) {
    const { origin, paths } = attempt.backend.config;
    this.attempt = attempt;
    this.#request = { origin, path: paths[attempt.order.endpoint.operation], method: 'POST', headers, body };
  }

  /** Resolves at the commit point. Rejects with a `Failure` before it. */
  start(): Promise<void> {
    const { config } = this.attempt.backend;
    const { firstByteMs } = config.timeouts;
    this.#timer = setTimeout(() => this.fail(timedOut(config, 'firstByte', firstByteMs)), firstByteMs);
    this.#send();
    return this.#commit.promise;
  }

  pipe(sink: Sink): void {
    this.#sink = sink;
    for (const bytes of this.backlog.splice(0)) this.deliver(bytes);
    if (this.ending) sink.close(this.ending === 'whole' ? undefined : this.ending);
  }

  resume(): void {
    if (this.ending) return;
    this.#idleTimer?.refresh();
    this.#controller?.resume();
  }

  deliver(bytes: Buffer | string): void {
    if (this.#sink) {
      if (!this.#sink.write(bytes) && !this.ending) this.#controller?.pause();
      return;
    }
    this.backlog.push(bytes);
    this.#markAnswered();
  }

  finish(): void {
    if (this.ending) return;
    this.#markAnswered();
    this.#end('whole');
    this.#sink?.close();
    if (!this.#controller) return;
    // The connection can be used again only if its reply is read to the end.
    this.#timer = setTimeout(() => this.#controller?.abort(FINISHED), LINGER_MS);
    if (this.#controller.paused) setImmediate(() => this.#controller?.resume());
  }

  /** Also how an interruption cancels the call. */
  fail(failure: Failure): void {
    if (this.ending) return;
    this.#end(failure);
    this.#controller?.abort(failure);
    this.#commit.reject(failure);
    this.#sink?.close(failure);
  }

  onRequestStart(controller: Controller): void {
    if (this.ending) {
      controller.abort(this.ending as Failure);
      return;
    }
    this.#controller = controller;
    this.attempt.wasSent = true;
    const isReused = this.attempt.backend.connections.opened === this.#connectionsBefore;
    this.#reusedAt = isReused ? performance.now() : undefined;
  }

  onResponseStart(_controller: Controller, status: number, headers: IncomingHttpHeaders): void {
    if (status < 200 || this.ending) return;
    this.#request = undefined;
    this.attempt.status = status;
    this.contentType = [headers['content-type']].flat()[0];
    const reader = chooseReader(this.attempt, status, headers, this);
    this.#reader = reader;
    if (status >= 300) {
      clearTimeout(this.#timer);
      this.#timer = setTimeout(() => reader.end(), LINGER_MS);
    } else if (headers['content-encoding'] && headers['content-encoding'] !== 'identity') {
      this.fail(badReply(this.attempt.backend.config, 'compressed its reply, though asked not to'));
    }
  }

  onResponseData(_controller: Controller, chunk: Buffer): void {
    if (this.ending || chunk.length === 0) return;
    if (this.#idleTimer) this.#idleTimer.refresh();
    else this.#onFirstByte();
    this.#reader?.push(chunk);
  }

  onResponseEnd(): void {
    this.#controller = undefined;
    if (this.ending) clearTimeout(this.#timer);
    else this.#reader?.end();
  }

  onResponseError(_controller: Controller, error: Error & { code?: string }): void {
    this.#controller = undefined;
    const { backend, status } = this.attempt;
    if (this.ending) clearTimeout(this.#timer);
    else if (status === undefined && this.#wasStale(error)) this.#resend();
    else if (status === undefined) this.fail(connectionFailure(backend.config, error));
    else if (status >= 300) this.#reader?.end();
    else this.fail(badReply(backend.config, 'broke off its reply'));
  }

  #send(): void {
    const { connections } = this.attempt.backend;
    this.#connectionsBefore = connections.opened;
    connections.dispatcher.dispatch({ ...(this.#request as Dispatcher.DispatchOptions) }, this);
  }

  /** The backend closed an idle connection just as we took it, which is nobody's failure. */
  #wasStale(error: { code?: string }): boolean {
    const isPrompt = this.#reusedAt !== undefined && performance.now() - this.#reusedAt < STALE_RESET_MS;
    return isPrompt && !this.#wasResent && RESET_CODES.has(error.code ?? '');
  }

  #resend(): void {
    this.#wasResent = true;
    setImmediate(() => this.ending ?? this.#send());
  }

  /** A stream stays on its `firstByte` clock until content comes: a role or a comment is no answer. */
  #onFirstByte(): void {
    const { backend, order, status = 0 } = this.attempt;
    if (!order.request.stream && status < 300) clearTimeout(this.#timer);
    const { idleMs } = backend.config.timeouts;
    this.#idleTimer = setTimeout(() => {
      const isCallersSilence = this.#controller?.paused;
      this.fail(
        isCallersSilence
          ? new Failure('client_closed', 'The caller stopped reading the reply.')
          : timedOut(backend.config, 'idle', idleMs),
      );
    }, idleMs);
  }

  #markAnswered(): void {
    if (this.attempt.answeredAt !== undefined) return;
    clearTimeout(this.#timer);
    this.attempt.answeredAt = performance.now();
    this.attempt.pass.answered();
    this.#commit.resolve();
  }

  #end(ending: Ending): void {
    this.ending = ending;
    clearTimeout(this.#timer);
    clearTimeout(this.#idleTimer);
  }
}
