import { type Logger, pino } from 'pino';

export type { Logger };
export type LogLevel = 'info' | 'warn' | 'error' | 'silent';

/**
 * JSON lines on standard output, written in batches. If the reader stalls, lines are dropped once
 * 16 MiB have queued, so that logging can never hold up a request or exhaust memory.
 */
export function createLogger(level: LogLevel): Logger {
  const destination = pino.destination({
    sync: false,
    minLength: 8192,
    maxLength: 16 * 1024 * 1024,
    periodicFlush: 100,
  });
  return pino({ level, base: undefined, formatters: { level: (label) => ({ level: label }) } }, destination);
}
