import { Counter, collectDefaultMetrics, Gauge, Histogram, Registry } from '@prometheus-io/client';
import type { Resource } from './resource.ts';

const PREFIX = 'turnout_operator_';

export interface OperatorState {
  isLeader: boolean;
  syncedAt: number | undefined;
  resources: readonly Resource[];
}

export class Metrics {
  readonly registry = new Registry();

  readonly reconciles = new Counter(
    this.#named('reconciles_total', 'Runs of each loop, by result.', ['loop', 'result']),
  );
  readonly writes = new Counter(
    this.#named('writes_total', 'Writes to the API server, the Lease aside.', ['what']),
  );
  readonly publishSeconds = new Histogram({
    ...this.#named('publish_duration_seconds', 'The time to compile and publish the config.'),
    buckets: [0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10],
  });
  readonly #leader = new Gauge(this.#named('leader', '1 on the pod that holds the Lease.'));
  readonly #syncAge = new Gauge(
    this.#named('sync_age_seconds', 'The time since every watch was known to be current.'),
  );
  readonly #resources = new Gauge(
    this.#named('resources', 'Resources, by whether they are ready.', ['kind', 'ready']),
  );

  constructor() {
    collectDefaultMetrics({ register: this.registry, prefix: PREFIX, eventLoopMonitoringPrecision: 100 });
  }

  scrape({ isLeader, syncedAt, resources }: OperatorState): Promise<string> {
    this.#leader.set(Number(isLeader));
    if (syncedAt) this.#syncAge.set((Date.now() - syncedAt) / 1000);
    this.#resources.reset();
    for (const { kind, status } of resources) {
      const isReady =
        status?.conditions?.some(({ type, status }) => type === 'Ready' && status === 'True') ?? false;
      this.#resources.inc({ kind, ready: String(isReady) });
    }
    return this.registry.metrics();
  }

  #named(name: string, help: string, labelNames: string[] = []) {
    return { name: PREFIX + name, help, labelNames, registers: [this.registry] };
  }
}
