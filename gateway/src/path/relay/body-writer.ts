import type { ServerResponse } from 'node:http';
import { corkUntilEndOfTurn } from './end-of-turn.ts';

/** Writes a response's body piece by piece, and says when the caller has fallen behind. */
export class BodyWriter {
  /** True from a write that found the buffer full until `onDrain`. */
  isFull = false;
  onDrain: (() => void) | undefined;

  readonly #outgoing: ServerResponse;
  #areHeadersOut = false;

  constructor(outgoing: ServerResponse) {
    this.#outgoing = outgoing;
  }

  /**
   * A string is Latin-1, and not empty. Node would frame it as four writes, which
   * is a tenth of a stream's cost, so where it is safe this frames it and writes once.
   * A response has no socket while it waits its turn in a pipeline, and no chunks for HTTP/1.0.
   */
  write(bytes: Buffer | string): boolean {
    const outgoing = this.#outgoing;
    const socket = this.#areHeadersOut && outgoing.chunkedEncoding ? outgoing.socket : null;
    const isDirect = socket && typeof bytes === 'string';
    if (isDirect) corkUntilEndOfTurn(socket);
    const hasRoom = isDirect
      ? socket.write(`${bytes.length.toString(16)}\r\n${bytes}\r\n`, 'latin1')
      : outgoing.write(bytes, 'latin1');
    this.#areHeadersOut = true;

    if (!hasRoom && !this.isFull) {
      this.isFull = true;
      (isDirect ? socket : outgoing).once('drain', () => {
        this.isFull = false;
        this.onDrain?.();
      });
    }
    return hasRoom;
  }
}
