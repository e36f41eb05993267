import { promisify } from 'node:util';
import { brotliDecompress, gunzip, inflate, zstdDecompress } from 'node:zlib';
import { Failure } from '../../failure.ts';
import type { Exchange } from '../exchange.ts';

type Decompress = (bytes: Buffer, options: { maxOutputLength: number }) => Promise<Buffer>;

const DECOMPRESSORS = new Map<string, Decompress>([
  ['gzip', promisify(gunzip)],
  ['x-gzip', promisify(gunzip)],
  ['deflate', promisify(inflate)],
  ['br', promisify(brotliDecompress)],
  ['zstd', promisify(zstdDecompress)],
]);

/** The whole body, decompressed. It is kept in memory so that any attempt can send it again. */
export function readBody(exchange: Exchange): Promise<Buffer> {
  const encoding = exchange.incoming.headers['content-encoding']?.trim().toLowerCase();
  return !encoding || encoding === 'identity' ? collect(exchange) : collectAndDecompress(exchange, encoding);
}

function collect(exchange: Exchange): Promise<Buffer> {
  const { incoming } = exchange;
  const limit = exchange.services.maxBodyBytes;
  if (Number(incoming.headers['content-length']) > limit) throw tooLarge(limit);

  return new Promise((resolve, reject) => {
    exchange.onInterrupt(reject);
    const chunks: Buffer[] = [];
    let size = 0;
    const onData = (chunk: Buffer) => {
      size += chunk.length;
      chunks.push(chunk);
      if (size <= limit) return;
      // The rest is discarded, not refused: a client that is cut off while sending never sees the 413.
      incoming.off('data', onData);
      chunks.length = 0;
      reject(tooLarge(limit));
    };
    incoming.on('data', onData).on('end', () => {
      resolve(chunks.length === 1 ? (chunks[0] as Buffer) : Buffer.concat(chunks.splice(0)));
    });
  });
}

async function collectAndDecompress(exchange: Exchange, encoding: string): Promise<Buffer> {
  const decompress = DECOMPRESSORS.get(encoding);
  if (!decompress) {
    throw new Failure(
      'unsupported_encoding',
      'The content-encoding must be gzip, deflate, br or zstd, or left out.',
    );
  }
  const compressed = await collect(exchange);
  const limit = exchange.services.maxBodyBytes;
  try {
    return await decompress(compressed, { maxOutputLength: limit });
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ERR_BUFFER_TOO_LARGE') throw tooLarge(limit);
    throw new Failure(
      'invalid_request',
      `The body is not valid ${encoding}, though its content-encoding says so.`,
    );
  }
}

function tooLarge(limit: number): Failure {
  return new Failure(
    'request_too_large',
    `The body is larger than ${limit / 1024 / 1024} MiB, uncompressed. Send less.`,
  );
}
