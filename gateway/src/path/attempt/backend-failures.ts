/** Turns what went wrong in a call into a `Failure`, and keeps our secrets out of it. */
import type { IncomingHttpHeaders } from 'node:http';
import { type BackendConfig, formatDuration } from '@turnout/crds';
import { classify, readEmbeddedError, readHttpError } from '../../dialects/openai/errors.ts';
import { type BackendError, Failure, type FailureKind } from '../../failure.ts';
import { retryAfterMs } from '../../wire/retry-after.ts';
import type { Timeout } from './call-clock.ts';

/** What happened, for the kinds whose own words stay with us: they name our account, or part of our key. */
const WITHHELD: Partial<Record<FailureKind, string>> = {
  backend_auth_failed: "rejected the gateway's credential",
  backend_quota_spent: 'has run out of quota',
  backend_forbidden: "refused this request on the gateway's account",
  backend_rate_limited: 'is rate limited',
  backend_limit_too_low: 'has a rate limit that this request alone exceeds, so send fewer tokens',
  backend_redirected: 'redirected, and redirects are not followed',
};

/** Anything shorter is a placeholder, and striking it out would garble the text. */
const MIN_SECRET_LENGTH = 4;

export function httpFailure(
  backend: BackendConfig,
  status: number,
  headers: IncomingHttpHeaders,
  body: string,
): Failure {
  const said = readHttpError(status, redact(body, backend));
  return failureFrom(backend, classify(said), said, `HTTP ${status}`, retryAfterMs(headers, Date.now()));
}

/** An error inside a 200. Its status is only a guess, so even one that blames the request moves on. */
export function embeddedFailure(backend: BackendConfig, error: unknown): Failure {
  const said = readEmbeddedError(JSON.parse(redact(JSON.stringify(error ?? {}), backend)));
  const kind = classify(said);
  return failureFrom(
    backend,
    kind === 'backend_rejected' ? 'backend_declined' : kind,
    said,
    'error in its reply',
  );
}

export function badReply({ name }: BackendConfig, what: string): Failure {
  return new Failure('backend_bad_reply', `Backend "${name}" ${what}.`);
}

export function timedOut({ name, timeouts }: BackendConfig, setting: Timeout): Failure {
  const ms = timeouts[`${setting}Ms`];
  const what = setting === 'idle' ? 'went silent for' : 'gave no answer within';
  return new Failure(
    'backend_timeout',
    `Backend "${name}" ${what} ${formatDuration(ms)}, its ${setting} timeout.`,
  );
}

export function connectionFailure({ name }: BackendConfig, error: Error & { code?: unknown }): Failure {
  const code = typeof error.code === 'string' ? error.code : error.name;
  if (code === 'UND_ERR_CONNECT_TIMEOUT') {
    return new Failure('backend_timeout', `Backend "${name}" took no connection within its connect timeout.`);
  }
  return new Failure('backend_unreachable', `Backend "${name}" could not be reached (${code}).`, {
    cause: error,
  });
}

function failureFrom(
  backend: BackendConfig,
  kind: FailureKind,
  said: BackendError,
  how: string,
  waitMs?: number,
): Failure {
  const withheld = WITHHELD[kind];
  const code = /^[\w.-]{1,64}$/.test(said.code ?? '') ? `, ${said.code}` : '';
  const what = withheld ?? (kind === 'backend_error' ? 'failed' : 'refused the request');
  return new Failure(kind, `Backend "${backend.name}" ${what} (${how}${code}).`, {
    said: withheld ? undefined : said,
    retryAfterMs: kind === 'backend_limit_too_low' ? undefined : waitMs,
  });
}

function redact(text: string, { secrets }: BackendConfig): string {
  let redacted = text;
  for (const secret of secrets) {
    if (secret.length < MIN_SECRET_LENGTH) continue;
    const escaped = JSON.stringify(secret).slice(1, -1);
    for (const form of [escaped.replaceAll('/', '\\/'), escaped, secret])
      redacted = redacted.replaceAll(form, 'REDACTED');
  }
  return redacted;
}
