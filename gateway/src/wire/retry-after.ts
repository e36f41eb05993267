import type { IncomingHttpHeaders } from 'node:http';

/** How long a reply asks us to wait. OpenAI and Azure give milliseconds beside the standard seconds or date. */
export function retryAfterMs(headers: IncomingHttpHeaders, now: number): number | undefined {
  const precise = Number.parseFloat(String(headers['retry-after-ms']));
  if (precise >= 0 && Number.isFinite(precise)) return precise;

  const standard = String(headers['retry-after']).trim();
  if (/^\d{1,12}(\.\d+)?$/.test(standard)) return Number(standard) * 1000;
  const date = /^[a-z]{3}/i.test(standard) ? Date.parse(standard) : Number.NaN;
  return Number.isNaN(date) ? undefined : Math.max(0, date - now);
}
