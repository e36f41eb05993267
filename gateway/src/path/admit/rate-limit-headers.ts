/** OpenAI's `x-ratelimit-*` headers, about our own limits. A provider's are never passed on. */
import type { Rule, Scope } from '../../store/scope.ts';
import type { ReplyHeaders } from '../relay/reply.ts';

const NAMES = {
  requests: ['x-ratelimit-limit-requests', 'x-ratelimit-remaining-requests', 'x-ratelimit-reset-requests'],
  tokens: ['x-ratelimit-limit-tokens', 'x-ratelimit-remaining-tokens', 'x-ratelimit-reset-tokens'],
} as const;

/** For requests and for tokens, reports the rule with the least left. */
export function noteHeadroom(headers: ReplyHeaders, scopes: readonly Scope[], remaining: number[][]): void {
  const least = { requests: Number.POSITIVE_INFINITY, tokens: Number.POSITIVE_INFINITY, slots: 0 };
  scopes.forEach((scope, i) => {
    scope.rules.forEach((rule, j) => {
      const left = remaining[i]?.[j];
      if (left === undefined || left >= least[rule.unit]) return;
      least[rule.unit] = left;
      set(headers, rule, left, rule.windowSeconds);
    });
  });
}

export function noteRefusal(headers: ReplyHeaders, rule: Rule, retryAfterMs: number): void {
  set(headers, rule, 0, Math.ceil(retryAfterMs / 1000));
}

function set(headers: ReplyHeaders, rule: Rule, left: number, resetSeconds: number): void {
  if (rule.unit === 'slots') return;
  const [limit, remaining, reset] = NAMES[rule.unit];
  headers[limit] = String(rule.max);
  headers[remaining] = String(left);
  headers[reset] = `${resetSeconds}s`;
}
