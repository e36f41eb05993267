import type { Client, Collection, KubeObject } from '@turnout/kube';
import { Reflector, stalestSync } from '@turnout/kube';
import type { Logger } from 'pino';

/** All of the operator's watches, so that they can be judged and stopped together. */
export class Watches {
  readonly client: Client;
  readonly #log: Logger;
  readonly #reflectors: Pick<Reflector<KubeObject>, 'syncedAt' | 'isListed' | 'relist' | 'stop'>[] = [];

  constructor(client: Client, log: Logger) {
    this.client = client;
    this.#log = log;
  }

  get syncedAt(): number | undefined {
    return stalestSync(this.#reflectors);
  }

  get isListed(): boolean {
    return this.#reflectors.every(({ isListed }) => isListed);
  }

  relist(): void {
    for (const reflector of this.#reflectors) reflector.relist();
  }

  add<T extends KubeObject>(
    collection: Collection,
    onChange: (id?: string) => void,
    trim?: (object: T) => T,
  ): Reflector<T> {
    const onError = ({ message }: Error) => this.#log.warn({ reason: message }, 'cannot watch');
    const reflector = new Reflector<T>(this.client, collection, { trim, onChange, onError });
    this.#reflectors.push(reflector);
    return reflector;
  }

  stop(): void {
    for (const reflector of this.#reflectors) reflector.stop();
  }
}
