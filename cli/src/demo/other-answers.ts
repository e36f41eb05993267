import { crc32 } from 'node:zlib';
import { type Answer, type DemoRequest, inputsOf, tokenize } from './answer.ts';

const DIMENSIONS = 64;

/** A bag of words, so that texts which share words are near each other. */
function embed(text: string): Float32Array {
  const counts = new Float32Array(DIMENSIONS);
  for (const word of text.toLowerCase().match(/[\p{L}\p{N}]+/gu) ?? ['']) {
    const slot = crc32(word) % DIMENSIONS;
    counts[slot] = (counts[slot] ?? 0) + 1;
  }
  const length = Math.hypot(...counts);
  return counts.map((count) => count / length);
}

function usageOf(texts: string[]): object {
  const tokens = tokenize(texts.join(' ')).length;
  return { prompt_tokens: tokens, total_tokens: tokens };
}

export function embeddings(request: DemoRequest): Answer {
  const texts = inputsOf(request);
  const encode = (vector: Float32Array) =>
    request.encoding_format === 'base64' ? Buffer.from(vector.buffer).toString('base64') : [...vector];
  const data = texts.map((text, index) => ({ object: 'embedding', index, embedding: encode(embed(text)) }));
  return { json: { object: 'list', model: request.model, data, usage: usageOf(texts) } };
}

export function rerank({ model, query = '', documents = [] }: DemoRequest): Answer {
  const wanted = embed(query);
  const score = (text: string) => embed(text).reduce((sum, value, i) => sum + value * (wanted[i] ?? 0), 0);
  const results = documents.map((text, index) => ({ index, relevance_score: score(text) }));
  results.sort((a, b) => b.relevance_score - a.relevance_score);
  return { json: { model, results, usage: usageOf([query, ...documents]) } };
}

/** It flags the word "forbidden". */
export function moderations(request: DemoRequest): Answer {
  const results = inputsOf(request).map((text) => {
    const flagged = /\bforbidden\b/i.test(text);
    return { flagged, categories: { illicit: flagged }, category_scores: { illicit: Number(flagged) } };
  });
  return { json: { id: 'modr-demo', model: request.model, results } };
}

const ONE_PIXEL_PNG =
  'iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAAAAAA6fptVAAAACklEQVR4nGNoAAAAggCBd81ytgAAAABJRU5ErkJggg==';

export function image(): Answer {
  return { json: { created: Math.floor(Date.now() / 1000), data: [{ b64_json: ONE_PIXEL_PNG }] } };
}

/** A tenth of a second of silence for each word, as 16-bit samples at 24 kHz. */
export function speech(request: DemoRequest): Answer {
  const words = Math.min(600, tokenize(inputsOf(request).join(' ')).length || 1);
  return { contentType: 'audio/pcm', bytes: Buffer.alloc(words * 4800) };
}

export function transcript({ file }: DemoRequest): Answer {
  return { json: { text: `The demo backend heard ${file?.size ?? 0} bytes.` } };
}
