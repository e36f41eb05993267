export { adminServer } from './admin-server.ts';
export { Operator } from './operator.ts';
export { collectionPath, type Resource } from './resource.ts';
