export { ApiError, Client, hasStatus, idOf, type KubeObject } from './client.ts';
export { type Connection, fromKubeconfig, fromPod } from './connection.ts';
export { type Collection, list, namedSecret } from './list.ts';
export { Reflector, type WatchTimings } from './reflector.ts';
