import type { Call } from '../attempt/call.ts';
import type { Exchange } from '../exchange.ts';

/** Sends a committed answer on to the caller, no faster than the caller reads. Rejects if it breaks off. */
export function relay({ reply }: Exchange, call: Call): Promise<void> | undefined {
  const { status = 200, order, facts } = call.attempt;
  const [first = Buffer.alloc(0)] = call.backlog;
  if (typeof first !== 'string' && call.ending === 'whole' && call.backlog.length <= 1) {
    reply.send(status, call.contentType ?? 'application/json', first);
    return undefined;
  }

  const format = typeof first === 'string' && order.endpoint.stream;
  if (format) reply.beginEvents(format, order.request.model, facts);
  else reply.beginBytes(status, call.contentType);
  reply.onDrain(() => call.resume());
  return new Promise((resolve, reject) => {
    call.pipe({
      write: (bytes) => reply.write(bytes),
      close(failure) {
        if (failure) return reject(failure);
        reply.end();
        resolve();
      },
    });
  });
}
