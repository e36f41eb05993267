let pending: Promise<void> | undefined;

/**
 * Resolves once this turn of the event loop has read all its sockets. Work that waits for it is done
 * for many requests in a row, with warm caches, and the wait is nil when there is no other work.
 */
export function endOfTurn(): Promise<void> {
  pending ??= new Promise((resolve) => {
    setImmediate(() => {
      pending = undefined;
      resolve();
    });
  });
  return pending;
}
