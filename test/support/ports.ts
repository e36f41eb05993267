import { once } from 'node:events';
import { createServer } from 'node:net';

const FIRST = 20_000 + Number(process.env.VITEST_POOL_ID ?? 0) * 2000;
let next = Math.floor(Math.random() * 2000);

/**
 * A port for a server that cannot pick its own, or that must come back on the same one. It lies below
 * the range that the kernel hands out, in a block of this worker's own, so nothing else will take it.
 */
export async function freePort() {
  for (;;) {
    const port = FIRST + (next++ % 2000);
    const server = createServer().listen(port, '127.0.0.1');
    if (await once(server, 'listening').catch(() => false)) {
      await new Promise((resolve) => server.close(resolve));
      return port;
    }
  }
}
