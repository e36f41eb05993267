/**
 * Writes wait until this turn of the event loop has read all its sockets. They are then done for many
 * requests in a row, with warm caches, and the wait is nil when there is no other work.
 */
import type { Socket } from 'node:net';

let pending: Promise<void> | undefined;
const corked: Socket[] = [];

export function endOfTurn(): Promise<void> {
  pending ??= new Promise((resolve) => {
    setImmediate(() => {
      pending = undefined;
      for (const socket of corked.splice(0)) socket.uncork();
      resolve();
    });
  });
  return pending;
}

export function corkUntilEndOfTurn(socket: Socket): void {
  if (socket.writableCorked) return;
  socket.cork();
  corked.push(socket);
  endOfTurn();
}
