import { createServer, type Server } from 'node:http';
import type { Operator } from './operator.ts';

/** `/healthz`, `/readyz` and `/metrics`. A standby is as ready as the leader. */
export function adminServer(operator: Operator): Server {
  return createServer(async ({ url }, response) => {
    const state = () => operator.state;
    if (url === '/metrics') {
      const { metrics } = operator;
      response
        .writeHead(200, { 'content-type': metrics.registry.contentType })
        .end(await metrics.scrape(state()));
    } else if (url === '/readyz' && !state().syncedAt) {
      response.writeHead(503).end('still listing\n');
    } else {
      response.writeHead(url === '/healthz' || url === '/readyz' ? 200 : 404).end();
    }
  });
}
