import type { Client } from '@turnout/kube';
import type { JSONWebKeySet, JWTVerifyGetKey } from 'jose';
import type { Logger } from 'pino';

const AUDIENCE = 'turnout';
const CLOCK_TOLERANCE_SECONDS = 30;

/** How often the keys are fetched, so that one which the cluster has retired stops working. */
const REFRESH_MS = 600_000;

/** However many tokens name an unknown key, the API server is asked no more often than this. */
const REFETCH_MS = 10_000;
const FETCH_TIMEOUT_MS = 3000;
const MAX_REMEMBERED = 10_000;

export interface TokenVerdict {
  subject?: string;
  /** Why there is no subject, for the caller. */
  flaw?: string;
}

/** Checks projected ServiceAccount tokens against the cluster's public keys, with no API call for each. */
export class ServiceAccountTokens {
  readonly #client: Pick<Client, 'call'>;
  readonly #log: Logger;
  readonly #now: () => number;
  readonly #verified = new Map<string, { subject: string; expiresAt: number }>();
  #keys: JWTVerifyGetKey | undefined;
  #fetching: Promise<void> = Promise.resolve();
  #fetchedAt = Number.NEGATIVE_INFINITY;

  constructor(client: Pick<Client, 'call'>, log: Logger, now: () => number = Date.now) {
    this.#client = client;
    this.#log = log;
    this.#now = now;
    // Now, so that the keys are at hand if the API server later goes away.
    this.#fetchKeys(0);
  }

  async verify(token: string): Promise<TokenVerdict> {
    this.#fetchKeys(REFRESH_MS);
    const known = this.#verified.get(token);
    if (known && known.expiresAt > this.#now()) return known;

    try {
      return await this.#check(token).catch(async (error) => {
        if (error.code !== 'ERR_JWKS_NO_MATCHING_KEY') throw error;
        await this.#fetchKeys(REFETCH_MS);
        return this.#check(token);
      });
    } catch (error) {
      return { flaw: describeFlaw(error as { code?: string; claim?: string }) };
    }
  }

  async #check(token: string): Promise<TokenVerdict> {
    const { jwtVerify, errors } = await import('jose');
    if (!this.#keys) throw new errors.JWKSNoMatchingKey();
    // Only the cluster signs with these keys, and it may do so under several issuer names.
    const { payload } = await jwtVerify(token, this.#keys, {
      audience: AUDIENCE,
      requiredClaims: ['sub', 'exp'],
      clockTolerance: CLOCK_TOLERANCE_SECONDS,
      currentDate: new Date(this.#now()),
    });
    if (this.#verified.size >= MAX_REMEMBERED) this.#verified.clear();
    const verdict = { subject: String(payload.sub), expiresAt: Number(payload.exp) * 1000 };
    this.#verified.set(token, verdict);
    return verdict;
  }

  #fetchKeys(unlessWithinMs: number): Promise<void> {
    if (this.#now() - this.#fetchedAt < unlessWithinMs) return this.#fetching;
    this.#fetchedAt = this.#now();
    const options = { accept: 'application/jwk-set+json', signal: AbortSignal.timeout(FETCH_TIMEOUT_MS) };
    this.#fetching = Promise.all([
      this.#client.call<JSONWebKeySet>('GET', '/openid/v1/jwks', options),
      import('jose'),
    ])
      .then(([keys, { createLocalJWKSet }]) => {
        this.#keys = createLocalJWKSet(keys);
        this.#verified.clear();
      })
      .catch(({ message }) =>
        this.#log.warn({ reason: message }, 'cannot fetch the keys of ServiceAccount tokens'),
      );
    return this.#fetching;
  }
}

function describeFlaw({ code, claim }: { code?: string; claim?: string }): string {
  if (code === 'ERR_JWT_EXPIRED')
    return 'The token has expired. Read its file anew for each request: the kubelet renews it.';
  if (claim === 'aud')
    return `The token is for another audience. Project one with the audience "${AUDIENCE}".`;
  return 'The token is not one that this cluster signed.';
}
