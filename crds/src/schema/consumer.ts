import { z } from 'zod';
import { limits, modelPattern, resourceName, secretRef } from './fields.ts';
import { withOneOf } from './rule.ts';

const apiKey = withOneOf(
  z.strictObject({
    sha256: z
      .string()
      .max(64)
      .regex(/^[0-9a-fA-F]{64}$/, 'must be the 64 hex digits of a hash, as `turnout keygen` prints it')
      .optional()
      .describe('The hash of a key from `turnout keygen`. It is safe in git.'),
    secretRef: secretRef('apiKey').optional().describe('The Secret that holds the key itself.'),
  }),
  'sha256',
  'secretRef',
);

export const consumerSpec = z.strictObject({
  apiKeys: z.array(apiKey).max(64).default([]).describe('The keys that identify this Consumer.'),
  serviceAccounts: z
    .array(resourceName)
    .max(64)
    .default([])
    .describe(
      'ServiceAccounts of this namespace, whose pods call with a projected token for the audience "turnout". In a cluster only.',
    ),
  models: z
    .array(modelPattern)
    .max(256)
    .optional()
    .describe(
      'The model names that it may ask for; "*" matches anything. Default: every route that it can reach.',
    ),
  limits: limits.optional().describe('Limits for all its keys and routes together.'),
});

export type ConsumerSpec = z.output<typeof consumerSpec>;
