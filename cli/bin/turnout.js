#!/usr/bin/env node
// Gets the command onto Node 24, with the right flags. Any Node must be able to parse this file.
import { spawn } from 'node:child_process';
import { existsSync } from 'node:fs';
import { constants } from 'node:os';
import { fileURLToPath } from 'node:url';

// Request bodies lie outside the heap and are freed by its collections. With V8's larger young
// generation they pile up until they force full ones: 200 KB requests then cost half as much again.
const HEAP_FLAG = '--max-semi-space-size=8';

const ownNode = fileURLToPath(new URL('../../node_modules/node/bin/node', import.meta.url));
const hasHeapFlag = /semi.space.size/.test(`${process.execArgv} ${process.env.NODE_OPTIONS}`);
const args = [...(hasHeapFlag ? [] : [HEAP_FLAG]), ...process.execArgv, ...process.argv.slice(1)];

if (Number.parseInt(process.versions.node, 10) >= 24) {
  if (process.channel) {
    // Started as below: do not outlive a parent that was killed.
    process.once('disconnect', () => process.kill(process.pid, 'SIGKILL'));
    process.channel.unref();
  } else if (process.argv[2] === 'serve' && !hasHeapFlag && process.platform !== 'win32') {
    process.execve(process.execPath, [process.execPath, ...args], process.env);
  }
  import('../dist/main.js');
} else if (existsSync(ownNode)) {
  const child = spawn(ownNode, args, { stdio: ['inherit', 'inherit', 'inherit', 'ipc'] });
  for (const signal of ['SIGTERM', 'SIGINT']) process.on(signal, () => child.kill(signal));
  child.on('exit', (code, signal) => process.exit(signal ? 128 + constants.signals[signal] : code));
} else {
  console.error(`turnout needs Node 24 or later, and this is Node ${process.versions.node}.`);
  process.exit(1);
}
