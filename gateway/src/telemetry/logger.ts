import { type Logger, pino } from 'pino';

export type { Logger };
export type LogLevel = 'info' | 'warn' | 'error' | 'silent';

const BATCH_MS = 50;

/** If the reader of the log stalls, lines past this are dropped: logging never holds up a request. */
const MAX_QUEUED_BYTES = 16 * 1024 * 1024;

/** JSON lines on standard output. Call `flush` before exiting. */
export function createLogger(level: LogLevel): Logger {
  const formatters = { level: (label: string) => ({ level: label }) };
  return pino({ level, base: undefined, formatters }, new BatchedOutput());
}

/** The destination's own `minLength` would do, but it copies its whole buffer for every line. */
class BatchedOutput {
  readonly #destination = pino.destination({ sync: false, maxLength: MAX_QUEUED_BYTES });
  #lines: string[] = [];
  #isWriting = false;

  constructor() {
    this.#destination.on('drain', () => {
      this.#isWriting = false;
    });
  }

  write(line: string): void {
    if (this.#lines.push(line) === 1) setTimeout(() => this.flush(), BATCH_MS);
  }

  flush(done?: () => void): void {
    if (this.#lines.length > 0) {
      this.#isWriting = true;
      this.#destination.write(this.#lines.join(''));
      this.#lines = [];
    }
    if (done && this.#isWriting) this.#destination.once('drain', done);
    else done?.();
  }
}
