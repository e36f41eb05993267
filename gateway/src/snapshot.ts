import { isDeepStrictEqual } from 'node:util';
import {
  type ConsumerConfig,
  type GatewayConfig,
  globMatcher,
  type RouteConfig,
  RouteTable,
  type TargetConfig,
} from '@turnout/crds';
import { Backend } from './backend/backend.ts';
import { type HeaderForwarder, headerForwarder } from './path/attempt/headers.ts';
import type { Services } from './services.ts';
import { type Scope, scopeOf } from './store/scope.ts';

export interface Target extends Omit<TargetConfig, 'backend'> {
  backend: Backend;
}

export interface Route extends Omit<RouteConfig, 'targets'> {
  /** Lowest priority first, and without the drained ones. */
  targets: Target[];
  scope: Scope | undefined;
  forward: HeaderForwarder | undefined;
  /** Where the route stands in its sequence of weighted picks, from 0 up to 1. */
  turn: number;
}

export interface Consumer extends ConsumerConfig {
  scope: Scope | undefined;
  mayUse: (model: string) => boolean;
}

/**
 * One revision of the config, made ready to serve. A request keeps the snapshot that it began with,
 * so a reload is the swap of one reference.
 */
export class Snapshot {
  readonly revision: string;
  readonly backends = new Map<string, Backend>();
  readonly routes = new Map<string, Route>();
  readonly consumers = new Map<string, Consumer>();
  readonly consumersByKeyHash = new Map<string, Consumer>();
  readonly table: RouteTable<Route>;

  constructor(config: GatewayConfig, previous: Snapshot | undefined, services: Services) {
    this.revision = config.revision;
    for (const backend of config.backends) {
      const before = previous?.backends.get(backend.id);
      const isUnchanged = before && isDeepStrictEqual(before.config, backend);
      this.backends.set(backend.id, isUnchanged ? before : new Backend(backend, before, services));
    }
    for (const route of config.routes) {
      this.routes.set(
        route.id,
        this.#route(route, previous?.routes.get(route.id)?.turn ?? services.random()),
      );
    }
    for (const consumer of config.consumers) this.#addConsumer(consumer);
    this.table = new RouteTable([...this.routes.values()]);
  }

  retire(successor: Snapshot | undefined): void {
    for (const [id, backend] of this.backends) {
      const next = successor?.backends.get(id);
      if (next !== backend) backend.retire(next);
    }
  }

  #route(config: RouteConfig, turn: number): Route {
    const targets = config.targets.flatMap((target) => {
      const backend = this.backends.get(target.backend);
      return backend && target.weight > 0 ? { ...target, backend } : [];
    });
    return {
      ...config,
      targets: targets.sort((a, b) => a.priority - b.priority),
      scope: scopeOf('route', config.id, config.limits),
      forward: headerForwarder(config.forwardHeaders),
      turn,
    };
  }

  #addConsumer(config: ConsumerConfig): void {
    const scope = scopeOf('consumer', config.id, config.limits);
    const consumer = { ...config, scope, mayUse: config.models ? globMatcher(config.models) : mayUseAll };
    this.consumers.set(config.id, consumer);
    for (const keyHash of config.keyHashes) this.consumersByKeyHash.set(keyHash, consumer);
  }
}

function mayUseAll(): boolean {
  return true;
}
