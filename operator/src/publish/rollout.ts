import type { Key } from '../resource.ts';
import type { Pod } from '../watch/pods.ts';
import type { Content, Published } from './content.ts';
import type { Outcome } from './plan.ts';

/**
 * Which pods serve which resource. It goes by when each entry of a shard last changed, so that one
 * edit does not make its neighbours in the shard look unprogrammed.
 */
export class Rollout {
  #shards: Map<Key, { json: string; since: number }>[] = [];

  /** An entry that is planned but could not be written is served by no pod. */
  note(planned: readonly Content[], published: readonly Published[]): void {
    this.#shards = published.map(({ entries, sequence }, index) => {
      const written = [...entries].filter(([key, json]) => planned[index]?.entries.get(key) === json);
      const stamps = written.map(([key, json]) => {
        const before = this.#shards[index]?.get(key);
        return [key, before?.json === json ? before : { json, since: sequence }] as const;
      });
      return new Map(stamps);
    });
  }

  laggards({ version, shards }: Outcome, pods: readonly Pod[]): Pod[] {
    const has = (pod: Pod, index: number) =>
      (pod.shards?.[index] ?? 0) >=
      (this.#shards[index]?.get(version.key)?.since ?? Number.POSITIVE_INFINITY);
    return pods.filter((pod) => !shards.every((index) => has(pod, index)));
  }
}
