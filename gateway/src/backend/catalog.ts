import type { BackendConfig } from '@turnout/crds';
import { list, parseLoosely, record, text } from '../wire/loose.ts';
import type { Connections } from './connections.ts';

const TIMEOUT_MS = 5000;
const MAX_BYTES = 16 * 1024 * 1024;
const FRESH_MS = 60_000;
const RETRY_MS = 5000;

/** A backend's own list of models, which is also what a health check asks for. */
export class Catalog {
  readonly #config: BackendConfig;
  readonly #connections: Connections;
  #known: string[] = [];
  #latest: Promise<string[]> | undefined;
  #staleAt = 0;

  constructor(config: BackendConfig, connections: Connections) {
    this.#config = config;
    this.#connections = connections;
  }

  /** Callers share one fetch a minute. If it fails they get the last good list. */
  models(): Promise<string[]> {
    if (!this.#latest || Date.now() >= this.#staleAt) {
      this.#staleAt = Date.now() + FRESH_MS;
      this.#latest = this.#refresh();
    }
    return this.#latest;
  }

  /** Any answer will do but a server error or a refusal of our key: not every server lists its models. */
  async isAnswering(): Promise<boolean> {
    const status = (await this.#fetch())?.status;
    return status !== undefined && status !== 401 && (status < 500 || status === 501);
  }

  async #refresh(): Promise<string[]> {
    const reply = await this.#fetch();
    const parsed = reply?.status === 200 ? parseLoosely(reply.body) : undefined;
    if (parsed === undefined) this.#staleAt = Date.now() + RETRY_MS;
    else this.#known = list(record(parsed).data ?? parsed).flatMap((model) => text(record(model).id) ?? []);
    return this.#known;
  }

  async #fetch(): Promise<{ status: number; body: string } | undefined> {
    const { origin, paths, headers, timeouts } = this.#config;
    try {
      const signal = AbortSignal.timeout(Math.min(TIMEOUT_MS, timeouts.firstByteMs));
      const reply = await this.#connections.dispatcher.request({
        origin,
        path: paths.models,
        method: 'GET',
        headers,
        signal,
      });
      const chunks: Buffer[] = [];
      let bytes = 0;
      for await (const chunk of reply.body) {
        bytes += chunk.length;
        if (bytes > MAX_BYTES) break;
        chunks.push(chunk);
      }
      return { status: reply.statusCode, body: Buffer.concat(chunks).toString() };
    } catch {
      return undefined;
    }
  }
}
