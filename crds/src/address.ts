import ipaddr from 'ipaddr.js';

/**
 * How far the URLs of a resource may reach. None may reach link-local or metadata addresses. In a
 * `cluster`, loopback is the gateway's own pod and is barred too. `public` also bars private addresses.
 */
export type Egress = 'machine' | 'cluster' | 'public';

const METADATA_HOSTS = new Set(['metadata.google.internal', 'metadata.goog', 'instance-data.ec2.internal']);

/** Metadata services outside the link-local ranges: Alibaba, Oracle, Azure, then AWS and Google on IPv6. */
const METADATA_RANGES = [
  '100.100.100.200/32',
  '192.0.0.192/32',
  '168.63.129.16/32',
  'fd00:ec2::/64',
  'fd20:ce::254/128',
].map((range) => ipaddr.parseCIDR(range));

const METADATA = 'a cloud metadata service';
const LOOPBACK = "the gateway's own pod";
const PRIVATE = "a private address, and the chart's tenantEgress is public";

/** An IPv6 address that only wraps an IPv4 one (mapped, or NAT64) is judged as that one. */
function unwrap(address: ipaddr.IPv4 | ipaddr.IPv6): ipaddr.IPv4 | ipaddr.IPv6 {
  const wraps = address.kind() === 'ipv6' && ['ipv4Mapped', 'rfc6052'].includes(address.range());
  return wraps ? ipaddr.fromByteArray(address.toByteArray().slice(12)) : address;
}

/**
 * Why a URL in a resource may not reach this host name or IP address, or undefined if it may.
 * A name proves nothing by itself, so the gateway asks again for each address that DNS returns.
 */
export function forbiddenAddress(host: string, egress: Egress): string | undefined {
  const bare = host.replace(/^\[|\]$|\.$/g, '').toLowerCase();
  if (!ipaddr.isValid(bare)) {
    if (METADATA_HOSTS.has(bare)) return METADATA;
    if (egress !== 'machine' && /(^|\.)localhost$/.test(bare)) return LOOPBACK;
    return egress === 'public' && /\.svc(\.cluster\.local)?$/.test(bare) ? PRIVATE : undefined;
  }

  const address = unwrap(ipaddr.parse(bare));
  const range = address.range();
  if (range === 'linkLocal') return 'a link-local address';
  if (METADATA_RANGES.some((each) => each[0].kind() === address.kind() && address.match(each)))
    return METADATA;
  if (egress !== 'machine' && (range === 'loopback' || range === 'unspecified')) return LOOPBACK;
  return egress === 'public' && range !== 'unicast' ? PRIVATE : undefined;
}
