import { mkdirSync, mkdtempSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { onTestFinished } from 'vitest';
import { stringify } from 'yaml';

export function toYaml(manifests) {
  return manifests.map((manifest) => stringify(manifest, { aliasDuplicateObjects: false })).join('---\n');
}

/** A folder that lasts for one test. */
export function tempFolder() {
  const path = mkdtempSync(join(tmpdir(), 'turnout-'));
  onTestFinished(() => rmSync(path, { recursive: true, force: true }));
  return {
    path,
    /** Saves text, bytes or a list of manifests by rename, and returns the file's path. */
    save(name, content) {
      const file = join(path, name);
      mkdirSync(dirname(file), { recursive: true });
      writeFileSync(join(path, '.saving'), Array.isArray(content) ? toYaml(content) : content);
      renameSync(join(path, '.saving'), file);
      return file;
    },
  };
}
