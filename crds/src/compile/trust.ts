import type { Egress } from '../address.ts';
import { globMatcher } from '../glob.ts';

/** Who may do what in a cluster. From files, every namespace is a platform namespace. */
export interface ClusterPolicy {
  /** Patterns. */
  platformNamespaces: string[];
  tenantEgress: 'any' | 'public';
}

export class Trust {
  readonly isCluster: boolean;
  readonly isPlatform: (namespace: string) => boolean;
  readonly #tenantEgress: Egress;

  constructor(policy: ClusterPolicy | undefined) {
    this.isCluster = policy !== undefined;
    this.isPlatform = globMatcher(policy?.platformNamespaces ?? ['*']);
    this.#tenantEgress = policy?.tenantEgress === 'public' ? 'public' : 'cluster';
  }

  egressOf(namespace: string): Egress {
    if (!this.isCluster) return 'machine';
    return this.isPlatform(namespace) ? 'cluster' : this.#tenantEgress;
  }
}
