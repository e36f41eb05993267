import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { demoServer } from '../demo/server.ts';
import { explainListenError } from '../listen-error.ts';

export interface DemoOptions {
  host: string;
  port: number;
  latency: number;
  failPercent: number;
}

export async function demoBackend({ host, port, latency, failPercent }: DemoOptions): Promise<void> {
  const server = demoServer({ latencyMs: latency, failPercent }).listen(port, host);
  await once(server, 'listening').catch((error) => explainListenError(error, '--port'));
  console.error(`The demo backend is serving at http://${host}:${(server.address() as AddressInfo).port}/v1`);
  // As a container's first process it has no default handlers.
  for (const signal of ['SIGTERM', 'SIGINT']) process.on(signal, () => process.exit(0));
}
