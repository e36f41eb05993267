import { expect, test } from 'vitest';
import { forbiddenAddress } from './address.ts';

test.each([
  '169.254.169.254',
  '169.254.0.1',
  '[fe80::1]',
  '::ffff:169.254.169.254',
  '64:ff9b::a9fe:a9fe',
  'fd00:ec2::254',
  '100.100.100.200',
  'Metadata.Google.Internal.',
])('%s is forbidden', (host) => {
  expect(forbiddenAddress(host)).toMatch(/link-local|metadata/);
});

test.each(['127.0.0.1', '10.0.0.7', '[::1]', '203.0.113.9', 'ollama', 'api.example.com'])(
  '%s is allowed',
  (host) => {
    expect(forbiddenAddress(host)).toBeUndefined();
  },
);
