import { z } from 'zod';
import { isTransportHeader, TRANSPORT_HEADERS } from '../headers.ts';
import { type Operation, PATHS, PRESETS, type Preset, type Provider } from '../providers.ts';
import { duration, limits, namespacePatterns, resourceName, secretKey, secretRef } from './fields.ts';
import { withOneOf, withRule } from './rule.ts';

const httpUrl = withRule(
  z
    .string()
    .max(2048)
    .regex(/^https?:\/\/\S+$/, { error: 'must be a URL that starts with http:// or https://', abort: true })
    .refine((url) => URL.canParse(url), { error: 'is not a valid URL', abort: true }),
  {
    holds: (url) => !/^[^/]*\/+[^/?#]*@/.test(url),
    cel: "!self.matches('^[^/]*/+[^/?#]*@')",
    message: 'must not hold a user name or password: put credentials in a Secret',
  },
);

const headerName = withRule(
  z
    .string()
    .max(128)
    .regex(/^[-A-Za-z0-9_.]+$/, 'must be a header name: letters, digits, "-", "_" and "."'),
  {
    holds: (name) => !isTransportHeader(name.toLowerCase()),
    cel: `!(self.lowerAscii() in ${JSON.stringify([...TRANSPORT_HEADERS])})`,
    message: 'is a header that the gateway sets itself',
  },
);

const HOSTED = Object.keys(PRESETS).filter((provider) => (PRESETS[provider as Provider] as Preset).url);

const path = z
  .string()
  .max(1024)
  .regex(/^\/[!-~]*$/, 'must start with "/" and hold no spaces')
  .optional();

const paths = z.strictObject(
  Object.fromEntries(
    Object.entries(PATHS).map(([operation, standard]) => [
      operation,
      path.describe(`In place of ${standard}.`),
    ]),
  ) as Record<Operation, typeof path>,
);

const auth = z.strictObject({
  apiKey: z
    .strictObject({
      secretRef: secretRef('apiKey').describe('The Secret that holds the key.'),
      header: headerName
        .default('authorization')
        .describe('The header that carries the key: as a bearer token in authorization, bare in any other.'),
    })
    .describe('A fixed API key.'),
});

const header = withOneOf(
  z.strictObject({
    name: headerName.describe("The header's name."),
    value: z
      .string()
      .max(4096)
      .regex(/^[ -~]*$/, 'must be printable ASCII on one line')
      .optional()
      .describe('Its value.'),
    secretRef: secretRef('value').optional().describe('The Secret that holds its value.'),
  }),
  'value',
  'secretRef',
);

const tls = z.strictObject({
  caSecretRef: secretRef('ca.crt')
    .optional()
    .describe("PEM certificates to trust for this backend, in place of the system's."),
  insecureSkipVerify: z.boolean().default(false).describe('Accept any certificate. For trials only.'),
});

const proxy = z.strictObject({
  url: httpUrl.describe("The proxy's URL."),
  secretRef: z
    .strictObject({
      name: resourceName.describe('The name of a Secret in the same namespace.'),
      key: secretKey
        .optional()
        .describe('A key that holds user:password. Default: the keys username and password.'),
    })
    .optional()
    .describe('The login for the proxy.'),
});

const timeouts = z.strictObject({
  connect: duration().default('5s').describe('To open a connection.'),
  firstByte: duration()
    .default('9m')
    .describe("From the call to a stream's first content, or to the first byte of any other reply."),
  idle: duration().default('5m').describe('The longest silence once the reply has begun.'),
});

const circuitBreaker = z.strictObject({
  errorPercent: z.int().min(1).max(100).default(50).describe('The share of failed calls at which it opens.'),
  minRequests: z.int().min(1).max(1e9).default(5).describe('The fewest calls in the window for it to open.'),
  window: duration('100ms').default('10s').describe('How far back calls are counted.'),
  openFor: duration().default('30s').describe('How long it stays open before one call is let through.'),
});

const fields = z.strictObject({
  provider: z
    .enum(Object.keys(PRESETS) as Provider[])
    .default('openai-compatible')
    .describe("A preset: the default URL and the provider's quirks."),
  url: httpUrl
    .optional()
    .describe(
      "The base URL, with or without /v1. In a cluster, a bare host is a Service of this namespace. Default: the provider's.",
    ),
  paths: paths
    .optional()
    .describe('For servers that differ from their preset. Each is appended to url as written.'),
  auth: auth.optional().describe('How the gateway proves itself to the backend.'),
  headers: z.array(header).max(32).default([]).describe('Headers sent with every call.'),
  tls: tls.prefault({}).describe("How the backend's certificate is checked."),
  proxy: proxy.optional().describe('An HTTP proxy. Default: HTTPS_PROXY, HTTP_PROXY and NO_PROXY.'),
  timeouts: timeouts.prefault({}).describe('Timeouts for each attempt.'),
  circuitBreaker: circuitBreaker.prefault({}).describe('When to stop calling a failing backend.'),
  healthCheck: z
    .strictObject({ interval: duration('50ms').default('30s').describe('The time between checks.') })
    .optional()
    .describe('Ask for the model list at intervals, and send no traffic while that fails. Default: off.'),
  limits: limits
    .optional()
    .describe('Limits for all routes together. When one is full, the next target is used.'),
  allowedNamespaces: namespacePatterns.describe('Other namespaces whose routes may use this backend.'),
  compat: z
    .strictObject({
      streamUsage: z
        .boolean()
        .optional()
        .describe(
          'Set to false for a server that refuses stream_options. Default: true, except for mistral.',
        ),
    })
    .optional()
    .describe('Allowances for servers that are not quite compatible.'),
});

export const backendSpec = withRule(fields, {
  holds: ({ url, provider }) => url ?? HOSTED.includes(provider),
  cel: `has(self.url) || (has(self.provider) && self.provider in ${JSON.stringify(HOSTED)})`,
  message: 'is required, unless provider names a hosted service',
  field: 'url',
});

export type BackendSpec = z.output<typeof backendSpec>;
