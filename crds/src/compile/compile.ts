import { hash } from 'node:crypto';
import type { BackendConfig, ConsumerConfig, GatewayConfig, RouteConfig } from '../config.ts';
import { globMatcher } from '../glob.ts';
import type { Kind, Manifest, Resource } from '../schema/kinds.ts';
import { compileBackend } from './backend.ts';
import { check } from './check.ts';
import { compileConsumer } from './consumer.ts';
import { Report } from './report.ts';
import { compileRoute, type KnownBackend } from './route.ts';
import { Secrets } from './secrets.ts';

export interface Compiled {
  /** Everything that can be served. A broken resource affects only itself and what refers to it. */
  config: GatewayConfig;
  /** One for each manifest, in the order given. */
  reports: Report[];
}

/** Turns resources into the gateway's config, and says what is wrong with each. Pure. */
export function compile(manifests: readonly Manifest[]): Compiled {
  const reports = manifests.map((manifest) => new Report(manifest));

  const secrets = new Secrets();
  for (const [report, secret] of checked('Secret', reports)) secrets.add(report, secret);

  const backends: BackendConfig[] = [];
  const known = new Map<string, KnownBackend>();
  for (const [report, resource] of checked('LLMBackend', reports)) {
    const backend = resource && compileBackend(resource.spec, report, secrets);
    if (backend) backends.push(backend);
    const isSharedWith = globMatcher(resource?.spec.allowedNamespaces ?? []);
    known.set(report.named.id, { ...report.named, isUsable: backend !== undefined, isSharedWith });
  }

  const routes: RouteConfig[] = [];
  const modelOwners = new Map<string, string>();
  for (const [report, resource] of checked('ModelRoute', reports)) {
    if (resource) routes.push(compileRoute(resource.spec, report, known, modelOwners));
  }

  const consumers: ConsumerConfig[] = [];
  const keyOwners = new Map<string, string>();
  for (const [report, resource] of checked('Consumer', reports)) {
    if (resource) consumers.push(compileConsumer(resource.spec, report, secrets, keyOwners));
  }

  const revision = hash('sha256', JSON.stringify([backends, routes, consumers])).slice(0, 12);
  return { config: { revision, backends, routes, consumers }, reports };
}

/** The resources of one kind, oldest first, each with its checked form if it has one. */
function* checked<K extends Kind>(
  kind: K,
  reports: readonly Report[],
): Iterable<[Report, Resource<K> | undefined]> {
  const ofKind = reports.filter(({ manifest }) => manifest.kind === kind);
  const seen = new Set<string>();
  for (const report of ofKind.sort((a, b) => createdAt(a) - createdAt(b))) {
    const resource = check(kind, report);
    if (!seen.has(report.named.id)) yield [report, resource];
    else if (resource)
      report.add('Duplicate', ['metadata', 'name'], `is taken by another ${kind} in this namespace.`);
    seen.add(report.named.id);
  }
}

/** A manifest that no API server has seen counts as new, and keeps its place among its like. */
function createdAt({ manifest }: Report): number {
  return Date.parse(String(manifest.metadata?.creationTimestamp)) || Number.MAX_SAFE_INTEGER;
}
