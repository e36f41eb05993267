import { distance } from 'fastest-levenshtein';
import type { z } from 'zod';
import { globMatcher } from '../glob.ts';
import { modelPattern, namespacePattern } from '../schema/fields.ts';
import type { Manifest } from '../schema/kinds.ts';

type Fields = Record<string, unknown>;

/**
 * The last good version of a resource, less the access that a broken edit of it takes away. Nothing
 * that the edit adds applies, so a mistake can never widen access nor keep a withdrawn key alive.
 */
export function withdrawAccess(lastGood: Manifest, edited: Manifest): Manifest {
  const before = (lastGood.spec ?? {}) as Fields;
  const after = field(edited, 'spec');

  if (lastGood.kind !== 'Consumer') {
    const allowedNamespaces = narrow(
      before.allowedNamespaces ?? [],
      field(after, 'allowedNamespaces'),
      namespacePattern,
    );
    return { ...lastGood, spec: { ...before, allowedNamespaces } };
  }
  const stillListed = new Set(asList(field(after, 'apiKeys')).map(keyIdentity));
  const apiKeys = asList(before.apiKeys).filter((key) => stillListed.has(keyIdentity(key)));
  const editedModels = field(after, 'models');
  const models =
    editedModels === undefined ? before.models : narrow(before.models ?? ['*'], editedModels, modelPattern);
  return { ...lastGood, spec: { ...before, apiKeys, models } };
}

/** A field of a mapping that may be anything, found through a misspelling too: a typo withdraws nothing. */
function field(mapping: unknown, name: string): unknown {
  if (typeof mapping !== 'object' || mapping === null) return undefined;
  const written =
    Object.keys(mapping).find((key) => key === name) ??
    Object.keys(mapping).find((key) => distance(key, name) <= 2);
  return written === undefined ? undefined : (mapping as Fields)[written];
}

function asList(value: unknown): unknown[] {
  return value == null ? [] : [value].flat();
}

function keyIdentity(key: unknown): string {
  const secretRef = field(key, 'secretRef');
  return JSON.stringify([
    field(key, 'sha256'),
    field(secretRef, 'name'),
    field(secretRef, 'key') ?? 'apiKey',
  ]);
}

/** The patterns of either list that the other covers whole. */
function narrow(before: unknown, after: unknown, pattern: z.ZodString): string[] {
  const old = asList(before).map(String);
  const edited = asList(after)
    .map(String)
    .filter((each) => pattern.safeParse(each).success);
  return [...new Set([...old.filter(globMatcher(edited)), ...edited.filter(globMatcher(old))])];
}
