import ipaddr from 'ipaddr.js';

const METADATA_HOSTS = new Set(['metadata.google.internal', 'metadata.goog', 'instance-data.ec2.internal']);

/** Metadata services outside the link-local ranges: Alibaba, Oracle, Azure, then AWS and Google on IPv6. */
const METADATA_RANGES = [
  '100.100.100.200/32',
  '192.0.0.192/32',
  '168.63.129.16/32',
  'fd00:ec2::/64',
  'fd20:ce::254/128',
].map((range) => ipaddr.parseCIDR(range));

/** An IPv6 address that only wraps an IPv4 one (mapped, or NAT64) is judged as that one. */
function unwrap(address: ipaddr.IPv4 | ipaddr.IPv6): ipaddr.IPv4 | ipaddr.IPv6 {
  const wraps = address.kind() === 'ipv6' && ['ipv4Mapped', 'rfc6052'].includes(address.range());
  return wraps ? ipaddr.fromByteArray(address.toByteArray().slice(12)) : address;
}

/**
 * Why a URL in a resource may not reach this host name or IP address, or undefined if it may.
 * A name proves nothing by itself, so the gateway asks again for each address that DNS returns.
 */
export function forbiddenAddress(host: string): string | undefined {
  const bare = host.replace(/^\[|\]$|\.$/g, '').toLowerCase();
  if (!ipaddr.isValid(bare)) return METADATA_HOSTS.has(bare) ? 'a cloud metadata service' : undefined;

  const address = unwrap(ipaddr.parse(bare));
  if (address.range() === 'linkLocal') return 'a link-local address';
  const isMetadata = METADATA_RANGES.some(
    (range) => range[0].kind() === address.kind() && address.match(range),
  );
  return isMetadata ? 'a cloud metadata service' : undefined;
}
