import type { Logger } from 'pino';
import { MemoryStore } from './memory-store.ts';
import type { OutageMode } from './redis/redis-store.ts';
import type { Store } from './store.ts';

export interface StoreOptions {
  /** Without it, limits hold on this replica alone. */
  redisUrl?: string;
  outage: OutageMode;
  timeoutMs: number;
  log: Logger;
  now?: () => number;
}

export async function openStore({ redisUrl, ...options }: StoreOptions): Promise<Store> {
  if (!redisUrl) return new MemoryStore(options.now);
  const [{ RedisStore }, { parseRedisUrl }] = await Promise.all([
    import('./redis/redis-store.ts'),
    import('./redis/connect.ts'),
  ]);
  return RedisStore.open({ ...options, address: parseRedisUrl(redisUrl) });
}
