import { X509Certificate } from 'node:crypto';
import { forbiddenAddress } from '../address.ts';
import type { BackendConfig } from '../config.ts';
import { parseDuration } from '../duration.ts';
import { type Operation, PATHS, PRESETS, type Preset } from '../providers.ts';
import type { BackendSpec } from '../schema/backend.ts';
import type { FieldPath } from '../schema/describe.ts';
import type { Report } from './report.ts';
import type { Secrets } from './secrets.ts';
import type { Trust } from './trust.ts';

/** Room for a whole system bundle. */
const MAX_CA_KIB = 300;

/** Undefined if anything is wrong with it: a backend is never called with half of its settings. */
export function compileBackend(
  spec: BackendSpec,
  report: Report,
  secrets: Secrets,
  trust: Trust,
): BackendConfig | undefined {
  const preset: Preset = PRESETS[spec.provider];
  const url = checkedUrl(spec.url ?? preset.url ?? '', report, ['spec', 'url'], trust);
  const { timeouts, circuitBreaker } = spec;
  const backend: BackendConfig = {
    ...report.named,
    provider: spec.provider,
    origin: url.origin,
    egress: trust.egressOf(report.named.namespace),
    paths: compilePaths(url, preset, spec.paths),
    ...compileHeaders(spec, report, secrets),
    tls: { ca: compileCa(spec, report, secrets), insecureSkipVerify: spec.tls.insecureSkipVerify },
    proxy: compileProxy(spec, report, secrets, trust),
    timeouts: {
      connectMs: parseDuration(timeouts.connect),
      firstByteMs: parseDuration(timeouts.firstByte),
      idleMs: parseDuration(timeouts.idle),
    },
    breaker: {
      errorPercent: circuitBreaker.errorPercent,
      minRequests: circuitBreaker.minRequests,
      windowMs: parseDuration(circuitBreaker.window),
      openForMs: parseDuration(circuitBreaker.openFor),
    },
    healthCheckIntervalMs: spec.healthCheck && parseDuration(spec.healthCheck.interval),
    streamUsage: spec.compat?.streamUsage ?? preset.streamUsage ?? true,
    limits: spec.limits,
  };
  return report.problems.length === 0 ? backend : undefined;
}

function checkedUrl(text: string, report: Report, path: FieldPath, trust: Trust): URL {
  const { namespace } = report.named;
  const url = new URL(text);
  // The gateway's pods are in another namespace, where the bare name would mean something else.
  if (trust.isCluster && !/[.:]|^localhost$/.test(url.hostname)) url.hostname += `.${namespace}.svc`;
  const forbidden = forbiddenAddress(url.hostname, trust.egressOf(namespace));
  if (forbidden) report.add('AddressForbidden', path, `may not be called: it points at ${forbidden}.`);
  return url;
}

function compilePaths(url: URL, preset: Preset, custom: BackendSpec['paths']): BackendConfig['paths'] {
  // Providers' docs often show the whole chat URL.
  const written = url.pathname.replace(/(\/chat\/completions)?\/*$/, '');
  const base = versionedBase(written, url, preset);
  const paths: BackendConfig['paths'] = { ...PATHS };
  for (const operation of Object.keys(PATHS) as Operation[]) {
    const path = custom?.[operation] ? written + custom[operation] : base + PATHS[operation];
    paths[operation] = path + (path.includes('?') ? url.search.replace('?', '&') : url.search);
  }
  return paths;
}

/** A base path gets `/v1` unless it has a version somewhere, as Google's `/v1beta/openai` does. */
function versionedBase(written: string, url: URL, preset: Preset): string {
  if (/\/v\d+[a-z\d]*(\/|$)/.test(written)) return written;
  const hosted = URL.parse(preset.url ?? '');
  return written === '' && hosted?.origin === url.origin ? hosted.pathname : `${written}/v1`;
}

function compileHeaders(
  spec: BackendSpec,
  report: Report,
  secrets: Secrets,
): Pick<BackendConfig, 'headers' | 'secrets'> {
  const headers = new Map<string, string>();
  const hidden: string[] = [];
  const set = (name: string, value: string, path: FieldPath) => {
    if (headers.has(name.toLowerCase())) report.add('Invalid', path, `sets header "${name}" a second time.`);
    headers.set(name.toLowerCase(), value);
  };

  if (spec.auth) {
    const { secretRef, header } = spec.auth.apiKey;
    const path = ['spec', 'auth', 'apiKey', 'secretRef'];
    const key = secrets.readHeaderValue(secretRef, report, path)?.replace(/^Bearer +/i, '') ?? '';
    set(header, header.toLowerCase() === 'authorization' ? `Bearer ${key}` : key, path);
    hidden.push(key);
  }
  spec.headers.forEach(({ name, value, secretRef }, i) => {
    const secret =
      secretRef && secrets.readHeaderValue(secretRef, report, ['spec', 'headers', i, 'secretRef']);
    set(name, value ?? secret ?? '', ['spec', 'headers', i, 'name']);
    // A backend that echoes a token leaves out its scheme.
    if (secret) hidden.push(secret.replace(/^(Bearer|Basic|Token) +/i, ''));
  });
  return { headers: Object.fromEntries(headers), secrets: hidden };
}

function compileCa({ tls }: BackendSpec, report: Report, secrets: Secrets): string | undefined {
  const path = ['spec', 'tls', 'caSecretRef'];
  const pem = tls.caSecretRef && secrets.read(tls.caSecretRef, report, path, MAX_CA_KIB);
  if (pem === undefined) return undefined;
  try {
    new X509Certificate(pem);
    return pem;
  } catch {
    return report.add('SecretInvalid', path, 'names a value that is not a PEM certificate.');
  }
}

function compileProxy(
  { proxy }: BackendSpec,
  report: Report,
  secrets: Secrets,
  trust: Trust,
): BackendConfig['proxy'] {
  if (!proxy) return undefined;
  const url = checkedUrl(proxy.url, report, ['spec', 'proxy', 'url'], trust).origin;
  if (!proxy.secretRef) return { url };

  const { name, key } = proxy.secretRef;
  const read = (key: string) => secrets.read({ name, key }, report, ['spec', 'proxy', 'secretRef']);
  const first = read(key ?? 'username');
  const login = first === undefined || key ? first : `${first}:${read('password')}`;
  return { url, authorization: `Basic ${Buffer.from(login ?? '').toString('base64')}` };
}
