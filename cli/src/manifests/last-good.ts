import { resolve, sep } from 'node:path';
import { nameOf, secretNames, withdrawAccess } from '@turnout/crds';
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
  const edits = Map.groupBy(broken.entries, identity);
  const keySecrets = new Set(lastGood.flatMap(secretsWithKeys));
  const unread = broken.incomplete.map((path) => resolve(path) + sep);

  return lastGood.flatMap((entry) => {
    const { kind } = entry.manifest;
    const copies = edits.get(identity(entry));
    const edited = copies?.find(({ file }) => file === entry.file) ?? copies?.[0];
    const holdsKeys = kind === 'Consumer' || keySecrets.has(identity(entry));
    if (!edited) {
      const isDeleted = !unread.some((path) => (resolve(entry.file) + sep).startsWith(path));
      // A backend or route that is missing from a file with problems may be part of the same mistake.
      return isDeleted && (holdsKeys || !broken.troubled.has(entry.file)) ? [] : entry;
    }
    if (kind === 'Secret') return holdsKeys ? edited : entry;
    return { ...entry, manifest: withdrawAccess(entry.manifest, edited.manifest) };
  });
}

function secretsWithKeys({ manifest }: Entry): string[] {
  if (manifest.kind !== 'Consumer') return [];
  return secretNames(manifest.spec).map((name) => `Secret:${nameOf(manifest).namespace}/${name}`);
}
