/** Headers that describe one connection or one body, which the gateway derives from what it sends. */
export const TRANSPORT_HEADERS = new Set([
  'accept-encoding',
  'connection',
  'content-encoding',
  'content-length',
  'content-type',
  'expect',
  'host',
  'http2-settings',
  'keep-alive',
  'proxy-authenticate',
  'proxy-authorization',
  'proxy-connection',
  'te',
  'trailer',
  'transfer-encoding',
  'upgrade',
]);

export function isTransportHeader(lowerCaseName: string): boolean {
  return TRANSPORT_HEADERS.has(lowerCaseName);
}
