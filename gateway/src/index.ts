export { ClusterSource } from './cluster/cluster-source.ts';
export { ServiceAccountTokens } from './cluster/service-account-tokens.ts';
export { type Drain, Gateway, type GatewayOptions } from './gateway.ts';
export type { ListenerTls } from './server/public-server.ts';
export type { AuthMode } from './services.ts';
export { openStore } from './store/open-store.ts';
export type { OutageMode } from './store/redis/redis-store.ts';
export { createLogger, type Logger, type LogLevel } from './telemetry/logger.ts';
export { startTraceExport } from './telemetry/trace-export.ts';
