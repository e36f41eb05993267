import type { z } from 'zod';

interface Rule<T> {
  holds: (value: T) => unknown;
  /** The same test for the API server, in CEL. */
  cel: string;
  message: string;
  /** The field to blame, if not the whole. */
  field?: string;
}

/** A rule that JSON Schema cannot express, written once for `compile` and once for the API server. */
export function withRule<S extends z.ZodType>(
  schema: S,
  { holds, cel, message, field }: Rule<z.output<S>>,
): S {
  return schema
    .refine(holds, { error: message, path: field ? [field] : [] })
    .meta({ 'x-kubernetes-validations': [{ rule: cel, message, ...(field && { fieldPath: `.${field}` }) }] });
}

export function withOneOf<S extends z.ZodObject>(schema: S, first: string, second: string): S {
  return withRule(schema, {
    holds: (value) => (value[first] === undefined) !== (value[second] === undefined),
    cel: `has(self.${first}) != has(self.${second})`,
    message: `needs either ${first} or ${second}, and not both`,
  });
}
