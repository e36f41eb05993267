import { randomBytes } from 'node:crypto';
import { API_VERSION, compile, hashKey } from '@turnout/crds';
import { stringify } from 'yaml';

/** The manifest goes to standard output and the key to standard error, so that a redirect saves no secret. */
export function keygen(name: string, { namespace }: { namespace?: string }): void {
  const key = `sk-turnout-${randomBytes(32).toString('base64url')}`;
  const consumer = {
    apiVersion: API_VERSION,
    kind: 'Consumer' as const,
    metadata: { name, namespace },
    spec: { apiKeys: [{ sha256: hashKey(key) }] },
  };
  const problems = compile([consumer]).reports.flatMap((report) => report.problems);
  if (problems.length > 0) throw new Error(problems.map(({ message }) => message).join('\n'));

  console.error(
    `The key, shown only this once:\n\n  ${key}\n\nThe Consumer holds only its hash, and is safe in git.\n`,
  );
  // kubectl reads YAML 1.1, in which a name such as "no" needs quotes.
  process.stdout.write(`---\n${stringify(consumer, { version: '1.1' })}`);
}
