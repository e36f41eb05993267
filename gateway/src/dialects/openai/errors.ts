import type { BackendError, Failure, FailureKind } from '../../failure.ts';
import { count, isRecord, parseLoosely, record, text } from '../../wire/loose.ts';

const MAX_MESSAGE_LENGTH = 2000;

/** The status that an error inside a 200 stands for, by its code or else its type. */
const IMPLIED_STATUS = new Map([
  ['invalid_api_key', 401],
  ['authentication_error', 401],
  ['permission_error', 403],
  ['rate_limit_exceeded', 429],
  ['rate_limit_error', 429],
]);

/** Codes and types that blame the request, such as the many that Responses has for a bad image. */
const BLAMES_REQUEST =
  /^(invalid|unsupported|empty|image|failed_to_download)_|_policy|^content_filter|^context_length/;

function impliedStatus(name = ''): number | undefined {
  return IMPLIED_STATUS.get(name) ?? (BLAMES_REQUEST.test(name) ? 400 : undefined);
}

/** Reads the body of an HTTP error, whose shape varies: `error` may be an object, a string, or absent. */
export function readHttpError(status: number, body: string): BackendError {
  const parsed = parseLoosely(body);
  // Google wraps its error in a list.
  const reply = record(Array.isArray(parsed) ? parsed[0] : parsed);
  const isNative = reply === parsed && text(record(reply.error).message) !== undefined;
  const fallback = body.trimStart().startsWith('<') ? '' : body.trim();
  return { ...describe(reply.error ?? reply, fallback), status, body: isNative ? body : undefined };
}

/** Reads an error that came inside a 200. */
export function readEmbeddedError(error: unknown): BackendError {
  const said = describe(error, '');
  const fields = record(error);
  // Groq gives `status_code`; OpenRouter, vLLM and llama.cpp give a numeric `code`.
  const stated = [fields.status_code, fields.status, fields.code]
    .map(count)
    .find((n) => n && n >= 400 && n < 600);
  const implied = impliedStatus(said.code) ?? impliedStatus(said.type);
  return { ...said, status: stated ?? implied ?? 500 };
}

function describe(error: unknown, fallback: string): Omit<BackendError, 'status'> {
  const fields = record(error);
  const detail = fields.message ?? fields.detail;
  const structured = isRecord(detail) || Array.isArray(detail) ? JSON.stringify(detail) : undefined;
  return {
    message: (text(error) ?? text(detail) ?? structured ?? fallback).slice(0, MAX_MESSAGE_LENGTH),
    code: text(fields.code),
    type: text(fields.type),
    param: text(fields.param),
  };
}

export function classify({ status, code, type, message }: BackendError): FailureKind {
  if (code === 'insufficient_quota' || type === 'insufficient_quota') return 'backend_quota_spent';
  // Google and xAI answer a bad key with 400.
  if (status === 401 || (status === 400 && /^(API key not valid|Incorrect API key provided)/.test(message))) {
    return 'backend_auth_failed';
  }
  // These may concern one model or one prompt alone, as OpenRouter's moderation and credit checks do.
  if (status === 402 || status === 403) return 'backend_forbidden';
  // OpenAI (429) and Groq (413) say this of a request that is larger than a whole minute's tokens.
  if ((status === 429 || status === 413) && /^request too large for/i.test(message))
    return 'backend_limit_too_low';
  if (status === 429) return 'backend_rate_limited';
  // This backend lacks the model, the endpoint or the room; another may not.
  if ([404, 405, 413, 501].includes(status) || code === 'model_not_found') return 'backend_declined';
  if (status >= 500 || status === 407 || status === 408) return 'backend_error';
  return status >= 400 ? 'backend_rejected' : 'backend_redirected';
}

export interface ErrorObject {
  message: string;
  type: string;
  param: string | null;
  code: string;
}

const ERROR_TYPES = new Map([
  [401, 'authentication_error'],
  [403, 'permission_error'],
  [429, 'rate_limit_error'],
]);

export function errorObject(failure: Failure): ErrorObject {
  const { said, param } = failure.details;
  const type =
    ERROR_TYPES.get(failure.status) ?? (failure.status < 500 ? 'invalid_request_error' : 'server_error');
  if (said?.message && failure.isBackendsVerdict) {
    return {
      message: said.message,
      type: said.type ?? type,
      param: said.param ?? null,
      code: said.code ?? failure.kind,
    };
  }
  const message = said?.message ? `${failure.message} It said: ${said.message}` : failure.message;
  return { message, type, param: param ?? null, code: failure.kind };
}

export function errorBody(failure: Failure): string {
  return (
    (failure.isBackendsVerdict && failure.details.said?.body) ||
    JSON.stringify({ error: errorObject(failure) })
  );
}
