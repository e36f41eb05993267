import type { Key } from '../resource.ts';
import { type Content, encodedBytes } from './content.ts';

/** A Secret holds 1 MiB. */
export const MAX_SHARD_BYTES = 1_000_000;

/** However well a shard compresses, every pod must hold it unpacked. */
const MAX_UNPACKED_FACTOR = 4;

/** Routes and backends may fill this much, so that there is always room to rotate a key. */
const SHARE_FOR_ROUTING = 0.9;

/** The fewest of the resources that grew, largest growth first, that seem to bring a shard back under its size. */
export function whatOverflows(
  content: Content,
  before: Content,
  isAtHome: (key: Key) => boolean,
  maxBytes: number,
): Key[] {
  const sizeOf = ({ entries, lastGood }: Content, key: Key) =>
    (entries.get(key)?.length ?? 0) + (lastGood.get(key)?.length ?? 0);
  const growthOf = (key: Key) => sizeOf(content, key) - sizeOf(before, key);
  const keys = [...content.entries.keys()];
  // A new copy of a backend is the doing of the route that brought it.
  const grown = keys.filter((key) => growthOf(key) > 0 && (isAtHome(key) || before.entries.has(key)));
  const routing = grown.filter((key) => !key.startsWith('Consumer/'));
  const suspects = routing.length > 0 ? routing : grown;
  const room = maxBytes * (routing.length > 0 ? SHARE_FOR_ROUTING : 1);

  const unpacked = keys.reduce((sum, key) => sum + sizeOf(content, key), 0);
  if (suspects.length === 0 || unpacked < room / 2) return [];
  const leastBytes = unpacked / MAX_UNPACKED_FACTOR;
  const bytes = leastBytes > room ? leastBytes : encodedBytes(content);

  let excess = unpacked * (1 - room / bytes);
  return suspects
    .sort((a, b) => growthOf(b) - growthOf(a))
    .filter((key) => {
      const isNeeded = excess > 0;
      excess -= growthOf(key);
      return isNeeded;
    });
}
