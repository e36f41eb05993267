import { exportJWK, generateKeyPair, SignJWT, UnsecuredJWT } from 'jose';
import { pino } from 'pino';
import { expect, test } from 'vitest';
import { ServiceAccountTokens } from './service-account-tokens.ts';

const SUBJECT = 'system:serviceaccount:team:app';
const CLAIMS = { sub: SUBJECT, aud: 'turnout', exp: 3600 };

async function signer(kid) {
  const { publicKey, privateKey } = await generateKeyPair('ES256');
  const sign = (claims = {}) =>
    new SignJWT({ ...CLAIMS, ...claims }).setProtectedHeader({ alg: 'ES256', kid }).sign(privateKey);
  return { jwk: { ...(await exportJWK(publicKey)), kid }, sign };
}

async function setUp() {
  const first = await signer('first');
  const api = { keys: [first.jwk], calls: 0, ms: 0 };
  const call = async () => (++api.calls && api.keys ? { keys: api.keys } : Promise.reject(new Error('away')));
  return { first, api, tokens: new ServiceAccountTokens({ call }, pino({ level: 'silent' }), () => api.ms) };
}

test('tokens are checked with no further API call, even once the API server is away', async () => {
  const { first, api, tokens } = await setUp();
  for (const jti of 'abc')
    expect(await tokens.verify(await first.sign({ jti }))).toMatchObject({ subject: SUBJECT });
  expect(api.calls).toBe(1);

  Object.assign(api, { keys: undefined, ms: 1_000_000 });
  expect(await tokens.verify(await first.sign())).toMatchObject({ subject: SUBJECT });
});

test('a token that was good stops working when it expires', async () => {
  const { first, api, tokens } = await setUp();
  const token = await first.sign({ exp: 60 });
  await tokens.verify(token);
  api.ms = 100_000;

  expect(await tokens.verify(token)).toEqual({ flaw: expect.stringContaining('expired') });
});

test('forged tokens are refused, and cannot make it flood the API server', async () => {
  const { first, api, tokens } = await setUp();
  const forged = [
    await (await signer('first')).sign(),
    await (await signer('other')).sign(),
    new UnsecuredJWT(CLAIMS).encode(),
    'eyJ.x.y',
    await first.sign({ exp: undefined }),
    await first.sign({ aud: 'api' }),
  ];

  for (const token of forged) expect(await tokens.verify(token)).toEqual({ flaw: expect.any(String) });
  expect(api.calls).toBe(1);
});

test('a new signing key is fetched when a token names it', async () => {
  const { api, tokens } = await setUp();
  const second = await signer('second');
  Object.assign(api, { keys: [second.jwk], ms: 20_000 });

  expect(await tokens.verify(await second.sign())).toMatchObject({ subject: SUBJECT });
});
