/** The `turnout` command. Each subcommand is loaded only when it is run. */
import { createRequire } from 'node:module';
import { Command } from 'commander';
import { durationFlag, filesFlag, flag, ignoreStrayVariables, numberFlag, portFlag } from './flags.ts';

const { version } = createRequire(import.meta.url)('../package.json');

const program = new Command('turnout').description('A Kubernetes-native LLM gateway.').version(version);

program
  .command('serve')
  .description('Run the gateway from manifests, and reload when they change.')
  .addOption(filesFlag().makeOptionMandatory())
  .addOption(flag('--host <address>', 'the address to listen on').default('127.0.0.1'))
  .addOption(portFlag(flag('--port <port>', 'the port for callers'), 8080))
  .addOption(portFlag(flag('--admin-port <port>', 'the port for probes and metrics'), 9090))
  .addOption(
    flag(
      '--auth <mode>',
      'whether callers need a key (default: anonymous on loopback, else required)',
    ).choices(['required', 'anonymous']),
  )
  .addOption(flag('--redis-url <url>', 'share limits and breaker news with other replicas'))
  .addOption(
    flag('--redis-outage <mode>', 'what to do while Redis is away')
      .choices(['share', 'allow', 'refuse'])
      .default('share'),
  )
  .addOption(
    durationFlag(flag('--redis-timeout <duration>', 'the wait after which Redis counts as away'), '500ms', {
      leastMs: 1,
    }),
  )
  .addOption(numberFlag(flag('--max-body-mib <size>', 'the largest request body, uncompressed'), 32, 1, 1024))
  .addOption(
    durationFlag(flag('--heartbeat <duration>', 'the silence after which a stream gets a heartbeat'), '15s', {
      leastMs: 10,
    }),
  )
  .addOption(
    durationFlag(flag('--shutdown-delay <duration>', 'how long to keep serving after SIGTERM'), '5s'),
  )
  .addOption(durationFlag(flag('--drain-timeout <duration>', 'how long requests then get to finish'), '5m'))
  .addOption(
    flag('--log-level <level>', 'the least to log')
      .choices(['info', 'warn', 'error', 'silent'])
      .default('info'),
  )
  .action(async (options) => (await import('./commands/serve.ts')).serve(options));

program
  .command('validate')
  .description('Check manifests, and exit with 1 on any problem. "-f -" reads standard input.')
  .addOption(filesFlag().makeOptionMandatory())
  .action(async (options) => (await import('./commands/validate.ts')).validate(options));

program
  .command('explain')
  .description('Say what would happen to a request, and why.')
  .addOption(filesFlag().makeOptionMandatory())
  .addOption(flag('--model <name>', 'the model that the request names').makeOptionMandatory())
  .addOption(flag('--consumer <name>', 'who is calling, as name or namespace/name (default: anonymous)'))
  .action(async (options) => (await import('./commands/explain.ts')).explain(options));

program
  .command('keygen')
  .description('Make an API key, and print a Consumer that holds its hash.')
  .argument('[name]', "the Consumer's name", 'my-app')
  .addOption(flag('-n, --namespace <namespace>', "the Consumer's namespace"))
  .action(async (name, options) => (await import('./commands/keygen.ts')).keygen(name, options));

const demoFlag = (syntax: string, description: string) => flag(syntax, description, 'TURNOUT_DEMO_');
program
  .command('demo-backend')
  .description('Run a scripted, OpenAI-compatible model for trials.')
  .addOption(demoFlag('--host <address>', 'the address to listen on').default('127.0.0.1'))
  .addOption(portFlag(demoFlag('--port <port>', 'the port to listen on'), 8081))
  .addOption(
    durationFlag(demoFlag('--latency <duration>', 'the wait before each answer'), '0ms', { bareUnit: 'ms' }),
  )
  .addOption(numberFlag(demoFlag('--fail-percent <percent>', 'the share of calls that get a 500'), 0, 0, 100))
  .action(async (options) => (await import('./commands/demo-backend.ts')).demoBackend(options));

ignoreStrayVariables(process.env);
try {
  await program.parseAsync();
} catch (error) {
  console.error((error as Error).message);
  process.exit(1);
}
