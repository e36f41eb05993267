import * as fc from 'fast-check';

fc.configureGlobal({ seed: Number(process.env.SEED ?? 1), numRuns: 200 });

// Tests talk to loopback only, whatever the machine's own settings are.
for (const name of Object.keys(process.env)) {
  if (/^(https?_proxy|no_proxy|OTEL_.*|TURNOUT_.*)$/i.test(name)) delete process.env[name];
}
