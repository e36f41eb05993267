import { hashKey } from '@turnout/crds';
import { Failure } from '../../failure.ts';
import type { Exchange } from '../exchange.ts';

const BEARER = /^Bearer +(.+)$/i;

/** Sets the exchange's Consumer. In anonymous mode an unknown key is no error: SDKs insist on sending one. */
export function authenticate(exchange: Exchange): void {
  const { headers } = exchange.incoming;
  const bearer = BEARER.exec(headers.authorization ?? '')?.[1];
  const apiKey = headers['x-api-key'] as string | undefined;

  const find = (key: string | undefined) =>
    key ? exchange.snapshot.consumersByKeyHash.get(hashKey(key)) : undefined;
  exchange.consumer = find(bearer) ?? find(apiKey);
  if (exchange.consumer || exchange.services.auth === 'anonymous') return;

  exchange.reply.headers['www-authenticate'] = 'Bearer';
  throw new Failure(
    'invalid_api_key',
    bearer || apiKey
      ? 'The API key is not known. Ask the platform team for one, or make one with `turnout keygen`.'
      : 'Send an API key, as "Authorization: Bearer <key>" or "x-api-key: <key>".',
  );
}
