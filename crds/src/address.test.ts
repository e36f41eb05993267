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
  expect(forbiddenAddress(host, 'machine')).toMatch(/link-local|metadata/);
});

test.each(['127.0.0.1', '10.0.0.7', '[::1]', '203.0.113.9', 'ollama', 'api.example.com'])(
  '%s is allowed',
  (host) => {
    expect(forbiddenAddress(host, 'machine')).toBeUndefined();
  },
);

test.each([
  ['127.0.0.1', 'cluster', true],
  ['0.0.0.0', 'cluster', true],
  ['[::ffff:127.0.0.1]', 'cluster', true],
  ['api.localhost', 'cluster', true],
  ['10.0.0.7', 'cluster', false],
  ['10.0.0.7', 'public', true],
  ['100.64.0.1', 'public', true],
  ['[fd12::1]', 'public', true],
  ['ollama.team.svc', 'public', true],
  ['8.8.8.8', 'public', false],
  ['api.example.com', 'public', false],
])('%s with %s egress is forbidden: %s', (host, egress, isForbidden) => {
  expect(forbiddenAddress(host, egress) !== undefined).toBe(isForbidden);
});
