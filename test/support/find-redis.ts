import { spawnSync } from 'node:child_process';

const works = (command, ...args) => spawnSync(command, args, { stdio: 'ignore' }).status === 0;

/** Decides where tests get Redis from: PATH, else a container, else Debian's package. */
export default function findRedis() {
  if (works('redis-server', '--version')) return;
  if (works('docker', 'info')) {
    process.env.REDIS_IN_CONTAINER = '1';
    return;
  }
  if (process.getuid?.() === 0 && works('apt-get', '--version')) {
    console.log('The tests need Redis: installing redis-server with apt-get.');
    if (works('apt-get', 'update') && works('apt-get', 'install', '--yes', 'redis-server')) return;
  }
  throw new Error(
    'The tests need Redis. Start Docker, or install it:\n' +
      '  Debian, Ubuntu:  sudo apt-get install redis-server\n' +
      '  macOS:           brew install redis',
  );
}
