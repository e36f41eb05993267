import { type LookupAddress, lookup } from 'node:dns';
import type { LookupFunction } from 'node:net';
import { type Egress, forbiddenAddress } from '@turnout/crds';

type Resolve = (
  hostname: string,
  options: { all: true },
  done: (error: Error | null, addresses: LookupAddress[]) => void,
) => void;

/**
 * A DNS look-up that fails for addresses which resources may not reach. The socket connects to
 * exactly what was checked, so a name cannot change its answer in between. IP literals never get
 * here: `compile` has refused the forbidden ones.
 */
export function guardedLookup(egress: Egress, resolve: Resolve = lookup): LookupFunction {
  return (hostname, options, done) => {
    resolve(hostname, { ...options, all: true }, (error, addresses) => {
      if (error) return done(error, []);
      const forbidden = addresses.map(({ address }) => forbiddenAddress(address, egress)).find(Boolean);
      if (forbidden) {
        return done(
          Object.assign(new Error(`${hostname} resolves to ${forbidden}`), { code: 'ADDRESS_FORBIDDEN' }),
          [],
        );
      }
      if (options.all) done(null, addresses);
      else done(null, addresses[0]?.address ?? '', addresses[0]?.family);
    });
  };
}
