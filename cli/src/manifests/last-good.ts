import { resolve, sep } from 'node:path';
import { nameOf, withdrawAccess } from '@turnout/crds';
import type { Loaded } from './load.ts';
import type { Entry } from './parse.ts';

function identity({ manifest }: Entry): string {
  return `${manifest.kind}:${nameOf(manifest).id}`;
}

/**
 * What goes on serving after a reload that has problems: the last good resources, less any access
 * that the edit withdrew. A revoked key must not live on because of a typo somewhere else.
 */
export function keepLastGood(lastGood: readonly Entry[], broken: Loaded): Entry[] {
  const edits = new Map(broken.entries.map((entry) => [identity(entry), entry]));
  const keySecrets = new Set(lastGood.flatMap(secretsWithKeys));
  const unread = broken.incomplete.map((path) => resolve(path) + sep);

  return lastGood.flatMap((entry) => {
    const { kind } = entry.manifest;
    const edited = edits.get(identity(entry));
    const holdsKeys = kind === 'Consumer' || keySecrets.has(identity(entry));
    if (!edited) {
      const isDeleted = !unread.some((path) => (resolve(entry.file) + sep).startsWith(path));
      return holdsKeys && isDeleted ? [] : entry;
    }
    if (kind === 'Secret') return holdsKeys ? edited : entry;
    return { ...entry, manifest: withdrawAccess(entry.manifest, edited.manifest) };
  });
}

function secretsWithKeys({ manifest }: Entry): string[] {
  if (manifest.kind !== 'Consumer') return [];
  const { apiKeys } = (manifest.spec ?? {}) as { apiKeys?: { secretRef?: { name: string } }[] };
  return (apiKeys ?? []).flatMap(({ secretRef }) =>
    secretRef ? `Secret:${nameOf(manifest).namespace}/${secretRef.name}` : [],
  );
}
