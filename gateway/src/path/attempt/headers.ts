import type { IncomingHttpHeaders } from 'node:http';
import { globMatcher, isTransportHeader } from '@turnout/crds';

/** A caller's credentials, and the trace context, which the gateway writes itself. */
const PRIVATE = new Set([
  'authorization',
  'x-api-key',
  'api-key',
  'x-goog-api-key',
  'x-amz-security-token',
  'cookie',
  'cookie2',
  'set-cookie',
  'traceparent',
  'tracestate',
]);

export type UpstreamHeaders = Record<string, string | string[]>;
export type HeaderForwarder = (from: IncomingHttpHeaders, to: UpstreamHeaders) => void;

/** Copies the client headers that a route lists. Undefined if it lists none. */
export function headerForwarder(patterns: readonly string[]): HeaderForwarder | undefined {
  if (patterns.length === 0) return undefined;
  const isListed = globMatcher(patterns);
  return (from, to) => {
    // `Connection` may name further headers that are meant for this hop only.
    const hopByHop = from.connection?.toLowerCase().split(/\s*,\s*/);
    for (const [name, value] of Object.entries(from)) {
      const isBarred = PRIVATE.has(name) || isTransportHeader(name) || hopByHop?.includes(name);
      if (value !== undefined && !isBarred && isListed(name)) to[name] = value;
    }
  };
}
