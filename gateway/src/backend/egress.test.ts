import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { guardedLookup } from './egress.ts';

/** No connection is made, and no DNS is asked. */
function lookUp(...addresses) {
  const resolve = (_name, _options, done) =>
    done(
      null,
      addresses.map((address) => ({ address, family: 4 })),
    );
  return promisify(guardedLookup('cluster', resolve))('models.example', { all: true });
}

test('a name is refused if any of its addresses is forbidden', async () => {
  await expect(lookUp('203.0.113.9', '169.254.169.254')).rejects.toThrow(
    'models.example resolves to a link-local address',
  );
});

test('other addresses are handed on as they were checked', async () => {
  expect(await lookUp('203.0.113.9')).toEqual([{ address: '203.0.113.9', family: 4 }]);
});
