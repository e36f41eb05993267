const SENTENCE = 'The "turnout" guides a train from one track to another, says the café\'s signalman.\n';

/** A conversation of about this many bytes, with the quotes, line breaks and accents of real text. */
function chatBody(bytes, stream) {
  const turns = Math.ceil(bytes / 4000);
  const content = SENTENCE.repeat(
    Math.round((bytes - 100) / turns / Buffer.byteLength(JSON.stringify(SENTENCE).slice(1, -1))),
  );
  const messages = Array.from({ length: turns }, (_, i) => ({ role: i % 2 ? 'assistant' : 'user', content }));
  return JSON.stringify({ model: 'chat', messages, max_tokens: 200, ...(stream && { stream }) });
}

export const STREAM_CHUNKS = 100;
export const CHUNK_GAP_MS = 10;

/** `target` is the most CPU that Turnout may use, as a multiple of the bare relay's. */
export const WORKLOADS = [
  { name: '1 KB', body: chatBody(1000), connections: 32, target: 2.5 },
  { name: '200 KB', body: chatBody(200_000), connections: 32, target: 2.5 },
  { name: 'stream', body: chatBody(1000, true), connections: 100, target: 1.3 },
];

/** Whether a reply is the upstream's whole answer. */
export function isCorrect(workload, text) {
  if (workload.name !== 'stream') return JSON.parse(text).usage?.total_tokens > 0;
  return text.split('" word"').length === STREAM_CHUNKS + 1 && text.endsWith('data: [DONE]\n\n');
}
