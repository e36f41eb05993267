import type { Span } from './json-scanner.ts';

export interface Edit extends Span {
  text: string;
}

/** A copy of `bytes` with each edit's span replaced by its text. Spans must not overlap. */
export function splice(bytes: Buffer, edits: Edit[]): Buffer {
  if (edits.length === 0) return bytes;
  const pieces: Buffer[] = [];
  let at = 0;
  for (const { start, end, text } of edits.sort((a, b) => a.start - b.start)) {
    pieces.push(bytes.subarray(at, start), Buffer.from(text));
    at = end;
  }
  pieces.push(bytes.subarray(at));
  return Buffer.concat(pieces);
}
