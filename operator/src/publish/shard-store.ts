import { SHARD_COUNT, shardSecretName } from '@turnout/crds';
import { type Client, namedSecret, type Reflector, type Secret } from '@turnout/kube';
import { inParallel } from '../in-parallel.ts';
import type { Watches } from '../watch/watches.ts';
import { type Content, decode, encode, isSameContent, type Published } from './content.ts';

interface Slot {
  name: string;
  reflector: Reflector<Secret>;
  /** The latest version known, from the watch or from our own write. */
  version?: string;
  published: Published;
  /** Versions that our writes have replaced, which the watch may yet report. */
  replaced: Set<string | undefined>;
}

/** The config Secrets. They are also the operator's only memory, so a new leader carries on from them. */
export class ShardStore {
  readonly #client: Client;
  readonly #slots: Slot[];

  constructor(watches: Watches, release: string, onChange: () => void) {
    this.#client = watches.client;
    this.#slots = Array.from({ length: SHARD_COUNT }, (_, index) => {
      const name = shardSecretName(release, index);
      const changed = (id?: string) => (this.#catchUp(slot) || id === undefined) && onChange();
      const reflector = watches.add<Secret>(namedSecret(watches.client.namespace, name), changed);
      const slot: Slot = {
        name,
        reflector,
        version: 'unseen',
        published: decode(undefined),
        replaced: new Set(),
      };
      return slot;
    });
  }

  get published(): Published[] {
    return this.#slots.map(({ published }) => published);
  }

  /** Writes the shards that differ, each only if nobody else has written it. Returns how many. */
  async write(contents: readonly Content[]): Promise<number> {
    // Versions are taken now, so that a write is conditional on what the plan was made from.
    const stale = this.#slots
      .map((slot, i) => ({ slot, version: slot.version, content: contents[i] as Content }))
      .filter(
        ({ slot: { published }, content }) => published.sequence === 0 || !isSameContent(published, content),
      );
    await inParallel(stale, async ({ slot, version, content }) => {
      const { name } = slot;
      if (version === undefined)
        throw new Error(`Secret ${name} is missing. \`helm upgrade\` makes it anew.`);
      const sequence = Math.max(slot.published.sequence + 1, Date.now());
      const body = { metadata: { resourceVersion: version }, data: encode(content, sequence) };
      const path = `/api/v1/namespaces/${this.#client.namespace}/secrets/${name}`;
      const { metadata } = await this.#client.call<Secret>('PATCH', path, { body });
      if (slot.version !== version) return;
      slot.replaced.add(version);
      slot.version = metadata.resourceVersion;
      slot.published = { ...content, sequence };
    });
    return stale.length;
  }

  /** Whether the watch has brought a version that was not known. */
  #catchUp(slot: Slot): boolean {
    const [secret] = slot.reflector.objects.values();
    const version = secret?.metadata.resourceVersion;
    if (slot.replaced.has(version)) return false;
    slot.replaced.clear();
    if (version === slot.version) return false;
    slot.version = version;
    slot.published = decode(secret?.data);
    return true;
  }
}
