import { hashKey } from '@turnout/crds';
import { Failure } from '../../failure.ts';
import type { Exchange } from '../exchange.ts';

const BEARER = /^Bearer +(.+)$/i;

/** `{"` in base64. */
const JWT_START = 'eyJ';

/** Sets the exchange's Consumer. In anonymous mode an unknown key is no error: SDKs insist on sending one. */
export function authenticate(exchange: Exchange): Promise<void> | undefined {
  const { incoming, snapshot, services } = exchange;
  const bearer = BEARER.exec(incoming.headers.authorization ?? '')?.[1];
  const apiKey = incoming.headers['x-api-key'] as string | undefined;

  const find = (key: string | undefined) => (key ? snapshot.consumersByKeyHash.get(hashKey(key)) : undefined);
  exchange.consumer = find(bearer) ?? find(apiKey);
  if (exchange.consumer) return undefined;

  const token = services.serviceAccounts && [bearer, apiKey].find((key) => key?.startsWith(JWT_START));
  if (token) return authenticateServiceAccount(exchange, token);
  refuse(
    exchange,
    bearer || apiKey
      ? 'The API key is not known. Ask the platform team for one, or make one with `turnout keygen`.'
      : 'Send an API key, as "Authorization: Bearer <key>" or "x-api-key: <key>".',
  );
  return undefined;
}

async function authenticateServiceAccount(exchange: Exchange, token: string): Promise<void> {
  const { subject = '', flaw } = (await exchange.services.serviceAccounts?.verify(token)) ?? {};
  exchange.consumer = exchange.snapshot.consumersByServiceAccount.get(subject);
  if (!exchange.consumer) refuse(exchange, flaw ?? `No Consumer lists ${subject} in its serviceAccounts.`);
}

function refuse({ services, reply }: Exchange, message: string): void {
  if (services.auth === 'anonymous') return;
  reply.headers['www-authenticate'] = 'Bearer';
  throw new Failure('invalid_api_key', message);
}
