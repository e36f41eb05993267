/**
 * The compiled config: all that the gateway knows of the resources. It is plain JSON, with defaults
 * filled in, durations in milliseconds and Secrets resolved, so it must be handled as a secret.
 */
import type { Egress } from './address.ts';
import type { Operation, Provider } from './providers.ts';
import type { Limits } from './schema/fields.ts';

export interface GatewayConfig {
  /** Changes whenever anything below does, and is the same on every replica. */
  revision: string;
  backends: BackendConfig[];
  /** Oldest first, which is the order that settles ties between them. */
  routes: RouteConfig[];
  consumers: ConsumerConfig[];
}

export interface Named {
  /** `namespace/name` */
  id: string;
  namespace: string;
  name: string;
}

export interface BackendConfig extends Named {
  provider: Provider;
  origin: string;
  egress: Egress;
  paths: Record<Operation, string>;
  /** Sent with every call, the credential included. Names are in lower case. */
  headers: Record<string, string>;
  /** Values to strike from anything that the backend says back. */
  secrets: string[];
  tls: { ca?: string; insecureSkipVerify: boolean };
  proxy?: { url: string; authorization?: string };
  timeouts: { connectMs: number; firstByteMs: number; idleMs: number };
  breaker: { errorPercent: number; minRequests: number; windowMs: number; openForMs: number };
  healthCheckIntervalMs?: number;
  streamUsage: boolean;
  limits?: Limits;
}

export interface TargetConfig {
  /** A backend's id. */
  backend: string;
  model?: string;
  weight: number;
  priority: number;
}

export interface RouteConfig extends Named {
  models: string[];
  targets: TargetConfig[];
  retry: { attempts: number; backoffMs: number; maxBackoffMs: number };
  timeoutMs: number;
  /** Patterns, in lower case. */
  forwardHeaders: string[];
  allowedNamespaces: string[];
  limits?: Limits;
}

export interface ConsumerConfig extends Named {
  /** SHA-256 of each key, in lower-case hex. */
  keyHashes: string[];
  /** As the `sub` of their tokens. */
  serviceAccounts: string[];
  /** Undefined allows every route that the Consumer can reach. */
  models?: string[];
  limits?: Limits;
}
