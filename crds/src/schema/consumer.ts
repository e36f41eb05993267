import { z } from 'zod';
import { limits, modelPattern, secretRef } from './fields.ts';

const apiKey = z
  .strictObject({
    sha256: z
      .string()
      .regex(/^[0-9a-fA-F]{64}$/, 'must be the 64 hex digits of a hash, as `turnout keygen` prints it')
      .optional()
      .describe('The hash of a key from `turnout keygen`. It is safe in git.'),
    secretRef: secretRef('apiKey').optional().describe('The Secret that holds the key itself.'),
  })
  .refine(
    ({ sha256, secretRef }) => (sha256 === undefined) !== (secretRef === undefined),
    'needs either sha256 or secretRef, and not both',
  );

export const consumerSpec = z.strictObject({
  apiKeys: z.array(apiKey).max(64).default([]).describe('The keys that identify this Consumer.'),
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
